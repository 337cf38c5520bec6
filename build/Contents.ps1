# Checks of what the packages and the C library hold.

# Each file of a package by its path, as text with one character to a byte.
function Read-Package([string] $Path) {
    $files = [ordered]@{}
    $archive = [IO.Compression.ZipFile]::OpenRead((Resolve-Path $Path))
    try {
        foreach ($entry in $archive.Entries) {
            $files[$entry.FullName] = [IO.StreamReader]::new($entry.Open(), [Text.Encoding]::Latin1, $false).ReadToEnd()
        }
    }
    finally { $archive.Dispose() }
    $files
}

function Assert-Holds([string] $Package, [string[]] $Files) {
    $names = (Read-Package "$Packages/$Package").Keys | Split-Path -Leaf
    $absent = $Files | Where-Object { $_ -notin $names }
    if ($absent) { throw "$Package lacks $absent." }
}

function Assert-NoBuilderPath([string] $Name, [string] $Bytes) {
    foreach ($folder in $Root, (Get-PackageCache)) {
        foreach ($encoding in [Text.Encoding]::UTF8, [Text.Encoding]::Unicode) {
            $mark = [Text.Encoding]::Latin1.GetString($encoding.GetBytes((Join-Path $folder '')))
            if ($Bytes.Contains($mark)) { throw "$Name holds the path $folder." }
        }
    }
}

# A symbol file stores its sources' paths in pieces, which no search of its bytes would find.
function Assert-Symbols([string] $Name, [string] $Bytes, [bool] $Linked) {
    $stream = [IO.MemoryStream]::new([Text.Encoding]::Latin1.GetBytes($Bytes))
    $reader = [Reflection.Metadata.MetadataReaderProvider]::FromPortablePdbStream($stream).GetMetadataReader()
    foreach ($document in $reader.Documents) {
        $source = $reader.GetString($reader.GetDocument($document).Name)
        if ($source -notmatch '^/_\d*/') { throw "$Name names its source $source." }
    }
    if ($Linked -and -not $Bytes.Contains('{"documents":{"/_/*":"https://')) { throw "$Name has no Source Link." }
}

function Get-PackageCache {
    $script:PackageCache ??= (dotnet nuget locals global-packages --list) -replace '^global-packages: '
    $script:PackageCache
}

# Holds THIRD-PARTY-NOTICES.txt against what each package that a program redistributes says of itself.
function Assert-Notices([string] $Dependencies) {
    $notices = Get-Content "$Root/THIRD-PARTY-NOTICES.txt" -Raw
    $program = $Dependencies | ConvertFrom-Json -AsHashtable
    $libraries = $program.targets[$program.runtimeTarget.name]
    $shipped = $libraries.Keys | Where-Object { $libraries[$_].runtime -and $program.libraries[$_].type -match 'pack' }
    if (-not $shipped) { throw 'No dependency was found.' }
    foreach ($package in $shipped -replace '^runtimepack\.') {
        $id = $package.Split('/')[0]
        $entry = $notices -split '\n\n' | Where-Object {
            $_ -match 'Packages: (.*)' -and ($Matches[1].Split(' ') | Where-Object { $id -like $_ })
        }
        if (-not $entry) { throw "THIRD-PARTY-NOTICES.txt has no entry for $id." }

        $folder = Join-Path (Get-PackageCache) $package.ToLowerInvariant()
        $stated = ([xml](Get-Content "$folder/*.nuspec" -Raw)).package.metadata
        if (-not $entry.Contains($stated.copyright)) { throw "The notice of $id lacks '$($stated.copyright)'." }
        if ($stated.license.type -eq 'file') {
            foreach ($paragraph in (Get-Content "$folder/$($stated.license.InnerText)" -Raw) -split '\r?\n\r?\n') {
                $words = $paragraph.Trim() -replace '\s+', ' '
                if (-not ($notices -replace '\s+', ' ').Contains($words)) { throw "The notice of $id lacks '$words'." }
            }
        }
        elseif ($stated.license.InnerText -ne 'MIT') { throw "$id is under $($stated.license.InnerText), not MIT." }
    }
}

function Test-PackageContents {
    Test-Step 'package contents' {
        Assert-Holds "Riccati.$Version.nupkg" README.md, Riccati.xml, Riccati.Kernel.dll, Riccati.Mkl.dll
        Assert-Holds "Riccati.$Version.snupkg" Riccati.pdb, Riccati.Kernel.pdb, Riccati.Mkl.pdb
        Assert-Holds "Riccati.Forecasting.$Version.nupkg" README.md, Riccati.Forecasting.xml
        Assert-Holds "Riccati.Forecasting.$Version.snupkg" Riccati.Forecasting.pdb
        Assert-Holds "Riccati.Cli.$Version.nupkg" README.md, Riccati.Kernel.dll, Riccati.Mkl.dll
        Assert-Holds "Riccati.Cli.$Version.snupkg" Riccati.Cli.pdb
    }
    Test-Step "the tool's notices" {
        Assert-Holds "Riccati.Cli.$Version.nupkg" LICENSE, THIRD-PARTY-NOTICES.txt, DOTNET-NOTICES.TXT
        Assert-Notices (Read-Package "$Packages/Riccati.Cli.$Version.nupkg")['tools/net10.0/any/Riccati.Cli.deps.json']
    }

    # These are the hosts that Source Link knows without being told.
    $linked = "$(Get-Remote)" -match '[/@](github\.com|gitlab\.com|bitbucket\.org|(ssh\.)?dev\.azure\.com)[/:]'
    Test-Step "no path of the builder$($linked ? ', and Source Link' : '')" {
        foreach ($package in Get-ChildItem $Packages) {
            foreach ($file in (Read-Package $package).GetEnumerator() | Where-Object Key -Match 'Riccati') {
                $name = "$($file.Key) in $($package.Name)"
                Assert-NoBuilderPath $name $file.Value
                if ($file.Key -like '*.pdb') { Assert-Symbols $name $file.Value $linked }
            }
        }
    }
}

# The manifests are left out: they name the branch and the commit, and older SDKs give them random names.
function Assert-SameBuild([string] $Folder) {
    foreach ($package in Get-ChildItem $Packages) {
        $ours, $theirs = (Read-Package $package), (Read-Package "$Folder/$($package.Name)")
        foreach ($file in @($ours.Keys) + $theirs.Keys -notmatch '\.(nuspec|psmdcp|rels)$') {
            if (-not [string]::Equals($ours[$file], $theirs[$file])) { throw "$file of $($package.Name) differs." }
        }
    }
}
