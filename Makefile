# `make demo` and `make test` set up .venv by themselves. PYTHON picks the interpreter for it.
PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find poslp -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h')

.PHONY: demo test lint mutants bench clean

demo: .venv/built
	$(BIN)/poslp solve examples/stations.txt

test: .venv/test
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" $(BIN)/cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

# Lists the changes to the judges and the verifier that no quick test notices. `mutmut show NAME` prints one.
mutants: .venv/mutants
	rm -rf mutants
	OMP_NUM_THREADS=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/mutmut run $(if $(JOBS),--max-children $(JOBS))
	$(BIN)/mutmut results

bench: .venv/bench
	$(BIN)/python -m bench.suite $(if $(DATA),--data $(DATA))

clean:
	rm -rf .venv build dist mutants wheelhouse poslp.egg-info $(shell find poslp -name '*.so')

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --upgrade "pip>=25.1"

# setuptools warns of every editable install, about a clash of names that this layout does not have.
.venv/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	PYTHONWARNINGS="ignore:Editable installation" $(BIN)/python -m pip install -q -e .
	touch $@

# A dependency group of pyproject.toml.
.venv/test .venv/lint .venv/mutants .venv/bench: .venv/built
	$(BIN)/python -m pip install -q --group $(@F)
	touch $@
