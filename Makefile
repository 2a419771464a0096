PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/ready
SNAKEMAKE := $(BIN)/snakemake --quiet rules host --cores $(CORES)

.PHONY: run paper utility test test-slurm lint bench schema lock

run: $(READY)
	$(SNAKEMAKE) --configfile config/demo.yaml
	@echo "Results: results/demo"

paper: $(READY)
	$(SNAKEMAKE) --configfile config/paper.yaml
	$(SNAKEMAKE) --configfile config/paper.yaml --report results/paper/report.html
	@echo "Report: results/paper/report.html"

# PUBLISHED names a table of published values to draw as well: see docs/wide-circuits.md.
utility: $(READY)
	$(SNAKEMAKE) --configfile config/utility.yaml
	$(BIN)/python -m vncdr.report.utility results/utility $(if $(PUBLISHED),--published "$$PUBLISHED")

test: $(READY) .venv/oldest/ready
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# The oldest client of IBM's that we support, for the tests to put first on their path.
.venv/oldest/ready: envs/oldest.lock | $(READY)
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target $(@D) --requirement $<
	@touch $@

test-slurm: $(READY)
	$(BIN)/pytest -q tests/slurm/on_real_slurm.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Options go in BENCH, as in: make bench BENCH="--quick noisy exact"
bench: $(READY) .venv-peers/ready
	$(BIN)/python -m benchmarks.speed $(BENCH)

# The peers never share our environment: they are no dependency, and Mitiq is under the GPL.
.venv-peers/ready: envs/peers.lock | $(READY)
	$(BIN)/python -m venv --clear .venv-peers
	.venv-peers/bin/python -m pip install --quiet --no-deps --requirement envs/peers.lock
	@touch $@

schema: $(READY)
	$(BIN)/python -m vncdr.config.export > workflow/schemas/config.schema.json

lock: $(READY)
	{ head -n 1 envs/requirements.lock; $(BIN)/pip freeze --exclude-editable; } > .venv/lock
	mv .venv/lock envs/requirements.lock

$(READY): envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "vncdr needs Python 3.11 or newer, and '$(PYTHON)' is: $$($(PYTHON) --version 2>&1)."; \
	  echo "Name a newer one, as in: make run PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m vncdr.warm_up
	@touch $@
