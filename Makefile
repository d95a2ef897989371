# Each target sets up its own environment, in $(VENV), from $(PYTHON).
PYTHON ?= python3
VENV ?= .venv
TESTS ?= tests
# Paths stay relative, since make splits those with a space.
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal
KERNELS := $(shell find netdyn/_kernels -name "*.pyx" -o -name "*.pxi" -o -name "*.h" -o -name spec.py)
KERNEL_TESTS := $(patsubst %,tests/test_%.py,classes effects ergm_chains ergm_spaces exact generalised \
	imputation kinds paths refusals rejection tergm_terms terms valued_chains)

.PHONY: example test test-slow validate lint docs pages benchmark sanitize vectors lowest dist

example: $(VENV)/has-package
	$(BIN)/python -m examples.first_fit

test: $(VENV)/has-package $(VENV)/has-test
	$(PYTEST) $(TESTS)

test-slow: $(VENV)/has-package $(VENV)/has-test
	$(PYTEST) -m "slow and not validation" $(TESTS)

validate: $(VENV)/has-package $(VENV)/has-test
	$(PYTEST) -m validation -rP $(TESTS)

lint: $(VENV)/has-package $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-package $(VENV)/has-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env docs build/html

# Rewrites the catalogues, and the output and the pictures of the manual's examples.
pages: $(VENV)/has-package $(VENV)/has-docs
	$(BIN)/python -m docs.catalogue
	$(BIN)/python -m docs.examples

benchmark: $(VENV)/has-package $(VENV)/has-test
	$(BIN)/python -m benchmarks

# A copy with bounds checks, AddressSanitizer and UBSan. It needs GCC on Linux.
sanitize: $(VENV)/has-package $(VENV)/has-test
	rm -rf build/checked && mkdir -p build/checked
	cp -R netdyn tests examples setup.py pyproject.toml README.md LICENSE build/checked
	rm -f build/checked/netdyn/_kernels/*/*.so
	$(BIN)/python -m pip install --quiet "setuptools>=77" "Cython>=3.1"
	cd build/checked && NETDYN_CHECKED=1 "$(abspath $(BIN))/python" setup.py --quiet build_ext --inplace
	cd build/checked && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		"$(abspath $(BIN))/python" -m pytest -n auto --capture=sys -m "not validation" $(KERNEL_TESTS)

# The vector code with other compilers, and on other processors under QEMU. The script lists its needs.
vectors:
	tests/vectors/run

# The tests, with every dependency at its lower bound. PYTHON must be 3.11.
lowest:
	"$(PYTHON)" -m venv --clear .venv-lowest
	"$(PYTHON)" .ci/requirements.py --lowest all > .venv-lowest/lowest.txt
	PIP_CONSTRAINT=.venv-lowest/lowest.txt $(MAKE) test test-slow VENV=.venv-lowest

dist: | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet build
	$(BIN)/python -m build

$(VENV)/pyvenv.cfg:
	"$(PYTHON)" -m venv $(VENV)

$(VENV)/has-package: pyproject.toml setup.py $(KERNELS) | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(VENV)/has-package
	$(BIN)/python .ci/requirements.py $* > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
