# The mklpackages task: an application that references packages laid out as MKL.NET's must call MKL with no setting.

# Files maps each name in runtimes/linux-x64/native to its source. Compressing 700 MB would take a minute.
function New-RuntimePackage([string] $Id, [hashtable] $Files, [string] $Dependency) {
    $archive = [IO.Compression.ZipFile]::Open("$PWD/feed/$Id.1.0.0.nupkg", 'Create')
    try {
        $needs = $Dependency ? "<dependencies><dependency id='$Dependency' version='1.0.0' /></dependencies>" : ''
        $manifest = [IO.StreamWriter]::new($archive.CreateEntry("$Id.nuspec").Open())
        $manifest.Write("<package><metadata><id>$Id</id><version>1.0.0</version>$needs</metadata></package>")
        $manifest.Dispose()
        foreach ($name in $Files.Keys) {
            $null = [IO.Compression.ZipFileExtensions]::CreateEntryFromFile(
                $archive, $Files[$name], "runtimes/linux-x64/native/$name", 'NoCompression')
        }
    }
    finally { $archive.Dispose() }
}

# As there, only mkl_rt loses its version, OpenMP comes along, and the first package depends on the second.
function New-MklPackages([string] $Folder) {
    $first, $second = @{ 'libiomp5.so' = "$Folder/libiomp5.so" }, @{}
    foreach ($file in Get-ChildItem "$Folder/libmkl_*.so.*") {
        $half = $file.Name -match '^libmkl_(def|mc|avx|vml)' ? $second : $first
        $half[$file.Name -replace '^libmkl_rt\.so.*', 'libmkl_rt.so'] = $file.FullName
    }
    New-Item feed -ItemType Directory | Out-Null
    New-RuntimePackage LocalMkl.linux-x64 $first LocalMkl.linux-x64.b
    New-RuntimePackage LocalMkl.linux-x64.b $second
}

function Invoke-MklPackages {
    if (-not $env:RICCATI_MKL -or -not (Test-Path "$env:RICCATI_MKL/libmkl_rt.so*")) {
        throw 'Set RICCATI_MKL to the folder that holds libmkl_rt.'
    }
    $folder = Convert-Path $env:RICCATI_MKL
    Invoke-Pack
    Use-ScratchFolder {
        New-MklPackages $folder
        Copy-Consumer Mkl.cs $Packages, "$PWD/feed"
        Use-Environment @{ NUGET_PACKAGES = "$PWD/cache"; RICCATI_MKL = ''; LD_LIBRARY_PATH = '' } {
            dotnet add app/Consumer.csproj package Riccati --version $Version --no-restore
            dotnet add app/Consumer.csproj package LocalMkl.linux-x64 --version 1.0.0 --no-restore
            Test-Step 'MKL from runtime packages' {
                dotnet build app -c Release -o built
                dotnet built/Consumer.dll

                # MKL's own log is a witness that does not depend on Riccati.
                $calls = Use-Environment @{ MKL_VERBOSE = '1' } { @(dotnet built/Consumer.dll) -match 'DGEQRF' }
                if ($calls.Count -lt 10) { throw "MKL logged $($calls.Count) factorizations for 10 steps." }
            }
            Test-Step 'MKL in a host with 64-bit integers' { dotnet built/Consumer.dll ilp64 }
            Test-Step 'MKL from runtime packages, published for Linux' {
                Remove-Item built -Recurse -ErrorAction Ignore -ProgressAction SilentlyContinue
                dotnet publish app -c Release -r linux-x64 -o published
                dotnet published/Consumer.dll
            }
        }
    }
}
