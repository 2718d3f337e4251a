#!/bin/sh
# Install the project in each way that a user can, outside the checkout, and use it from there.
# Usage: test_packages.sh FOLDER, the unpacked sdist in which `make wheel` has built dist/. It is deleted on the way.
# The manual's ways to install all go on in its build/native, so the Fortran is not compiled again.
set -eu
root=$(pwd)
source=$root/$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
work="$scratch/with a space"
mkdir "$work"
cd "$work"
export XDG_CACHE_HOME="$scratch/cache"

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

# Usage: check_cmake DEFINITION, which tells CMake where to look.
check_cmake() {
    rm -rf project
    mkdir project
    cat >project/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.15)
project(driver Fortran)
find_package(scatterfit REQUIRED)
add_executable(driver "$root/examples/nag_library_driver.f90")
target_link_libraries(driver scatterfit::integer8)
END
    cmake -S project -B project/build "$1" >/dev/null
    cmake --build project/build >/dev/null
    env -i project/build/driver <"$root/golden/published/nag_2d_30.csv" | grep -q 34.05
}

# Usage: as_printed PAGE WORDS, which runs the manual's block that has those words.
as_printed() {
    python "$root/tools/manual.py" "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
}

# Usage: check_install NAME, for the environment in the folder of that name.
check_install() {
    name=$1
    command=$work/$name/bin/scatterfit-legacy
    "$command" verify >verify.txt
    check_drivers "$("$command" config --fflags --libs)" "$("$command" config --cflags --libs)"
    gfortran "$root/examples/lotps_driver.f" $("$command" config --real8) -o driver
    "$command" check driver >/dev/null
    check_pkg_config "$("$command" config --pkg-config-dir)"
    check_cmake "-Dscatterfit_DIR=$("$command" config --cmake-dir)"
    echo "$name: drivers run; $(tail -n 1 verify.txt)"
}

python -m venv --without-pip wheel
python -m pip --python wheel/bin/python install --quiet "$root"/dist/*.whl

# The README's way. Its extras must suffice for the tutorial.
python -m venv sdist
(
    . sdist/bin/activate
    cd "$source"
    PIP_CONFIG_SETTINGS=build-dir=build/native PIP_COMPILE=false as_printed README.md "pip install"
    MPLBACKEND=agg python tools/draw_pictures.py "$scratch" >/dev/null
)

python -m venv editable
(
    . editable/bin/activate
    cd "$source"
    PIP_CONFIG_SETTINGS=build-dir=build/native PIP_COMPILE=false as_printed docs/architecture.md "--editable"
)
check_install editable

cd "$source"
as_printed docs/architecture.md "meson test"
as_printed docs/legacy.md "meson install"
./a.out <golden/published/nag_3d_30.csv | grep -q 0.5712
sed 's/^      REAL /      REAL*8 /' examples/qshep2_driver.f >driver.f
as_printed docs/legacy.md "PREFIX="
{ cat golden/published/nag_2d_30.csv && cut -d, -f1,2 golden/published/e01sgf_results.csv; } |
    ./a.out | grep -q "$(tail -n 1 golden/published/e01sgf_results.csv | cut -d, -f3)"
cd "$work"

# The installations that are left must not need the sources or the build folder.
prefix=prefix
mv "$source/build/prefix" $prefix
rm -rf "$source"

check_pkg_config "$(SCATTERFIT_LIBDIR=$prefix/lib wheel/bin/scatterfit-legacy config --pkg-config-dir)"
ldd driver | grep -q libscatterfit.so
wheel/bin/scatterfit-legacy check driver >/dev/null
check_cmake "-DCMAKE_PREFIX_PATH=$work/$prefix"
static="-I$prefix/include/scatterfit $prefix/lib/libscatterfit.a -lgomp -lgfortran -lm"
check_drivers "$static" "$static"
echo "without Python: drivers run with the shared and the static library"

check_install sdist
check_install wheel
wheel/bin/python - <<'END'
import re, sys
from importlib.metadata import files, metadata
import scatterfit_legacy

loaded = set(re.findall(r"/.*lib(?:gfortran|gomp|quadmath).*", open("/proc/self/maps").read()))
assert loaded and all(path.startswith(sys.prefix) for path in loaded), loaded
shipped = {file.name: file for file in files("scatterfit-legacy")}
bundled = {re.match(r"\w+", name)[0] for name, file in shipped.items() if file.parent.name.endswith(".libs")}
notice = shipped["BUNDLED.txt"].read_text()
assert bundled and all(name in notice for name in bundled), bundled
assert all(shipped[name].read_text() for name in re.findall(r"[\w.-]+\.txt", notice))
licences = {name for terms in re.findall(r"(?m)^ +(.+): see ", notice) for name in terms.split(" AND ")}
assert licences == set(metadata("scatterfit-legacy")["License-Expression"].split(" AND ")), licences
print("wheel: needs no gfortran runtime from the system, and has and names the licences of what it bundles")
END

# The oldest NumPy that we allow must run everything, and load what the newest pickled.
# No NumPy 1 loads an array that NumPy 2 pickled with protocol 5.
if python -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    wheel/bin/python - <<'END'
import pickle, numpy, scatterfit_legacy
points = numpy.random.default_rng(0).random((50, 2))
with open("newest.pickle", "wb") as file:
    pickle.dump(scatterfit_legacy.RenkaShepard(points, points.sum(axis=1)), file, protocol=4)
END
    floor=$(sed -n 's/^dependencies = \["numpy>=\(.*\)"\]$/\1/p' "$root/pyproject.toml")
    python -m pip --python wheel/bin/python install --quiet "numpy==$floor"
    wheel/bin/scatterfit-legacy verify >/dev/null
    wheel/bin/python - newest.pickle "$root"/tests/formats/fixtures/blends-1/*.pickle <<'END'
import pickle, sys, numpy
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        fit = pickle.load(file)
    assert numpy.isfinite(fit(fit.points[:3])).all(), path
print(f"NumPy {numpy.__version__}: verify passes, and {len(sys.argv) - 1} pickles load")
END
else
    echo "The oldest NumPy was not tested: it needs Python 3.12 or older."
fi
