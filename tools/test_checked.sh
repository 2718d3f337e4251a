#!/bin/sh
# Run the tests on a build with -fcheck=all, and the drivers under AddressSanitizer.
# `make test-checked` runs this inside .venv.
set -eu
root=$(pwd)
work=$root/build/checked
rm -rf "$work"

# A second environment, which borrows the test packages but not the editable install.
site() { "$1" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }
python -m venv --without-pip "$work/venv"
checked=$work/venv/bin/python
python -m pip install --quiet --no-build-isolation --no-deps --target "$(site "$checked")" \
    --config-settings=setup-args=-Dchecked=true .
site python >"$(site "$checked")/borrowed.pth"

meson setup "$work/asan" -Dpython=false -Db_sanitize=address -Db_lundef=false -Dbuildtype=debugoptimized \
    --prefix "$work/prefix" --libdir lib >/dev/null
meson install -C "$work/asan" >/dev/null
meson test -C "$work/asan" --print-errorlogs

cd "$work"
"$checked" -m pytest -p no:cacheprovider "$root/tests"
DRIVER_FLAGS="-g -fsanitize=address" SCATTERFIT_LIBDIR="$work/prefix/lib" \
    "$checked" -m pytest -p no:cacheprovider "$root/tests/drivers" \
    --ignore "$root/tests/drivers/test_build_tools.py"
