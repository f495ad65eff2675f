# Every target sets up what it needs in .venv: with uv where present, else with venv and pip.
PYTHON ?= python3
VENV ?= .venv
CORES ?= 2
# Arguments for pytest, as in `make test-windows TESTS=tests/archive`.
TESTS ?=
OLDEST_VENV ?= .venv-oldest
WINDOWS_VENV ?= .venv-windows
BIN := $(VENV)/bin
PYTEST = -m pytest -q -n $(CORES) --dist worksteal $(TESTS)

ifneq ($(shell command -v uv),)
CREATE := uv venv --quiet --allow-existing --python '>=3.11' $(VENV)
INSTALL := uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt
else
CREATE := $(PYTHON) -m venv $(VENV)
INSTALL := $(BIN)/python -m pip install --quiet -c constraints.txt
endif

.PHONY: run test test-slow lint test-oldest test-windows test-cluster bench docs pins

run: $(VENV)/.run
	$(BIN)/weldrel run --cores $(CORES)

test: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m 'not slow and not cluster'

test-slow: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-oldest:
	tests/environments/oldest.sh "$(OLDEST_VENV)" $(PYTEST) -ra

test-windows:
	tests/environments/windows.sh "$(WINDOWS_VENV)" $(PYTEST) -ra

test-cluster: $(VENV)/.slurm
	$(BIN)/python -m pytest -q -m cluster tests/workflow/test_cluster.py

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(BENCH)

docs: $(VENV)/.dev
	$(BIN)/python -m docs.generate
	$(BIN)/python docs/pictures.py
	$(BIN)/python docs/signal_pictures.py

pins:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

$(VENV)/.run: pyproject.toml constraints.txt
	$(CREATE)
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q weldrel
	$(BIN)/python -c "import weldrel.stress.counting, weldrel.io.text.bulk"  # compiles the kernels
	touch $@

$(VENV)/.dev: $(VENV)/.run
	$(INSTALL) -e '.[dev]'
	touch $@

$(VENV)/.slurm: $(VENV)/.dev
	$(INSTALL) -e '.[slurm]'
	touch $@
