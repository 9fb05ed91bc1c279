# Needs only Python 3.11 or newer: each target makes .venv and installs what it uses.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --dist=loadfile --no-loadscope-reorder
BENCH ?=
ARGS ?=

# The tests start hundreds of processes, each of which would compile all source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint bench

demo: .venv/installed
	$(BIN)/python -m sweep launch quickstart

test: .venv/installed-dev
	$(PYTEST) --numprocesses=2 @tests/quick.txt $(ARGS)

# Many of these tests wait for other processes, so a third worker keeps two cores busy.
test-all: .venv/installed-dev
	$(PYTEST) --numprocesses=3 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m tests.benchmarks $(BENCH)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed
