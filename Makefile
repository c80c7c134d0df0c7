# make reproduce    set up .venv, then run the paper's experiments
# make resume       the same, after a run was killed
# make test         set up .venv, then run the tests
# make lint         check style, types and the workflow
#
# CORES=4           how many cores to use
# ARGS="..."        more arguments for Snakemake, or for pytest
# PYTHON=python3.12 the Python from which .venv is made
#
# docs/install.md has the other targets. Paths are relative, so the folder may have any name.

PYTHON = python3
CORES = all
ARGS =
PYTHONS = python3.11 python3.12
CONDA = micromamba

RUN = .venv/bin/python
INSTALL = $(RUN) -m pip install --quiet --disable-pip-version-check --constraint requirements.txt
SNAKEMAKE = $(RUN) -m snakemake --cores $(CORES)
# ArviZ writes a file at its first import each day, and fails if two workers do so at once.
# Each worker has one core, so its libraries get one thread.
PYTEST = $(RUN) -W ignore -c "import arviz" && \
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest \
	--numprocesses $(CORES:all=logical) --maxprocesses 8 --dist loadgroup

.PHONY: reproduce resume test test-slow lint setup compile check-slurm check-recovery check-install check-conda pins
.NOTPARALLEL:

reproduce: setup
	$(SNAKEMAKE) $(ARGS) --rerun-incomplete

resume: setup
	$(SNAKEMAKE) $(ARGS) --unlock
	$(SNAKEMAKE) $(ARGS) --rerun-incomplete

test: compile
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: compile
	$(PYTEST) -m slow $(ARGS)

lint: .venv/has-tools
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow
	$(RUN) -m snakemake --lint

check-slurm: compile
	tests/opt_in/with_slurm.sh $(RUN) -m pytest tests/opt_in/check_slurm.py $(ARGS)

# The small disks are mounted where no other process sees them.
check-recovery: compile
	unshare --map-root-user --mount $(RUN) -m pytest tests/opt_in/check_recovery.py $(ARGS)

check-install: .venv/has-tools
	PYTHONS="$(PYTHONS)" $(RUN) -m pytest tests/opt_in/check_install.py $(ARGS)

check-conda: .venv/has-tools
	CONDA="$(CONDA)" $(RUN) -m pytest tests/opt_in/check_conda.py $(ARGS)

setup: .venv/has-workflow
	@$(RUN) -m compileall -q src

compile: setup .venv/has-tools
	$(RUN) -m poisson_bart.posterior.precompile

# Needs uv. Keeps each pin that still fits; ARGS=--upgrade takes the newest instead.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --quiet \
		--fork-strategy fewest --no-annotate --custom-compile-command "make pins" \
		--output-file requirements.txt $(ARGS)

.venv/bin/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || { \
		echo "This needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-workflow: pyproject.toml requirements.txt | .venv/bin/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable ".[workflow,stan,cluster,geo,parquet]"
	@touch $@

.venv/has-tools: .venv/has-workflow
	$(INSTALL) --editable ".[arviz,dev]"
	@touch $@
