# Every target sets up .venv by itself. ARGS passes settings, as in ARGS="replications=50 n_jobs=8".
PYTHON ?= python3
VENV ?= .venv
ARGS ?=
CLUSTER ?=

BIN := $(VENV)/bin
RUN = $(BIN)/bar-sim run $(if $(CLUSTER),cluster=$(CLUSTER)) $(ARGS)
STUDIES := $(subst _,-,$(basename $(notdir $(sort $(wildcard conf/experiment/*.yaml)))))
ANALYSES := sun2022-table3 sun2022-table4 chan2024-table6 du2021-table5 cai2009-figures

# What results/ holds. NAME-described is NAME with procedure=described. The retired studies decide
# nothing any more, and run only by name.
RETIRED := chan2024-gcv chan2024-corrected-groups
PRINTED := $(filter-out %-authors,$(filter chan2024-table% du2021-table% sun2022-table%,$(STUDIES)))
KEPT_STUDIES := $(filter-out $(RETIRED),$(STUDIES)) $(addsuffix -described,$(PRINTED))
KEPT_ANALYSES := $(ANALYSES) sun2022-table3-described
PAPERS := sun2022 du2021 chan2024 cai2009
BEYOND := $(filter beyond-%,$(STUDIES)) sun2022-theorem3
of_paper = $(filter $(1)-%,$(KEPT_STUDIES) $(KEPT_ANALYSES))
folder = results/$(subst -,_,$(1))
name = $(subst -,_,$(patsubst %-described,%,$(1)))
procedure = $(if $(filter %-described,$(1)),procedure=described)
script = $(BIN)/python experiments/$(call name,$(1)).py $(call procedure,$(1))
# `make all` passes over what has not changed, unless FORCE is set or ARGS asks for other results.
FORCE ?= $(filter-out n_jobs=% shards=% scheduler=% slurm.% hydra.%,$(ARGS))
unless_same = $(if $(FORCE),,$(1) 2>/dev/null ||)
# What an extra installs: $(call with,data) as a prerequisite. A launcher needs the cluster extra.
with = $(addprefix $(VENV)/.with-,$(1)) $(VENV)/.built
CORE := setup.py $(wildcard $(addprefix bar_sim/*/*.,pyx pxd h))
READY := $(VENV)/.ready $(VENV)/.built $(if $(CLUSTER),$(call with,cluster))

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help tables beyond $(PAPERS) demo test test-slow test-checked test-slurm lint fuzz docs all check-results report bench bench-scale \
	inferred-settings sun2022-misses $(STUDIES) $(ANALYSES) $(addprefix chan2024-table,2 4 8 10) cai2009-simulation

# The CPU time that these results took, as their folders have recorded it.
cost = $$(cat /dev/null $(foreach one,$(1),$(wildcard $(call folder,$(one))/provenance.json)) | \
	awk '/cpu_seconds/ {s += $$2; n++} END {if (n == $(words $(1))) printf "(%.0f CPU minutes)", s / 60 + 0.5}')
help:
	@echo 'The four papers'
	@echo '  demo           a small Table 1 of Sun et al., beside the printed one (seconds)'
	@echo "  tables         all their printed simulation tables $(call cost,$(PRINTED))"
	@echo "  sun2022        Sun et al., on right-censored times: tables, real data and side studies $(call cost,$(call of_paper,sun2022))"
	@echo "  du2021         the same for Du et al., on interval-censored times $(call cost,$(call of_paper,du2021))"
	@echo "  chan2024       the same for Chan et al., on recurrent events and death $(call cost,$(call of_paper,chan2024))"
	@echo "  cai2009        our designs for Cai et al., on Gehan's loss $(call cost,$(call of_paper,cai2009))"
	@echo 'All the results'
	@echo "  beyond         the questions that the papers leave open $(call cost,$(BEYOND))"
	@echo "  all            redo what has changed; FORCE=1 redoes everything $(call cost,$(KEPT_STUDIES) $(KEPT_ANALYSES))"
	@echo '  check-results  recompute the first fits of every result, and name what changed (minutes)'
	@echo '  report         results/report.html and results/README.md (a minute)'
	@echo 'Development'
	@echo '  test, lint     the quick tests; ruff, cython-lint and mypy (minutes)'
	@echo '  test-slow      whole studies, R and a browser (a quarter of an hour); test-slurm needs a running Slurm'
	@echo '  test-checked   the quick tests on a core that checks its indexes; CHECKED=address adds a sanitiser'
	@echo '  docs           the manual as a site, in site/ (minutes)'
	@echo '  fuzz           formulas, row filters and saved fits (half an hour)'
	@echo '  bench          our speed beside the peers (half an hour); bench-scale: the runner and large inputs'
	@echo 'One study or analysis. `bar-sim list` describes the studies, and results/README.md has their costs'
	@echo '$(STUDIES) $(addprefix chan2024-table,2 4 8 10) cai2009-simulation $(ANALYSES)' | fold -sw 98 | sed 's/^/  /'
	@echo 'Each takes settings, as in ARGS="replications=50 n_jobs=8" or ARGS=procedure=described. A run with'
	@echo 'other settings goes to results/runs/, and never over a committed result. CLUSTER=slurm submits it.'

# The tools to build with stay in the environment, so that only what has changed is built again.
INSTALL = $(BIN)/pip install --quiet --no-build-isolation --editable
# Byte-compiling every module would double the time to install. The tests compile those they use.
$(VENV)/.with-test: INSTALL = $(BIN)/pip install --quiet --no-build-isolation --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['build-system']['requires'], sep='\n')" > $@.txt
	$(BIN)/pip install --quiet --no-compile --requirement $@.txt
	@touch $@

$(VENV)/.built: $(CORE) $(VENV)/.tools
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.ready: pyproject.toml | $(VENV)/.built
	$(INSTALL) .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(VENV)/.built
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.ready

demo: $(READY)
	$(BIN)/bar-sim run experiment=sun2022_table1 replications=100 model=1 'p=[10,80]' $(ARGS)

test: $(call with,test)
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

test-slow: $(call with,dev cluster)
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow $(ARGS)

# In a copy, so that the checkout keeps its quick build. CHECKED=address adds AddressSanitizer.
CHECKED ?= 1
# Recording the stack of every allocation is slow. Raise malloc_context_size to see them in a report.
SANITISER = ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)"
test-checked: $(call with,test)
	mkdir -p build/checked-$(CHECKED)
	rm -rf $(addprefix build/checked-$(CHECKED)/,bar_sim tests)
	git ls-files | tar -cT - | tar -xC build/checked-$(CHECKED)
	cd build/checked-$(CHECKED) && export PYTHONPATH=$$PWD && \
		BAR_SIM_CHECKED=$(CHECKED) $(abspath $(BIN))/python setup.py --quiet build_ext --inplace && \
		$(if $(filter address,$(CHECKED)),$(SANITISER)) $(abspath $(BIN))/pytest -q -n 2 --dist worksteal \
		-W error::pytest.PytestUnraisableExceptionWarning $(ARGS)

test-slurm: $(call with,dev cluster)
	$(BIN)/pytest -q -m slurm $(ARGS)

lint: $(call with,dev)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(CORE))
	$(BIN)/mypy

fuzz: $(call with,fuzz)
	for target in formula filter saved; do \
		$(BIN)/python fuzz/run.py $$target -max_total_time=600 -timeout=20 $(ARGS) || exit 1; done

docs: $(call with,docs data)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir $(VENV)/doctrees --conf-dir docs . site

$(STUDIES): $(READY)
	$(RUN) experiment=$(subst -,_,$@)

tables: $(PRINTED)
beyond: $(BEYOND)
$(foreach one,$(PAPERS),$(eval $(one): $(addprefix update-,$(call of_paper,$(one)))))
$(PAPERS): FORCE = 1
chan2024-table2: chan2024-table1
chan2024-table4: chan2024-table3
chan2024-table8: chan2024-table7
chan2024-table10: chan2024-table9
cai2009-simulation: cai2009-oracle cai2009-versus-synthetic
sun2022-misses: sun2022-ablation sun2022-ablation-screening

$(ANALYSES): $(call with,data)
	$(call script,$@) $(ARGS)

inferred-settings: $(READY)
	$(BIN)/python experiments/inferred_settings.py

all: $(addprefix update-,$(KEPT_STUDIES) $(KEPT_ANALYSES)) inferred-settings report

$(addprefix update-,$(KEPT_STUDIES)): update-%: $(READY)
	@$(call unless_same,$(BIN)/bar-sim check $(call folder,$*)) \
		$(RUN) experiment=$(call name,$*) $(call procedure,$*) restart=true

# A script has no use for a study's other settings.
$(addprefix update-,$(KEPT_ANALYSES)): update-%: $(call with,data)
	@$(call unless_same,$(call script,$*) --check) \
		$(call script,$*) $(filter n_jobs=% seed=% replications=%,$(ARGS))

check-results: $(call with,data)
	@status=0; $(BIN)/bar-sim check $(foreach one,$(KEPT_STUDIES),$(call folder,$(one))) || status=1; \
		$(foreach one,$(KEPT_ANALYSES),$(call script,$(one)) --check || status=1;) exit $$status

report: $(READY)
	$(BIN)/bar-sim report $(if $(filter all,$(MAKECMDGOALS)),,$(ARGS))

# adelie needs NumPy 1, and so an environment of its own. Without it, its rows are skipped.
$(VENV)/adelie/.ready:
	$(PYTHON) -m venv $(@D)
	-$(@D)/bin/pip install --quiet adelie 'pandas<3'
	@touch $@

bench: $(call with,bench) $(VENV)/adelie/.ready
	ADELIE_PYTHON=$(VENV)/adelie/bin/python $(BIN)/python benchmarks/peers.py $(ARGS)

bench-scale: $(call with,data)
	$(BIN)/python benchmarks/scale.py $(ARGS)
