# The pack, install and clone tasks.

$Packages = "$Root/artifacts/package/release"
$Version = ([xml](Get-Content "$Root/Directory.Build.props" -Raw)).Project.PropertyGroup.Version

function Invoke-Pack {
    if ($script:Packed) { return }
    Remove-Item $Packages -Recurse -ErrorAction Ignore -ProgressAction SilentlyContinue
    dotnet pack build/Packages.slnf -c Release
    $script:Packed = $true
}

# Copies one of the programs of tests/Packages here, and lets it see the packages in the given folders.
function Copy-Consumer([string] $Name, [string[]] $Feeds) {
    New-Item app -ItemType Directory | Out-Null
    Copy-Item "$Root/tests/Packages/Consumer.csproj", "$Root/tests/Packages/$Name" app
    $sources = $Feeds | ForEach-Object { "<add key='$(Split-Path $_ -Leaf)' value='$_' />" }
    Set-Content app/nuget.config "<configuration><packageSources>$sources</packageSources></configuration>"
}

function Invoke-Install {
    Invoke-Pack
    Test-PackageContents
    $airline = "$Root/samples/data/airline.csv"
    Use-ScratchFolder {
        # A package cache of its own, since the shared one may hold an older build of this same version.
        Use-Environment @{ NUGET_PACKAGES = "$PWD/cache" } {
            Copy-Consumer Airline.cs $Packages
            Test-Step 'packages under the JIT' {
                dotnet add app/Consumer.csproj package Riccati.Forecasting --version $Version --no-restore
                dotnet run --project app -c Release '--' $airline jit
                foreach ($name in 'riccati', 'riccati.forecasting') {
                    $source = (Get-Content "cache/$name/$Version/.nupkg.metadata" -Force | ConvertFrom-Json).source
                    if ([IO.Path]::GetFullPath($source) -ne [IO.Path]::GetFullPath($Packages)) {
                        throw "$name came from $source."
                    }
                }
            }
            Test-Step 'packages under NativeAOT' {
                dotnet publish app -c Release -p:PublishAot=true -o native
                & ./native/Consumer $airline aot
            }
            Test-Step 'the installed tool' {
                dotnet tool install Riccati.Cli --version $Version --source $Packages --tool-path tool
                $fit = & ./tool/riccati arima $airline --log --order '0,1,1' --seasonal '0,1,1,12' --json |
                    ConvertFrom-Json
                if ([Math]::Round($fit.logLikelihood, 1) -ne 244.7) { throw "log L is $($fit.logLikelihood)." }
            }
        }
    }
}

# The URL of the checkout's origin, or nothing.
function Get-Remote {
    if (Test-Path "$Root/.git") { git -C $Root config --default= --get remote.origin.url }
}

# Shows that what is committed is enough, and that the folder leaves no mark: it runs install in a clone of HEAD,
# and compares that clone's packages with those built here.
function Invoke-Clone {
    $isRepository = Test-Path "$Root/.git"
    $isCommitted = -not $isRepository -or -not (git status --porcelain)
    if ($isCommitted) { Invoke-Pack }
    Use-ScratchFolder {
        Test-Step 'a fresh clone' {
            $origin = $Root
            if (-not $isRepository) {
                # A source archive has no history, so make one of the files that git would keep.
                $origin = "$PWD/origin"
                $outside = "--git-dir=$origin", "--work-tree=$Root", '-c', 'user.name=build', '-c', 'user.email='
                git init --quiet --bare $origin
                git @outside add --all
                git @outside commit --quiet --message 'Snapshot'
            }
            git clone --quiet "file://$origin" clone
            Set-Location clone

            # Source Link writes the remote into the symbols.
            if (Get-Remote) { git remote set-url origin (Get-Remote) }
            dotnet tool restore

            # The analyzers change no byte of the output, and any build of the checkout runs them.
            Use-Environment @{ RunAnalyzers = 'false' } { dotnet pwsh build.ps1 install }
        }
        if (-not $isCommitted) { return Write-Host 'Packages not compared: the checkout has changes that HEAD lacks.' }
        Test-Step 'the same bytes in another folder' { Assert-SameBuild artifacts/package/release }
    }
}
