PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
# The files whose first test takes more than about 3 s.
SLOW := campaigns/test_campaign_faults cli/test_installation docs/test_manual_samples \
	problem/test_importer_properties reporting/test_report_in_browser \
	replaying/test_replay_dressed_logs service/test_cloud_deployment \
	kernel/test_forgeries_in_coq proving/test_each_obligation proving/test_two_checkers \
	proving/test_translation proving/test_proved_runs proving/test_odd_certificates \
	native/test_embedded_code native/test_c_arithmetic native/test_c_engine \
	verdicts/test_process_settings verdicts/test_random_files
export OMP_NUM_THREADS ?= 1

.PHONY: demo install quick test test-oldest lint proofs coq-library docs bench mutants

demo: .venv/installed ## Install, then plan, run and certify the pendulum
	$(BIN)/certify run pendulum_ode
	@echo
	$(BIN)/certify check certify-out/pendulum_ode.run.json

install: .venv/installed

quick: lint ## Lint, types and the first test of each file, in under a minute
	$(BIN)/pytest -q -n auto --quick $(SLOW:%=--ignore=tests/%.py)

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal --durations 25

test-oldest: $(OLDEST)/installed ## A short set of tests, on the lowest versions allowed
	$(OLDEST)/bin/pytest -q -p no:cacheprovider -W ignore::DeprecationWarning @tests/oldest/selection.txt

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@# Radon only lists the functions of grade D or worse: it does not fail on them.
	dense=$$($(BIN)/radon cc --min D certify proofs_checks) && printf '%s' "$$dense" && test -z "$$dense"

proofs: ## Needs Coq, Coquelicot and Flocq
	proofs_checks/coq/verify.sh

coq-library: .venv/installed-dev ## What `certify prove` compiles on its first call
	$(BIN)/python -c 'from certify.proving.library import compiled; compiled()'

docs: .venv/installed-dev
	$(BIN)/sphinx-build -W --keep-going -b html docs build/docs

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks

mutants: .venv/installed-dev
	$(BIN)/python -m tests.mutation

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed

$(OLDEST)/installed: pyproject.toml tests/oldest/pins.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tests/oldest/pins.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --requirement $(OLDEST)/pins.txt --editable '.[all]' \
		hypothesis psutil pytest xlsxwriter
	@touch $@
