#!/bin/sh
# Install gfortran, pkg-config, cmake, flang or the cross tools from the system's packages, unless they are there.
set -eu
tool=$1
has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }

# The packages for apt-get, dnf, pacman and brew.
case $tool in
gfortran)
    has gfortran && exit 0
    set -- gfortran gcc-gfortran gcc-fortran gcc
    ;;
pkg-config)
    has pkg-config && exit 0
    set -- pkgconf pkgconf pkgconf pkgconf
    ;;
flang)
    sh "$(dirname "$0")/find_flang.sh" >/dev/null && exit 0
    version=${FLANG_VERSION:-19}
    set -- "flang-$version libomp-$version-dev" "flang libomp-devel" "flang openmp" flang
    ;;
cross)
    has aarch64-linux-gnu-gfortran && has qemu-aarch64 && has x86_64-w64-mingw32-gfortran-posix && has wine &&
        has clang-19 && has lld-19 && exit 0
    has apt-get || { echo "The cross tools are set up only from Debian's packages." >&2 && exit 1; }
    set -- "gfortran-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user gfortran-mingw-w64-x86-64-posix wine wine64
        clang-19 lld-19 --no-install-recommends"
    ;;
*)
    has "$tool" && exit 0
    set -- "$tool" "$tool" "$tool" "$tool"
    ;;
esac

echo "$tool is missing: installing it from the system's packages."
# shellcheck disable=SC2086  # each holds several words
if has apt-get; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $1
elif has dnf; then
    as_root dnf install -y $2
elif has pacman; then
    as_root pacman -S --noconfirm $3
elif has brew; then
    # Unlike `install`, this also links the commands of a package that is already there.
    brew reinstall $4
else
    echo "No known package manager. Install $tool, and run make again." >&2
    exit 1
fi
