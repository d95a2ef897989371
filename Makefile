# Each target sets up its own environment, in $(VENV), from $(PYTHON).
PYTHON ?= python3
VENV ?= .venv
TESTS ?= tests
BIN := $(VENV)/bin
KERNELS := $(wildcard netdyn/_kernels/*.pyx netdyn/_kernels/*.pxd netdyn/_kernels/*.h)

.PHONY: example test validate lint benchmark catalogue

example: $(VENV)/has-package
	$(BIN)/python -m examples.first_fit

test: $(VENV)/has-package $(VENV)/has-test
	$(BIN)/python -m pytest -n auto $(TESTS)

validate: $(VENV)/has-package $(VENV)/has-test
	$(BIN)/python -m pytest -n auto -m validation -rP $(TESTS)

lint: $(VENV)/has-package $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/has-package $(VENV)/has-test
	$(BIN)/python -m benchmarks.speed

catalogue: $(VENV)/has-package
	$(BIN)/python -m docs.make_catalogue

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Installs an extra's requirements alone, so as not to compile the kernels again.
$(VENV)/has-%: pyproject.toml | $(VENV)/has-package
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
