ifeq ($(OS),Windows_NT)
PYTHON ?= py
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
LOWEST := build/lowest
# Quick tests that between them call on every dependency.
QUICK := tests/released tests/models tests/solvers/runtime/test_jit.py tests/solvers/runtime/test_stopping.py \
	tests/incmedians/cli tests/incmedians/inputs/test_formats.py tests/incmedians/output/test_files.py \
	tests/incmedians/inputs/gis tests/incmedians/inputs/test_coordinates.py -k 'not first_run'

.PHONY: demo docs test test-lowest lint clean

demo: .venv/ready
	@$(BIN)/incmedians plan data/us_cities.csv --max-k 12 --out demo

test: .venv/ready-dev
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4

docs: .venv/ready-dev
	$(BIN)/mkdocs build

test-lowest: $(LOWEST)/ready
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/$(SCRIPTS)/python -m pytest -q --disable-warnings $(QUICK)

# mypy and import-linter cannot follow the mapping of models/ and solvers/ into the package, so they read a copy laid
# out as installed.
lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R incmedians benchmarks data/*.py build/typed && cp -R models solvers build/typed/incmedians
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache .
	cd build/typed && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

$(LOWEST)/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(LOWEST)/constraints.txt --editable '.[test]'
	@touch $@

clean:
	rm -rf .venv build demo dist *.egg-info
