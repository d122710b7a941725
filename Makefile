PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-fast lint bench docs site wheel
.PRECIOUS: $(VENV)/installed-%

demo: $(VENV)/installed-plot
	$(BIN)/python examples/zoo_dendrograms.py build/demo
	$(BIN)/treeops dist build/demo/average.nwk build/demo/ward.nwk
	$(BIN)/treeops draw build/demo/average.nwk build/demo/ward.nwk -o build/demo/zoo.png
	$(BIN)/treeops draw build/demo/average.nwk build/demo/ward.nwk -o build/demo/path.html
	@echo "The tanglegram is build/demo/zoo.png, and build/demo/path.html plays the path."

test: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-fast: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

wheel: $(VENV)/installed-plot
	$(BIN)/python build_wheel.py dist

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks --write $(TABLES)

docs: $(VENV)/installed-plot
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/gallery.py

site: $(VENV)/installed-site
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
