# Needs make and Python 3.11 or newer. PYTHON=/path/to/python picks the interpreter,
# and ARGS="..." is passed on, as in: make demo ARGS="--port 9000"
PYTHON ?= python3 python3.13 python3.12 python3.11 python
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet --no-compile -c constraints.txt

.PHONY: help demo test lint bench

help:
	@echo "make demo    install into .venv, load a synthetic plant, test its capacity and keep serving"
	@echo "make test    run the tests"
	@echo "make lint    check style, types and imports"
	@echo "make bench   run the benchmarks"

demo: .venv/.installed
	$(BIN)/pvassay demo $(ARGS)

test: .venv/.installed-dev
	PYTHONHASHSEED=0 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	  $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing pvassay into .venv. The first time takes a minute or two."
	@$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing pvassay and its development tools into .venv. The first time takes a minute or two."
	@$(INSTALL) -e ".[dev]"
	@touch .venv/.installed $@

$(BIN)/pip:
	@for python in $(PYTHON); do \
	  if $$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
	    $$python -m venv .venv && exit 0; \
	    echo "$$python could not create .venv. On Debian and Ubuntu, install python3-venv." >&2; \
	    exit 1; \
	  fi; \
	done; \
	found=$$($(firstword $(PYTHON)) --version 2>&1) || found="not installed"; \
	echo "pvassay needs Python 3.11 or newer, but $(firstword $(PYTHON)) is $$found." >&2; \
	echo "Install a newer one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11" >&2; \
	exit 1
