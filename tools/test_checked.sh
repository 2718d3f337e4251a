#!/bin/sh
# Run the tests of the compiled core with assertions and -fcheck=all, and the drivers under AddressSanitizer as well.
# `make test-checked` runs this inside .venv. Any arguments go to pytest.
set -eu
root=$(pwd)
work=$root/build/checked
rm -rf "$work"
mkdir -p "$work"

# Python cannot load a sanitised extension without preloading the sanitiser, so there are two builds. Both take -O1,
# which compiles sooner. The levels must match, because tests compare the drivers' bits with Python's.
meson setup "$work/asan" -Dpython=false -Dchecked=true -Doptimization=1 -Db_sanitize=address -Db_lundef=false \
    --prefix "$work/prefix" --libdir lib >"$work/log" || { cat "$work/log"; exit 1; }
meson install -C "$work/asan" >"$work/log" || { cat "$work/log"; exit 1; }
meson test -C "$work/asan" --print-errorlogs

# A second environment, which borrows the test packages but not the editable install.
site() { "$1" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }
python -m venv --without-pip "$work/venv"
checked=$work/venv/bin/python
python -m pip install --quiet --no-build-isolation --no-deps --target "$(site "$checked")" \
    -C build-dir="$work/python" -C setup-args=-Dchecked=true -C setup-args=-Doptimization=1 .
site python >"$(site "$checked")/borrowed.pth"

cd "$work"
DRIVER_FLAGS="-g -fsanitize=address" SCATTERFIT_LIBDIR="$work/prefix/lib" \
    "$checked" -m pytest -p no:cacheprovider "$@" "$root/tests/drivers" \
    --ignore "$root/tests/drivers/test_build_tools.py"

# The drivers have run above. The other tests that are left out are about Python code or the operating system. They ask
# nothing new of the core, so they run only in `make test`.
"$checked" -m pytest -p no:cacheprovider "$@" "$root/tests" \
    --ignore "$root/tests/drivers" \
    --ignore "$root/tests/command" \
    --ignore "$root/tests/test_docs.py" \
    --ignore "$root/tests/jobs/test_tiled_map.py" \
    --ignore "$root/tests/classes/test_labels_and_units.py" \
    --ignore "$root/tests/classes/test_lengths_and_times.py" \
    --ignore "$root/tests/classes/test_maps.py" \
    --ignore "$root/tests/classes/test_optional_packages.py" \
    --ignore "$root/tests/classes/stations" \
    -m "not own_process"
