#!/bin/sh
# Build the library for other systems, and run its unit tests and the drivers there under emulation.
# Usage: test_cross.sh [aarch64] [windows] [-- PYTEST_ARGUMENTS...]. `make test-cross` runs this inside .venv.
set -eu
root=$(pwd)
targets=
while [ $# -gt 0 ] && [ "$1" != -- ]; do targets="$targets $1" && shift; done
[ $# -gt 0 ] && shift
[ $# -gt 0 ] || set -- tests/drivers tests/command/test_binaries.py

for target in ${targets:-aarch64 windows}; do (
    work=$root/build/cross-$target
    mkdir -p "$work"
    case $target in
    aarch64)
        system=linux cpu=aarch64 tools=aarch64-linux-gnu suffix='' emulator=qemu-aarch64
        export QEMU_LD_PREFIX=/usr/$tools
        ;;
    windows)
        system=windows cpu=x86_64 tools=x86_64-w64-mingw32 suffix=-posix emulator=wine
        libraries=$(dirname "$($tools-gfortran$suffix -print-libgcc-file-name)")
        export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
        export WINEPATH="$libraries;/usr/$tools/lib"
        # One server for all the programs, or each would wait for Wine to start.
        mkdir -p "$WINEPREFIX"
        wineserver --persistent
        trap 'wineserver --kill' EXIT
        wineboot >"$work/wine.log" 2>&1
        ;;
    *) echo "There is no target $target." >&2 && exit 2 ;;
    esac
    cat >"$work/cross.ini" <<END
[binaries]
c = '$tools-gcc$suffix'
fortran = '$tools-gfortran$suffix'
ar = '$tools-ar'
strip = '$tools-strip'
exe_wrapper = '$emulator'

[host_machine]
system = '$system'
cpu_family = '$cpu'
cpu = '$cpu'
endian = 'little'
END
    meson setup --reconfigure "$work/build" --cross-file "$work/cross.ini" -Dpython=false \
        --prefix "$work/prefix" --libdir lib >"$work/log" || { cat "$work/log"; exit 1; }
    meson install -C "$work/build" >"$work/log" || { cat "$work/log"; exit 1; }
    meson test -C "$work/build" --print-errorlogs --timeout-multiplier 10
    FC=$tools-gfortran$suffix CC=$tools-gcc$suffix DRIVER_EMULATOR=$emulator SCATTERFIT_LIBDIR="$work/prefix/lib" \
        python -m pytest "$@"
) done
