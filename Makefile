# Every target sets up what it needs in .venv, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One test process for each core. WORKERS=0 runs the tests in turn, as a debugger needs.
WORKERS ?= auto
# A file stays in one process, so that its tests share their servers.
PYTEST := $(BIN)/pytest --numprocesses $(WORKERS) --maxprocesses 8 --dist loadfile

.PHONY: demo test test-quick lint benchmark release-check clean

demo: $(VENV)/.installed
	@$(BIN)/gearmon demo

test: $(VENV)/.dev-installed
	$(PYTEST) $(ARGS)

# Leaves out the slow tests, and skips any other at the moment that it would start a server.
test-quick: $(VENV)/.dev-installed
	GEARMON_QUICK_TESTS=1 $(PYTEST) -m "not slow" -rfE $(ARGS)

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.dev-installed
	$(BIN)/python -m benchmarks.cost $(ARGS)

# Builds and runs the image, and fetches the ARM wheels. Needs root, buildah and mmdebstrap.
release-check: $(VENV)/.dev-installed
	$(BIN)/pytest tests/deploy/release_checks.py

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "gearmon needs Python 3.11 or later: make PYTHON=/path/to/python3.11 ..."; exit 2; }
	@$(PYTHON) -m venv $(VENV) || \
		{ echo "On Debian and Raspberry Pi OS: sudo apt install python3-venv"; exit 2; }

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
