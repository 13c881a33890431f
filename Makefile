PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo install test quick lint bench accuracy docs pins

demo: $(READY)
	$(BIN)/offerflow demo

install: $(READY)

# In the order of the folders, which puts the slow files first and keeps both workers busy.
test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# For use while working: the settings and the computations, without their slowest checks.
SLOW := forecast/test_skill forecast/test_wind forecast/test_weather_model forecast/test_weekly_fit \
	forecast/test_history_faults forecast/test_prices offers/test_agreement offers/test_properties \
	offers/test_farm_offer scenarios/test_build scenarios/test_intervals scenarios/test_coherence \
	books/test_comparison download/test_client ingest/test_real_files ingest/test_real_exports \
	ingest/tables/test_cells ingest/tables/test_mess ingest/test_time_contract test_farm_day \
	ingest/layouts/test_stated_form battery/test_schedules offers/test_smooth offers/test_reference
quick: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile tests/schemas tests/tasks \
		$(SLOW:%=--ignore=tests/tasks/%.py)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/pip install --quiet -c pins.txt -e '.[bench]'
	for name in ingest solvers forecasting producers pipeline fleet inbox statement; do \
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
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c pins.txt -e '.[dask,dev]'
	@# Without bytecode Prefect starts slowly. This uses every core, and spares libraries' own tests.
	@$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests?/' .venv/lib || true
	touch $@
