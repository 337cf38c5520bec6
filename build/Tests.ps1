# The test, mkl and arm64 tasks.

function Test-Suite(
    [string] $Name, [string] $Assembly, [hashtable] $Variables = @{}, [string[]] $Arguments = @(),
    [string] $Folder = 'artifacts') {
    Write-Host "== $Name"
    $report = "$Root/artifacts/tests/$($Name -replace '\W+', '-').xml"
    New-Item (Split-Path $report) -ItemType Directory -Force | Out-Null
    Remove-Item $report -ErrorAction Ignore
    $PSNativeCommandUseErrorActionPreference = $false
    $program = "$Folder/bin/$Assembly/release/$Assembly.dll"
    Use-Environment $Variables { dotnet $program -noLogo -xml $report @Arguments }

    # A crash leaves no report, and a filter that matches nothing leaves an empty one. Both are failures.
    $counts = (Test-Path $report) ? ([xml](Get-Content $report -Raw)).assemblies.assembly : $null
    $broken = $LASTEXITCODE -ne 0 -or -not [int]$counts.passed
    Add-Result $Name $counts.passed ([Math]::Max([int]$counts.failed, [int]$broken))
}

# The library's tests run once for each vector width that this CPU has, and each run asserts the width that it got.
function Invoke-Test {
    Invoke-Build
    $widest = [Runtime.Intrinsics.Vector512]::IsHardwareAccelerated ? 512 :
        [Runtime.Intrinsics.Vector256]::IsHardwareAccelerated ? 256 : 128
    $switches = @{ 256 = 'DOTNET_EnableAVX512'; 128 = 'DOTNET_EnableAVX2'; 64 = 'DOTNET_EnableHWIntrinsic' }
    foreach ($bits in 512, 256, 128, 64 | Where-Object { $_ -le $widest }) {
        $variables = @{ RICCATI_EXPECT_BITS = "$bits" }
        if ($bits -lt $widest) { $variables[$switches[$bits]] = '0' }
        Test-Suite "library, $bits bits" Riccati.Tests $variables
    }
    Test-Suite 'properties' Riccati.Properties.Tests
    foreach ($project in 'Library', 'Properties') {
        dotnet build -c Release "tests/$project" -p:Checked=true -p:RunAnalyzers=false
    }
    Test-Suite 'library, checked' Riccati.Tests -Folder artifacts/checked
    Test-Suite 'properties, checked' Riccati.Properties.Tests -Folder artifacts/checked
    Test-Suite 'tool' Riccati.Cli.Tests
    Test-Suite 'service' Riccati.Service.Tests
    Test-Suite 'manual' Riccati.Docs.Tests
}

function Invoke-Mkl {
    if (-not $env:RICCATI_MKL) { throw 'Set RICCATI_MKL to the path of libmkl_rt or of liblapacke.' }
    Invoke-Build
    $classes = '*Mkl*', '*SquareRoot*', '*Hessenberg*', '*StateSpaceReference*' | ForEach-Object { '-class', $_ }
    Test-Suite 'native LAPACK' Riccati.Tests @{ RICCATI_EXPECT_MKL = '1' } $classes
}

function Invoke-Arm64 {
    $folder = "$Root/artifacts/arm64"
    $pattern = $Filter ? $Filter : 'Reference|LanesTests'
    dotnet publish tests/Emulated -c Release -r linux-arm64 --self-contained -o $folder
    Test-Step 'reference cases on ARM64' {
        # The emulator is slow to follow code that is mapped twice, as the runtime does by default.
        Use-Environment @{ DOTNET_EnableWriteXorExecute = '0' } {
            qemu-aarch64 -L /usr/aarch64-linux-gnu "$folder/Riccati.Emulated" $pattern
        }
    }
}
