#!/usr/bin/env pwsh
<#
.SYNOPSIS
Builds, checks, tests, benchmarks and packs Riccati. docs/building.md describes the tasks.
.EXAMPLE
dotnet tool restore; dotnet pwsh build.ps1 test
#>
[CmdletBinding(PositionalBinding = $false)]
param(
    [Parameter(ValueFromRemainingArguments)]
    [ValidateSet('build', 'lint', 'test', 'mkl', 'mklpackages', 'samples', 'arm64', 'pack', 'install', 'clone',
        'native', 'capi', 'bench', 'scoreboard', 'peers', 'sweep', 'properties')]
    [string[]] $Tasks = 'build',

    # For bench, scoreboard, peers, sweep, arm64 and properties: which rows, tests or subjects to run.
    [string] $Filter,

    # For properties: how many random sequences of calls to share among all the subjects.
    [int] $Sequences = 100000
)

$ErrorActionPreference = 'Stop'
$PSNativeCommandUseErrorActionPreference = $true
$Root = $PSScriptRoot
Get-ChildItem "$Root/build/*.ps1" | ForEach-Object { . $_ }

function Invoke-Build {
    if (-not $script:Built) { dotnet build -c Release }
    $script:Built = $true
}

# The build runs the analyzers, with warnings as errors. A plain `dotnet format` would run them all again.
function Invoke-Lint {
    Invoke-Build
    Test-Step 'whitespace' { dotnet format whitespace --folder --exclude artifacts --verify-no-changes }
    Test-Step 'style' { dotnet format style --no-restore --verify-no-changes }
}

function Invoke-Samples {
    Test-Step 'samples' { dotnet run -c Release --project samples/Examples @($script:Built ? '--no-build' : $null) }
}

function Invoke-Bench {
    $arguments = $Filter ? '--', 'workloads', $Filter : @()
    dotnet run -c Release --project perf/Benchmarks @arguments
}

function Invoke-Scoreboard { dotnet run -c Release --project perf/Scoreboard '--' ($Filter ? $Filter : '.') }

function Invoke-Peers { python3 perf/Peers/run.py --rows ($Filter ? $Filter : '.') }

function Invoke-Sweep { python3 perf/Peers/run.py --sweep --rows ($Filter ? $Filter : '.') }

Push-Location $Root
try {
    foreach ($task in $Tasks) { & "Invoke-$task" }
}
finally {
    Pop-Location
}

if ($script:Failed) { throw "Failed: $($script:Failed -join ', ')." }
