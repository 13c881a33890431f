PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo install test lint bench accuracy docs pins

demo: $(READY)
	$(BIN)/offerflow demo

install: $(READY)

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/pip install --quiet -c pins.txt -e '.[bench]'
	for name in ingest solvers forecasting producers pipeline; do \
		$(BIN)/python -m benchmarks.$$name || exit 1; done

accuracy: $(READY)
	$(BIN)/python -m benchmarks.accuracy

# Rewrites the two reference pages that are generated from the code.
docs: $(READY)
	$(BIN)/python -m tests.support.reference_pages

pins: $(READY)
	$(BIN)/pip freeze --exclude-editable > pins.txt

$(READY): pyproject.toml pins.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "offerflow needs Python 3.11 or later; name one with PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv; the first time takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check --compile -c pins.txt -e '.[dask,dev]'
	touch $@
