PYTHON ?= python3
BIN := .venv/bin

# The tests start eewd many times. Bytecode is written as it is needed, which spares pip compiling all the rest.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo kernels test lint bench reference constraints floors

demo: .venv/installed
	$(BIN)/eewd demo

# Compiles them once, where each process of the first tests would.
kernels: .venv/installed-dev
	$(BIN)/eewd demo >/dev/null

test: kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs mosquitto, and a machine that is doing nothing else.
bench: .venv/installed
	$(BIN)/python -m benchmarks

# Rewrites the tables of docs/configuration.md from the config's models.
reference: .venv/installed-dev
	$(BIN)/python -m tests.config.reference

# Pins the newest versions that pyproject.toml allows. Run it with the oldest Python that eewd supports.
constraints:
	$(PYTHON) -m venv --clear .venv/pins
	.venv/pins/bin/pip install --quiet --editable '.[dev]'
	.venv/pins/bin/pip freeze --exclude-editable > constraints.txt
	rm -r .venv/pins

# Runs the tests on the oldest versions that pyproject.toml allows. TESTS=tests/ingest runs some of them.
floors:
	$(PYTHON) -m venv --clear .venv/floors
	.venv/floors/bin/python tests/floors.py > .venv/floors/floors.txt
	.venv/floors/bin/pip install --quiet --no-compile --constraint .venv/floors/floors.txt --editable '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/floors/numba .venv/floors/bin/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
