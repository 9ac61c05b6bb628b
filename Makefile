# Each target first makes its own environment in $(VENV), with Blender as a Python module.
# Python 3.11 gets Blender 4.5 LTS, and Python 3.13 gets Blender 5.2 LTS.

VENV ?= .venv
PYTHON ?= $(shell tools/find_python.sh 3.11 || tools/find_python.sh 3.13)
TESTS ?=

RUN := $(VENV)/bin/python
PIP := $(RUN) -m pip install --quiet --disable-pip-version-check

.PHONY: demo test quick lint pytest test-windows test-arm extension bench experiments

demo: $(VENV)/.product
	$(RUN) examples/demo.py output

test: lint pytest

quick: $(VENV)/.tests
	$(RUN) -m pytest tests/test_layout.py tests/solver/admm tests/solver/simulation/test_terms.py \
		tests/solver/shape/test_terms.py tests/addon/presets tests/addon/released \
		tests/addon/simulation/test_directing.py

lint: $(VENV)/.tests $(VENV)/.checker
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) tools/typecheck.py $(VENV)/checker

pytest: $(VENV)/.tests
	$(RUN) -m pytest $(TESTS)

test-windows test-arm: $(VENV)/.product
	$(RUN) tools/platforms.py $(@:test-%=%) $(VENV)/platforms

extension: $(VENV)/.product
	$(RUN) tools/build_extension.py

bench: $(VENV)/.tests
	$(PIP) --editable ".[blender,test,bench]"
	$(RUN) -m benchmarks

experiments: $(VENV)/.tests
	$(RUN) -m benchmarks.experiments

$(VENV)/.product: pyproject.toml
	@test -n "$(PYTHON)" || { echo "Blender's module needs Python 3.11 or 3.13." >&2; exit 1; }
	test -x $(RUN) || "$(PYTHON)" -m venv $(VENV)
	@echo "Installing Blender and the solver's libraries, which takes a minute or two."
	$(PIP) --editable ".[blender]"
	touch $@

$(VENV)/.tests: $(VENV)/.product
	$(PIP) --editable ".[blender,test]"
	touch $@

# Blender's stubs would hide the real bpy, so they get a folder that only mypy sees.
$(VENV)/.checker: $(VENV)/.product
	$(PIP) --upgrade --target $(VENV)/checker "mypy==2.5.*" fake-bpy-module-4.5
	touch $@
