# Every target sets up what it needs in a virtual environment, from the locked versions.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PYTEST_FLAGS ?= -n auto --maxprocesses 4 --dist loadfile
# Tests and benchmarks choose their own parallelism; hidden library threads would fight it.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: demo test test-oldest test-newest lint docs bench firmware lock

demo: $(VENV)/.runtime
	@$(BIN)/cardiofeat demo

test: $(VENV)/.dev
	$(ONE_THREAD) $(BIN)/pytest $(PYTEST_FLAGS)

test-oldest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
# The newest NumPy and SciPy need a recent Python: choose one with PYTHON=.
test-oldest test-newest: $(VENV)/.dev
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) $(VENV)-$@
	$(BIN)/uv pip install --quiet --python $(VENV)-$@ --resolution $(RESOLUTION) \
		--editable ".[devices,carts,lab,dask]" --group test
	$(BIN)/uv pip list --quiet --python $(VENV)-$@ | grep -E '^(numpy|scipy|pandas|numba|scikit-learn) '
	$(ONE_THREAD) NUMBA_CACHE_DIR=$(abspath $(VENV)-$@)/kernels $(VENV)-$@/bin/pytest \
		-p no:cacheprovider -m "not real_data and not peer and not toolchain and not hypothesis" \
		--ignore tests/test_manual.py $(PYTEST_FLAGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

BENCH ?= hrv
bench: $(VENV)/.dev
	for name in $(BENCH); do $(ONE_THREAD) $(BIN)/python -m benchmarks.$$name || exit 1; done

firmware: $(VENV)/.runtime
	$(MAKE) -C examples/firmware PYTHON=$(BIN)/python

lock: $(VENV)/.dev
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--group test --group tools --group docs --group benchmark \
		--no-header --no-annotate --output-file requirements/dev.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml requirements/dev.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements/dev.txt --editable .
	touch $@

$(VENV)/.dev: pyproject.toml requirements/dev.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements/dev.txt uv
	$(BIN)/uv pip install --quiet --python $(VENV) --requirement requirements/dev.txt --editable .
	touch $@ $(VENV)/.runtime
