PYTHON ?= python3
DEMO := .venv-demo
APP := .venv-app
DEV := .venv

.PHONY: demo app test lint docs bench accuracy train clean

demo: $(DEMO)/.installed
	$(DEMO)/bin/python examples/quick_start.py

app: $(APP)/.installed
	$(APP)/bin/xsolar app

test: $(DEV)/.installed
	OPENBLAS_NUM_THREADS=1 $(DEV)/bin/python -m pytest -n 2 --dist worksteal

lint: $(DEV)/.installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

docs: $(DEV)/.installed
	$(DEV)/bin/mkdocs build --strict

bench: $(DEV)/.installed
	$(DEV)/bin/python -m tests.benchmarks.verbs
	$(DEV)/bin/python -m tests.benchmarks.speed
	$(DEV)/bin/python -m tests.benchmarks.scale

accuracy: $(DEV)/.installed
	$(DEV)/bin/python -m tests.benchmarks.accuracy
	$(DEV)/bin/python -m tests.benchmarks.uncertainty
	$(DEV)/bin/python -m tests.benchmarks.checking
	$(DEV)/bin/python -m tests.benchmarks.filling
	$(DEV)/bin/python -m tests.benchmarks.maps
	$(DEV)/bin/python -m tests.benchmarks.tilt

train: $(DEV)/.installed
	OPENBLAS_NUM_THREADS=1 $(DEV)/bin/python -m training
	$(DEV)/bin/python -m tests.benchmarks.worldwide
	$(DEV)/bin/python -m training.background
	$(DEV)/bin/python -m tests.benchmarks.background

clean:
	rm -rf $(DEMO) $(APP) $(DEV) site dist

$(DEMO)/.installed: EXTRAS := [report]
$(APP)/.installed: EXTRAS := [app]
$(DEV)/.installed: EXTRAS := [dev]

%/.installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@
