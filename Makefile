# Everything is installed into .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: help demo test bench lint format
.NOTPARALLEL:

help:
	@echo "make demo    stream a simulated fleet through the live agent"
	@echo "make test    run the tests; ARGS=tests/storage picks some"
	@echo "make bench   measure speed beside other libraries; ARGS=startup picks rows"
	@echo "make lint    check style, types and the direction of imports"
	@echo "make format  put the code in the project's style"

demo: .venv/.installed
	@exec $(BIN)/haulwatch demo $(ARGS)

# One thread each, since there is already one worker per core.
test: .venv/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto $(ARGS)

bench: .venv/.installed-dev .peers/.installed
	@$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Debian's Python may lack ensurepip. A pip outside the environment can stand in for it.
$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "haulwatch needs Python 3.11 or newer: make PYTHON=/path/to/python" >&2; exit 1; }
	@echo "Creating .venv"
	@$(PYTHON) -m venv .venv >/dev/null \
		|| { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } \
		|| { echo "$(PYTHON) has neither ensurepip nor pip; on Debian, install python3-venv" >&2; exit 1; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing haulwatch into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing haulwatch and its development tools into .venv"
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed

# The libraries that the benchmarks run beside stay out of haulwatch's own environment.
.peers/.installed: benchmarks/peers.txt | $(BIN)/pip
	@echo "Installing the benchmarks' peers into .peers"
	@$(BIN)/python -m venv --without-pip .peers
	@$(BIN)/python -m pip --python .peers/bin/python install --quiet --disable-pip-version-check --requirement $<
	@touch $@
