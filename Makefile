# Each target sets up what it needs in .venv.
PYTHON ?= python3
PROGRAMS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(PROGRAMS)
LOWEST ?= .venv-lowest
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
IN_PARALLEL := -n auto --maxprocesses 4 --dist loadfile
PYTEST := $(BIN)/python -m pytest $(IN_PARALLEL)
DEMO := runs/cra1-report
# Some containers set this, and every command of the tests would then compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run explore test test-slow test-fits test-lowest kernel lint install-check benchmarks results

run: .venv/has-product
	$(BIN)/cra-mpe run --out $(DEMO)
	$(BIN)/cra-mpe report $(DEMO)

explore: .venv/has-product
	$(BIN)/cra-mpe explore

# Idle BLAS threads would spin on the other workers' cores.
test test-slow test-fits test-lowest: export OPENBLAS_NUM_THREADS = 1

test: kernel
	$(PYTEST) -m "not slow"

test-slow: kernel
	$(PYTEST) -m "slow and not long_fit"

test-fits: kernel
	$(PYTEST) -m long_fit

test-lowest: $(LOWEST)/has-floors
	$(LOWEST)/$(PROGRAMS)/python -c "import cra_mpe; cra_mpe.run(draws=2)"
	$(LOWEST)/$(PROGRAMS)/python -m pytest $(IN_PARALLEL) -m "not slow"

# Small runs compile the kernels once, side by side, where each of the tests' workers would otherwise do so.
kernel: .venv/has-tools
	$(MAKE) --no-print-directory -j 2 kernel-of-cra1 kernel-of-example-regions

kernel-of-%:
	$(BIN)/python -c "import cra_mpe; cra_mpe.run(stock='$*', draws=2)"

lint: .venv/has-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check: .venv/has-build
	$(BIN)/python -m scripts.check_install

benchmarks: .venv/has-tools
	for name in kernel sweep against_release regions explore own_indicators own_rule conditioning reference_level report cpue_standardisation; do $(BIN)/python -m benchmarks.$$name || exit 1; done

results: .venv/has-product
	$(BIN)/python -m scripts.make_results

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | .venv/pyvenv.cfg
	$(PIP) --editable .
	touch $@

.venv/has-build: | .venv/pyvenv.cfg
	$(PIP) build
	touch $@

.venv/has-tools: pyproject.toml | .venv/has-build
	$(PIP) --no-compile --editable ".[dev]"
	touch $@ .venv/has-product

# The lowest version of each dependency that pyproject.toml allows, on the lowest Python
$(LOWEST)/has-floors: pyproject.toml | .venv/pyvenv.cfg
	$(PIP) "uv>=0.8"
	$(BIN)/uv venv --quiet --clear --python 3.11 $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[fit,cluster,netcdf,test]"
	touch $@
