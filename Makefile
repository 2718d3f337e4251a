# Every target sets up what it needs: compilers and build tools from the system's packages if they are missing,
# and Python packages in .venv.
PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
# With its default shell, an old make looks for commands on the original PATH.
SHELL := sh

EDITABLE := build/editable/.installed
DRIVER := build/demo/e01tgf_driver

# The space in this name is there to try the build with one.
UNPACKED := build/unpacked sdist
WERROR := false

# One test process for each core. Each keeps its OpenMP threads, which sleep when idle so as not to starve the others.
PARALLEL := --numprocesses logical --maxprocesses 8 --dist worksteal
test test-checked: export OMP_WAIT_POLICY := passive
test test-checked: export OPENBLAS_NUM_THREADS := 1

SYSTEM := gfortran pkg-config cmake flang cross

.PHONY: setup demo docs test test-checked test-packages test-flang test-cross test-mutations test-fuzz lint bench wheel clean $(SYSTEM)
.NOTPARALLEL:

demo: $(EDITABLE) $(VENV)/.demo
	mkdir -p build/demo
	gfortran examples/e01tgf_driver.f $$(scatterfit-legacy config --fflags --libs) -o $(DRIVER)
	$(DRIVER) < golden/published/nag_3d_30.csv
	scatterfit-legacy verify
	python examples/demo.py build/demo
	scatterfit-legacy grid examples/spot_heights.csv build/demo/spot_heights.tif --std --plot build/demo/spot_heights.png --overwrite

# All that .ci/run installs.
setup: $(addprefix $(VENV)/.,build demo docs lint test wheel) | gfortran pkg-config cmake

# The manual as a site. It runs the gallery, and fails on any broken link or anchor.
docs: $(EDITABLE) $(VENV)/.docs
	rm -rf build/site docs/gallery
	sphinx-build --fail-on-warning --quiet --conf-dir docs/site --doctree-dir build/site/.doctrees . build/site
	@echo "Open build/site/index.html"

# The Fortran unit tests, and then Python's. `pytest --hypothesis-profile=thorough` tries more node sets.
test: $(EDITABLE) $(VENV)/.test | pkg-config cmake
	meson test -C build/editable --print-errorlogs
	python -m pytest $(PARALLEL)

# The tests of the core with assertions and -fcheck=all; the drivers and the unit tests also under AddressSanitizer.
test-checked: $(VENV)/.build $(VENV)/.test | gfortran pkg-config cmake
	sh tools/test_checked.sh $(PARALLEL)

# Installs the wheel, the sdist, an editable copy and the build without Python, and links drivers against each.
# It also tries the oldest NumPy.
test-packages: WERROR := true
test-packages: wheel | pkg-config cmake
	sh tools/test_packages.sh "$(UNPACKED)"

# These two are not part of .ci/run: their tools are large downloads, and slow. They run the unit tests and the drivers.
# The first builds with flang 19, or with FLANG_VERSION=22. The second builds for Linux on Arm under QEMU and for Windows
# under Wine; ONLY=aarch64 or ONLY=windows takes one.
test-flang: $(EDITABLE) $(VENV)/.test | flang pkg-config cmake
	sh tools/test_flang.sh

test-cross: $(EDITABLE) $(VENV)/.test | cross pkg-config cmake
	sh tools/test_cross.sh $(ONLY)

# Nor are these, which take half an hour and ten minutes. The tests make a few of their runs.
# The first demands that `compare` see an edit of each rule of each method; ONLY=lotps takes some. The second feeds
# `scan` 2,000 damaged and repetitive sources, under a cap on time and memory.
test-mutations: $(EDITABLE)
	python tools/mutate_copies.py $(ONLY)

test-fuzz: $(EDITABLE)
	python tools/fuzz_reader.py

lint: $(VENV)/.build $(VENV)/.lint
	ruff check .
	ruff format --check .
	mypy
	fortitude check

# See docs/performance.md.
bench: $(EDITABLE) $(VENV)/.test $(VENV)/.bench
	python benchmarks/run.py $(ONLY)

# The wheel is built from the sdist, which has only committed files. test-packages goes on in the same build folder.
# auditwheel bundles the run-time libraries, so that it imports without gfortran.
wheel: $(VENV)/.build $(VENV)/.wheel | gfortran
	rm -rf build/wheel "$(UNPACKED)" dist
	python -m build --no-isolation --sdist --outdir dist
	mkdir -p "$(UNPACKED)"
	tar -xzf dist/*.tar.gz -C "$(UNPACKED)" --strip-components 1
	python -m build --no-isolation --wheel --outdir build/wheel \
		-C build-dir=build/native -C setup-args=-Dwerror=$(WERROR) "$(UNPACKED)"
	auditwheel repair --wheel-dir dist build/wheel/*.whl

clean:
	rm -rf .venv build dist docs/gallery

$(SYSTEM):
	@sh tools/install_system.sh $@

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	python -m pip install --quiet "pip>=25.1"
	touch $@

# One stamp for each dependency group of pyproject.toml.
$(addprefix $(VENV)/.,bench build demo docs test lint wheel): $(VENV)/.%: pyproject.toml $(VENV)/.created
	python -m pip install --quiet --group $*
	touch $@

# The editable install rebuilds whatever has changed each time it is imported.
$(EDITABLE): $(VENV)/.build | gfortran
	python -m pip install --quiet --no-build-isolation --config-settings=build-dir=build/editable --editable .
	touch $@
