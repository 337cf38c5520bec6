name: build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  DOTNET_CLI_TELEMETRY_OPTOUT: 1
  DOTNET_NOLOGO: 1

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        tasks: [test samples lint, mkl mklpackages, install clone, capi]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - if: matrix.tasks == 'mkl mklpackages'
        run: |
          "$CONDA/bin/conda" create -y -p "$RUNNER_TEMP/mkl" --override-channels -c conda-forge mkl=2022.0.1
          echo "RICCATI_MKL=$RUNNER_TEMP/mkl/lib" >> "$GITHUB_ENV"
      - if: matrix.tasks == 'capi'
        run: sudo apt-get update && sudo apt-get install -y python3-numpy
      - run: dotnet tool restore
      - run: dotnet pwsh build.ps1 ${{ matrix.tasks }}
      - if: matrix.tasks == 'install clone'
        uses: actions/upload-artifact@v4
        with:
          name: packages
          path: artifacts/package/release
      - if: matrix.tasks == 'capi'
        uses: actions/upload-artifact@v4
        with:
          name: native
          path: artifacts/native

  # These have not been run: Riccati has been tested on Linux alone.
  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: dotnet tool restore
      - run: dotnet pwsh build.ps1 test samples install
