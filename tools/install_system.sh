#!/bin/sh
# Install gfortran or pkg-config from the system's packages, unless it is there.
set -eu
tool=$1
has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }
# Usage: package GFORTRAN_PACKAGE
package() { if [ "$tool" = gfortran ]; then echo "$1"; else echo pkgconf; fi; }

has "$tool" && exit 0
echo "$tool is missing: installing it from the system's packages."
if has apt-get; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$tool"
elif has dnf; then
    as_root dnf install -y "$(package gcc-gfortran)"
elif has pacman; then
    as_root pacman -S --noconfirm "$(package gcc-fortran)"
elif has brew; then
    brew install "$(package gcc)"
else
    echo "No known package manager. Install $tool, and run make again." >&2
    exit 1
fi
