PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench docs
.PRECIOUS: $(VENV)/installed-%

demo: $(VENV)/installed-plot $(VENV)/kernels
	$(BIN)/python examples/zoo_dendrograms.py build/demo
	$(BIN)/treeops dist build/demo/average.nwk build/demo/ward.nwk
	$(BIN)/treeops draw build/demo/average.nwk build/demo/ward.nwk -o build/demo/zoo.png
	$(BIN)/treeops draw build/demo/average.nwk build/demo/ward.nwk -o build/demo/path.html
	@echo "The tanglegram is build/demo/zoo.png, and build/demo/path.html plays the path."

test: $(VENV)/installed-test $(VENV)/kernels
	$(BIN)/pytest

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-bench $(VENV)/kernels
	$(BIN)/python -m benchmarks --write $(TABLES)

docs: $(VENV)/installed-plot $(VENV)/kernels
	$(BIN)/python docs/generate.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

# numba does not notice when a helper that a cached kernel calls changes in another file.
$(VENV)/kernels: $(shell grep -rl --include='*.py' -e treeops.compiled -e 'import numba' treeops) | $(BIN)/python
	@find treeops -name '*.nb[ic]' -delete
	@touch $@
