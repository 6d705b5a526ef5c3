# Every target creates .venv if it is missing. Choose its interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin

PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	--numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo docs headlines lint lock test test-all test-device test-torch test-oldest

demo: .venv/.installed
	$(BIN)/feasvqc solve examples/depots.csv --problem facility --seed 0
	@echo
	$(BIN)/python examples/on_lightning.py

test: .venv/.installed-dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

docs: .venv/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# PennyLane's own suite for devices. It looks for pytest on the PATH.
test-device: .venv/.installed-dev
	for shots in None 20000; do \
		PATH="$(CURDIR)/$(BIN):$$PATH" pl-device-test --device feasvqc.sparse --shots $$shots \
			-q --disable-warnings -p no:cacheprovider || exit; \
	done

# PyTorch is no dependency, since its default build for Linux brings gigabytes of CUDA. pip takes
# the CPU build wherever an index offers it; name PyTorch's own in PIP_EXTRA_INDEX_URL.
test-torch: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet torch==2.13.0
	$(BIN)/python -c 'import torch; print("PyTorch", torch.__version__)'
	CUDA_VISIBLE_DEVICES= $(BIN)/python -m pytest tests -k pytorch

# The oldest versions that pyproject.toml allows, with Catalyst, which needs the oldest JAX.
OLDEST ?= .venv-oldest
CORE_TESTS := tests/test_catalyst.py tests/ansatz/test_families.py tests/vqe/test_energy.py \
	tests/ansatz/test_distribution.py tests/guarded/test_distribution.py tests/vqe/test_data.py \
	tests/vqe/test_trainers.py tests/qaoa tests/cli/test_commands.py tests/plots tests/io/test_workbooks.py \
	tests/templates/test_pennylane_tools.py::test_metric_tensors_under_jax

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -c "import catalyst"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(OLDEST)/bin/python -m pytest -q --disable-warnings \
		--numprocesses auto --maxprocesses 4 --dist worksteal $(CORE_TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The README's table, row by row, in about an hour. DATA and QAPLIB are folders of instances.
DATA ?= ../shared/data
headlines: .venv/.installed-dev
	$(BIN)/python experiments/instances.py --data "$(DATA)"
	$(BIN)/python experiments/energy_speed.py
	$(BIN)/python experiments/speed_targets.py untuned-qap untuned-tsp large-tsp large \
		--data "$(DATA)" $(if $(QAPLIB),--qaplib "$(QAPLIB)")
	$(BIN)/python experiments/guarded_targets.py --parts targets --jobs 2 --data "$(DATA)"
	$(BIN)/python experiments/gas_targets.py --data "$(DATA)"
	$(BIN)/python experiments/nakada.py --only "feasible, COBYLA"

# The newest versions that pyproject.toml allows, from an environment of their own.
lock:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && $(PYTHON) -m venv "$$scratch" && \
	"$$scratch/bin/pip" install --quiet --editable ".[dev]" && \
	"$$scratch/bin/pip" freeze --exclude-editable > requirements-dev.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "feasvqc needs Python 3.11 or later")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/pip || $(BIN)/python -m ensurepip --default-pip

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml requirements-dev.lock | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.lock --editable ".[dev]"
	@touch .venv/.installed $@

$(OLDEST)/.installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/pins.txt \
		--editable ".[catalyst]" hypothesis pandas pytest pytest-xdist
	@touch $@
