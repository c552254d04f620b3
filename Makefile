# Each target sets up the virtual environment that it needs. Choose another with: make test PYTHON=python3.12 VENV=.venv312
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel bench calibrate coverage docs

demo: $(VENV)/.installed
	$(BIN)/bayescensor report insulating_fluid --family weibull --seed 1 -o report.html

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel:
	PYTHON=$(PYTHON) bash .ci/check-install

bench: $(VENV)/.installed-bench
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/scaling.py

calibrate: $(VENV)/.installed
	$(BIN)/python benchmarks/calibration.py

coverage: $(VENV)/.installed
	$(BIN)/python benchmarks/default_coverage.py
	$(BIN)/python benchmarks/verdicts.py
	$(BIN)/python benchmarks/averaging.py
	$(BIN)/python benchmarks/forecast_coverage.py
	$(BIN)/python benchmarks/repairs.py
	$(BIN)/python benchmarks/flexible.py

docs: $(VENV)/.installed-docs
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayescensor needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
