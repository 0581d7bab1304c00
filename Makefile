PYTHON ?= python3
PROFILE ?= quick
BIN := .venv/bin
QUICK_TESTS := tests/algorithms tests/engines tests/core tests/files tests/problems tests/released tests/solving tests/test_api.py tests/test_docstrings.py

.PHONY: install tables check test lint bench lab docs site pin

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -c "import sys; sys.exit(None if sys.version_info >= (3, 11) else 'owmr needs Python 3.11 or later')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[dev]"
	$(BIN)/python -m owmr.warm_up
	touch $@

tables: install
	$(BIN)/owmr reproduce --profile $(PROFILE)

# The quick loop. It leaves out the notebooks, the studies, the browser and the wheel, and most seeds of each property test.
check: lint
	$(BIN)/python -m pytest --numprocesses 2 --seeds 4 --exitfirst --quiet $(QUICK_TESTS)

test: install
	$(BIN)/python -m pytest --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: install
	$(BIN)/python benchmarks/suites.py overview --output results/bench --force
	$(BIN)/python benchmarks/figures.py results/bench

# LAB_FLAGS go to Jupyter, such as --no-browser or, in a container, --allow-root.
# Its root is the whole clone, since the notebooks link to the manual and the source.
lab: install
	$(BIN)/jupyter lab . --LabApp.default_url=/lab/tree/notebooks/start.ipynb $(LAB_FLAGS)

docs: install
	$(BIN)/python docs/fields.py > docs/fields.md
	$(BIN)/python docs/example.py
	$(BIN)/python benchmarks/figures.py

# To read it: python3 -m http.server --directory build/site
site: install
	rm -rf build/site
	$(BIN)/python website/build.py build/site

# Pins the newest versions that pyproject.toml allows.
pin:
	$(PYTHON) -m venv --clear build/pin
	build/pin/bin/python -m pip install --quiet --editable ".[dev]"
	build/pin/bin/python -m pip list --format freeze --exclude owmr --exclude pip --exclude setuptools > requirements.txt
