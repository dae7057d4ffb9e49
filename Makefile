BIN := .venv/bin
READY := .venv/.installed
# Each test process has one core, so threads inside BLAS would only compete.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

.PHONY: setup demo test test-slow audit coverage lint docs notebooks notebooks-refresh bench bench-r

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@sh scripts/create-venv.sh
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt \
		--config-settings editable_mode=compat -e ".[dev]"
	@touch $@

demo: $(READY)
	$(BIN)/censura analyze insulating-fluid-censored --family frechet --seed 1 \
		--prior "alpha=gamma(3,2)" --prior "beta=gamma(3,3)"
	$(BIN)/censura analyze bladder-cancer-censored --family enh --seed 1
	$(BIN)/censura analyze capacity-factors-1 --family topp-leone --seed 1 --prior reciprocal

test: $(READY)
	$(PYTEST)

test-slow: $(READY)
	$(PYTEST) -m slow -rP

# AUDIT takes the options of audit/run.py, such as --seed 2. It goes on where it was stopped.
audit: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m audit.run $(AUDIT)

coverage: $(READY)
	$(PYTEST) --cov --cov-report=term --cov-report=html:build/coverage

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p censura
	$(BIN)/lint-imports --no-cache

docs: $(READY)
	$(BIN)/python -m scripts.manual

notebooks: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python scripts/run_notebooks.py notebooks/*.ipynb

notebooks-refresh: $(READY)
	$(BIN)/python scripts/run_notebooks.py --store notebooks/*.ipynb

# The peers have requirements of their own, so they get an environment of their own.
.venv-bench/.installed: pyproject.toml
	@sh scripts/create-venv.sh .venv-bench
	.venv-bench/bin/python -m pip install --quiet "pip>=25.1"
	.venv-bench/bin/python -m pip install --quiet -c constraints.txt --group bench \
		--config-settings editable_mode=compat -e .
	@touch $@

# PARTS chooses among peers, bayes, composed, reading, release and commands. WRITE=1 updates the manual.
bench: .venv-bench/.installed
	.venv-bench/bin/python benchmarks/run.py $(PARTS) $(if $(WRITE),--write)

# R for the benchmark. Without it, an Rscript on PATH serves, or R's rows are skipped.
bench-r:
	micromamba create --yes --prefix "$(CURDIR)/.r-bench" --override-channels --channel conda-forge \
		r-base r-survival r-flexsurv
