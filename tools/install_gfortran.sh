#!/bin/sh
# Install gfortran from the system's packages, unless it is there.
set -eu
command -v gfortran >/dev/null && exit 0

has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }

echo "gfortran is missing: installing it from the system's packages."
if has apt-get; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran
elif has dnf; then
    as_root dnf install -y gcc-gfortran
elif has pacman; then
    as_root pacman -S --noconfirm gcc-fortran
elif has brew; then
    brew install gcc
else
    echo "No known package manager. Install gfortran 10 or later, and run make again." >&2
    exit 1
fi
