PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
LOWEST := .venv/lowest
# The tests start hundreds of processes, and each would compile the source if bytecode were not kept.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses logical --dist worksteal
LOWEST_INSTALL := $(BIN)/pip --python $(LOWEST) install --quiet --no-compile
LOWEST_TEST := PYTHONDONTWRITEBYTECODE= TESTED_PROGRAM="$(CURDIR)/$(LOWEST)/bin/lipgate" \
	$(BIN)/pytest tests/system/test_dependencies.py $(ARGS)

.PHONY: demo test test-slow test-lowest lint lint-js schemas faults faults-cluster fuzz bench bench-airtime clean

demo: $(INSTALLED)
	@echo "Starting the demo, which takes up to 20 s to generate an hour of history. It keeps running until you press Ctrl-C."
	@exec $(BIN)/lipgate demo $(ARGS)

test: $(INSTALLED)-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(INSTALLED)-dev
	$(PYTEST) -m slow $(ARGS)

# The second run has the pinned numpy, since pip puts a new one under an old shapely too.
test-lowest: $(INSTALLED)-dev
	$(BIN)/python -m venv --without-pip $(LOWEST)
	$(BIN)/python tools/lowest.py > $(LOWEST)/requirements.txt
	$(LOWEST_INSTALL) --requirement $(LOWEST)/requirements.txt --editable .
	$(LOWEST_TEST)
	$(LOWEST_INSTALL) --constraint constraints.txt numpy
	$(LOWEST_TEST)

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

lint-js: node_modules/.installed
	node_modules/.bin/eslint .
	node_modules/.bin/tsc --checkJs

schemas: $(INSTALLED)
	$(BIN)/python tools/schemas.py

faults: $(INSTALLED)-dev
	$(BIN)/python -u -m tests.faults.run $(ARGS)

faults-cluster: $(INSTALLED)-dev
	$(BIN)/python -u -m tests.faults.cluster_run $(ARGS)

fuzz: $(INSTALLED)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[fuzz]'
	$(BIN)/python -m tests.fuzz.run $(ARGS)

bench: $(INSTALLED)-dev
	$(BIN)/python -m compileall -q gateway plugins
	$(BIN)/python -m benchmarks.run $(ARGS)

bench-airtime: $(INSTALLED)
	$(BIN)/python -m benchmarks.airtime $(ARGS)

clean:
	rm -rf .venv dist node_modules

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lipgate needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Installing lipgate and its libraries into .venv. This takes about 30 s, once."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(INSTALLED)-dev: $(INSTALLED)
	@echo "Installing the tools for tests and checks into .venv. This takes about a minute, once."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --ignore-scripts
	@touch $@
