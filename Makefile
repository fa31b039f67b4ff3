PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/ready
	@$(BIN)/incmedians plan data/us_cities.csv --max-k 12 --out demo

test: .venv/ready-dev
	$(BIN)/python -m pytest -q

# mypy and import-linter cannot follow the mapping of models/ and solvers/ into the package, so they read a copy laid
# out as installed.
lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R incmedians benchmarks data/make_cities.py build/typed && cp -R models solvers build/typed/incmedians
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache .
	cd build/typed && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv build demo dist *.egg-info
