#!/bin/sh
# Install gfortran, pkg-config, cmake or flang from the system's packages, unless it is there.
set -eu
tool=$1
has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }
# Usage: packages FOR_GFORTRAN FOR_FLANG
packages() {
    case $tool in
    gfortran) echo "$1" ;;
    flang) echo "$2" ;;
    pkg-config) echo pkgconf ;;
    *) echo "$tool" ;;
    esac
}

if [ "$tool" = flang ]; then
    sh "$(dirname "$0")/find_flang.sh" >/dev/null && exit 0
else
    has "$tool" && exit 0
fi
echo "$tool is missing: installing it from the system's packages."
if has apt-get; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(packages gfortran "flang-19 libomp-19-dev")
elif has dnf; then
    as_root dnf install -y $(packages gcc-gfortran "flang libomp-devel")
elif has pacman; then
    as_root pacman -S --noconfirm $(packages gcc-fortran "flang openmp")
elif has brew; then
    brew install $(packages gcc flang)
else
    echo "No known package manager. Install $tool, and run make again." >&2
    exit 1
fi
