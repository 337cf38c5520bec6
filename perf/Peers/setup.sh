#!/usr/bin/env bash
# Installs whichever peers are absent: setup.sh FOLDER. Needs Debian, and micromamba for conda-forge.
set -euo pipefail
folder=${1:?Name a folder for the environments.}

debian=(g++ libslicot-dev libopenblas-dev libeigen3-dev libopencv-video-dev)
if ! dpkg --status "${debian[@]}" > /dev/null 2>&1; then
    sudo=()
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update
    "${sudo[@]}" apt-get install -y --no-install-recommends "${debian[@]}"
fi

environment() {
    [ -d "$folder/$1" ] || micromamba create -y -q -p "$folder/$1" --override-channels -c conda-forge "${@:2}"
}

environment py python=3.12 numpy scipy pandas statsmodels=0.15
environment sf2 statsforecast=2.0.3 # On its own, since it needs an older SciPy.
environment r r-base=4.5
environment mkl mkl
environment blasfeo libblasfeo
