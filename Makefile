PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test lint site

setup: .venv/.ready

demo: .venv/.ready
	$(BIN)/ergobeat demo $(ARGS)

test: .venv/.ready-for-tests
	$(MAKE) --jobs 2 setup lint site
	$(BIN)/pytest --numprocesses 3 --dist loadfile $(ARGS)

lint: .venv/.ready-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: .venv/.ready-for-tests
	$(BIN)/mkdocs build

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Ergobeat needs Python 3.11 or newer: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and "torch has no build for Intel Macs. On Apple silicon, use a Python that is built for it.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

.venv/.ready: .venv/.installed
	@echo "Compiling the signal loops, once"
	$(BIN)/python -m stream.analysis.warming
	touch $@

.venv/.ready-for-tests: .venv/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[cluster,dev,files,lsl,polar]'
	touch $@
