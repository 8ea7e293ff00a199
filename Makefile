# Every target sets up .venv by itself. ARGS passes settings, as in ARGS="replications=50 n_jobs=8".
PYTHON ?= python3
VENV ?= .venv
ARGS ?=
CLUSTER ?=

BIN := $(VENV)/bin
RUN = $(BIN)/bar-sim run $(if $(CLUSTER),cluster=$(CLUSTER)) $(ARGS)
# A script in experiments/ has no use for a study's settings, so `make all` passes it these alone.
SCRIPT_ARGS = $(if $(filter all,$(MAKECMDGOALS)),$(filter n_jobs=% seed=% replications=%,$(ARGS)),$(ARGS))
STUDIES := $(subst _,-,$(basename $(notdir $(sort $(wildcard conf/experiment/*.yaml)))))
ANALYSES := sun2022-table3 sun2022-misses chan2024-table6 du2021-table5 cai2009-figures
# What an extra installs: $(call with,data) as a prerequisite. A launcher needs the cluster extra.
with = $(addprefix $(VENV)/.with-,$(1))
READY := $(VENV)/.ready $(if $(CLUSTER),$(call with,cluster))

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help demo test test-slurm lint all report bench bench-scale inferred-settings $(STUDIES) \
	$(ANALYSES) $(addprefix chan2024-table,2 4 8 10) cai2009-simulation

help:
	@echo 'demo         a small Table 1 of Sun et al., beside the printed one'
	@echo 'test         the tests (test-slurm: on a running Slurm; lint: ruff and mypy)'
	@echo 'all          everything in results/; CLUSTER=slurm submits the studies'
	@echo 'report       results/report.html and results/README.md'
	@echo 'bench        our speed beside the peers (bench-scale: the runner and large inputs)'
	@echo 'Simulations: $(STUDIES) $(addprefix chan2024-table,2 4 8 10) cai2009-simulation' | fold -sw 100
	@echo 'Analyses:    $(ANALYSES)'
	@echo 'Each takes settings, as in ARGS="replications=50 n_jobs=8".'

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.with-%: $(VENV)/.ready
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

demo: $(READY)
	$(BIN)/bar-sim run experiment=sun2022_table1 replications=100 model=1 'p=[10,80]' $(ARGS)

test: $(call with,dev cluster)
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

test-slurm: $(call with,dev cluster)
	$(BIN)/pytest -q -m slurm $(ARGS)

lint: $(call with,dev)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(STUDIES): $(READY)
	$(RUN) experiment=$(subst -,_,$@)

chan2024-table2: chan2024-table1
chan2024-table4: chan2024-table3
chan2024-table8: chan2024-table7
chan2024-table10: chan2024-table9
cai2009-simulation: cai2009-oracle cai2009-versus-synthetic

$(ANALYSES): $(call with,data)
	$(BIN)/python experiments/$(subst -,_,$@).py $(SCRIPT_ARGS)

inferred-settings: $(READY)
	$(BIN)/python experiments/inferred_settings.py

all: $(STUDIES) $(ANALYSES) inferred-settings report

report: $(READY)
	$(BIN)/bar-sim report $(if $(filter all,$(MAKECMDGOALS)),,$(ARGS))

bench: $(call with,bench)
	$(BIN)/python benchmarks/peers.py $(ARGS)

bench-scale: $(call with,data)
	$(BIN)/python benchmarks/scale.py $(ARGS)
