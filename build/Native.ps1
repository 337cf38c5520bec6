# The native and capi tasks. One NativeAOT binary cannot choose its vectors at run time, so glibc chooses among three.

$Native = "$Root/artifacts/native"
$Levels = @(
    @{ Bits = 128; Folder = $Native; Runs = $true }
    @{ Bits = 256; Folder = "$Native/glibc-hwcaps/x86-64-v3"; Runs = [Runtime.Intrinsics.X86.Avx2]::IsSupported }
    @{ Bits = 512; Folder = "$Native/glibc-hwcaps/x86-64-v4"; Runs = [Runtime.Intrinsics.X86.Avx512F]::IsSupported }
)

function Invoke-Native {
    $published = "$Root/artifacts/publish/libriccati"
    foreach ($level in $Levels) {
        # The levels differ only in native code, so the later ones start from the first one's assemblies.
        $later = $level.Folder -eq $Native ? @() :
            @('--no-build', "-p:IlcInstructionSet=$(Split-Path $level.Folder -Leaf)")
        dotnet publish native/CApi -c Release -r linux-x64 -o $published @later
        New-Item $level.Folder -ItemType Directory -Force | Out-Null
        Copy-Item "$published/libriccati.so" $level.Folder
    }
    Copy-Item native/CApi/riccati.h, LICENSE, THIRD-PARTY-NOTICES.txt, "$published/DOTNET-NOTICES.TXT" $Native
}

function Invoke-CProgram([string] $Source) {
    cc -std=c99 -Wall -Wextra -Werror -pedantic $Source -I $Native -L $Native -lriccati -lm -o program
    ./program
}

# Debian's NumPy serves only Debian's Python, which need not be the first on the path.
function Find-Python {
    $probe = 'import importlib.util; print(importlib.util.find_spec("numpy") is not None)'
    foreach ($python in Get-Command python3 -All -CommandType Application) {
        if ((& $python -c $probe) -eq 'True') { return $python.Source }
    }
    throw 'No python3 on the path has NumPy.'
}

function Invoke-CApi {
    Invoke-Native
    Test-NativeLibrary
}

function Test-NativeLibrary {
    Test-Step "the C library's notices" {
        Assert-Notices (Get-Content artifacts/bin/Riccati.CApi/release_linux-x64/libriccati.deps.json -Raw)
    }
    Test-Step 'no path of the builder in the C library' {
        foreach ($library in Get-ChildItem $Native -Recurse -Filter *.so) {
            Assert-NoBuilderPath $library (Get-Content $library -Raw -Encoding latin1)
        }
    }

    $python = Find-Python
    $runnable = @($Levels | Where-Object Runs)
    $paths = @{ LD_LIBRARY_PATH = $Native; PYTHONPATH = "$Root/samples/Python"; PYTHONDONTWRITEBYTECODE = '1' }
    Use-Environment $paths {
        foreach ($level in $runnable) {
            $chosen = @{ RICCATI_LIBRARY = "$($level.Folder)/libriccati.so"; RICCATI_EXPECT_BITS = "$($level.Bits)" }
            Test-Step "C interface, $($level.Bits) bits" {
                Use-Environment $chosen { & $python -m unittest discover --start-directory tests/CApi }
            }
        }
        Test-Step 'Python sample' { & $python samples/Python/example.py }

        Use-ScratchFolder {
            Test-Step 'C sample' {
                Invoke-CProgram "$Root/samples/C/example.c" | Tee-Object -Variable lines
                if ($lines[-1] -ne "$($runnable[-1].Bits)-bit vectors") { throw 'The loader chose a narrower build.' }
            }
            Copy-Item "$Root/samples/data" samples/data -Recurse
            $page = Get-Content "$Root/docs/c-interface.md" -Raw
            foreach ($block in [regex]::Matches($page, '(?ms)^```(c|python)\n(.*?)^```')) {
                $language = $block.Groups[1].Value
                Set-Content "block.$language" $block.Groups[2].Value
                Test-Step "the manual's $language example" {
                    if ($language -eq 'c') { Invoke-CProgram block.c } else { & $python block.python }
                }
            }
        }
    }
}
