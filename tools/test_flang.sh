#!/bin/sh
# Build the library with flang, and run the drivers on it. `make test-flang` runs this inside .venv.
set -eu
flang=$(sh tools/find_flang.sh)
work=$(pwd)/build/$flang

# Meson would pass -Wall, of which flang warns for every file.
FC=$flang meson setup --reconfigure "$work/build" -Dpython=false -Dwarning_level=0 \
    --prefix "$work/prefix" --libdir lib >/dev/null
meson install -C "$work/build" >"$work/log" || { cat "$work/log"; exit 1; }
meson test -C "$work/build" --print-errorlogs
FC=$flang SCATTERFIT_LIBDIR="$work/prefix/lib" python -m pytest tests/drivers
python -m pytest tests/command/test_manual_commands.py -k flang

# The documented line also serves flang from the library that gfortran built.
"$flang" examples/nag_library_driver.f90 $(FC=$flang scatterfit-legacy config 2>/dev/null) -o "$work/driver"
"$work/driver" <golden/published/nag_2d_30.csv | grep -q 34.05
echo "flang links gfortran's build too"
