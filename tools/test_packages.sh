#!/bin/sh
# Install the project in each way that a user can, outside the checkout, and use it from there.
# `make test-packages` builds dist/ first. The sdist and the git install see only committed files.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Usage: check_drivers FORTRAN_FLAGS C_FLAGS. Each program runs with an empty environment.
check_drivers() {
    data=$root/golden/published
    gfortran "$root/examples/e01tgf_driver.f" $1 -o driver
    env -i ./driver <"$data/nag_3d_30.csv" | grep -q 0.5712
    gfortran "$root/examples/nag_library_driver.f90" $1 -o driver
    env -i ./driver <"$data/nag_2d_30.csv" | grep -q 34.05
    cc "$root/examples/c_caller.c" $2 -o driver
    env -i ./driver <"$data/nag_3d_30.csv" | grep -q 0.5712
    # A message must reach a unit that the driver opened.
    gfortran "$root/examples/ifail_driver.f" $1 -o driver
    rm -f errors.txt
    echo -1 21 | env -i ./driver >/dev/null
    grep -q coincide errors.txt
}

check_pkg_config() {
    flags=$(PKG_CONFIG_PATH=$1 pkg-config --cflags --libs scatterfit)
    check_drivers "$flags" "$flags"
}

# Usage: check_install NAME PIP_ARGUMENTS...
check_install() {
    name=$1
    shift
    python -m venv --without-pip "$name"
    python -m pip --python "$name/bin/python" install --quiet "$@"
    command=$work/$name/bin/scatterfit-legacy
    "$command" verify >verify.txt
    check_drivers "$("$command" config --fflags --libs)" "$("$command" config --cflags --libs)"
    gfortran "$root/examples/lotps_driver.f" $("$command" config --real8) -o driver
    check_pkg_config "$("$command" config --pkg-config-dir)"
    echo "$name: drivers run; $(tail -n 1 verify.txt)"
}

check_install wheel "$root"/dist/*.whl
wheel/bin/python - <<'END'
import re, sys
import scatterfit_legacy

loaded = set(re.findall(r"\S*lib(?:gfortran|gomp|quadmath)\S*", open("/proc/self/maps").read()))
assert loaded and all(path.startswith(sys.prefix) for path in loaded), loaded
print("wheel: needs no gfortran runtime from the system")
END
check_install sdist --config-settings=setup-args=-Dwerror=true "$root"/dist/*.tar.gz
check_install git "git+file://$root"

meson setup native "$root" -Dpython=false -Dwerror=true --prefix "$work/prefix" --libdir lib >/dev/null
meson install -C native >/dev/null
check_pkg_config prefix/lib/pkgconfig
ldd driver | grep -q libscatterfit.so
static="-Iprefix/include/scatterfit prefix/lib/libscatterfit.a -lgomp -lgfortran -lm"
check_drivers "$static" "$static"
echo "without Python: drivers run with the shared and the static library"
