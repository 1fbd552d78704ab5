JOB ?= jobs/neon.toml
BIN := .venv/bin
# Open MPI starts one rank on each core, and runs as root only when told to.
MPIRUN ?= mpirun $(if $(filter 0,$(shell id -u)),--allow-run-as-root) $(if $(RANKS),-n $(RANKS) --oversubscribe)

.PHONY: setup setup-slurm run test lint validate bench

setup:
	scripts/setup.sh
	@touch .venv/.setup

# Only the tests of slurm/ need this.
setup-slurm:
	scripts/system-packages.sh slurmctld slurmd slurm-client munge

run: .venv/.setup
	$(MPIRUN) $(BIN)/hpcpot run $(JOB)

test: .venv/.dev
	scripts/loopback-only.sh $(BIN)/pytest --numprocesses=2 --dist=loadfile $(PYTEST_ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: .venv/.dev
	scripts/loopback-only.sh $(BIN)/pytest -m validate --timeout=7200 -s $(PYTEST_ARGS)

bench: .venv/.dev
	$(BIN)/python -m benchmarks.triplets
	$(BIN)/python -m benchmarks.quadruplets
	$(BIN)/python -m benchmarks.lowdin

.venv/.setup: pyproject.toml scripts/setup.sh
	@$(MAKE) --no-print-directory setup

.venv/.dev: .venv/.setup
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
