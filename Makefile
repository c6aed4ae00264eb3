# Each target does its own set-up in .venv.
PYTHON ?= python3
BIN := .venv/bin

# The oldest releases that pyproject.toml allows.
OLDEST_OPTUNA := optuna==4.5.0
OLDEST := numpy==2.0.2 $(OLDEST_OPTUNA) scikit-learn==1.6.0 scipy==1.15.0 threadpoolctl==3.5.0
PYTEST := -m pytest -q -n 2 --dist worksteal
# Packages are installed uncompiled, so each process that a test starts would compile them anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-oldest lint setup

demo: .venv/installed-detection
	$(BIN)/python examples/tune_detector.py

test: setup
	$(BIN)/python $(PYTEST)

# The detector needs torch, so its tests run in .venv, with the oldest Optuna first on the path.
test-oldest: .venv-oldest/installed .venv/oldest-optuna/installed
	.venv-oldest/bin/python $(PYTEST) $(addprefix tests/,samplers studies scheduling pruning peaks search plots)
	PYTHONPATH=.venv/oldest-optuna $(BIN)/python -m pytest -q tests/detection/tuning/test_two_steps.py \
		-k "ceiling or levelled"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

setup: .venv/tested-with

# No extra can hold these two: Ultralytics is AGPL, and OpenVINO would bring its telemetry package.
.venv/tested-with: .venv/installed-dev Makefile
	$(BIN)/python -m pip install --quiet --no-compile "ultralytics>=8.4.190,<8.5"
	$(BIN)/python -m pip install --quiet --no-compile --no-deps openvino
	touch $@

.venv/installed-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

.venv/oldest-optuna/installed: .venv/installed-dev Makefile
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --upgrade --target $(@D) $(OLDEST_OPTUNA)
	touch $@

.venv-oldest/installed: pyproject.toml Makefile
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --no-compile --editable ".[plot]" $(OLDEST) \
		hypothesis pytest pytest-xdist
	touch $@
