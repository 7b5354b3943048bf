# Needs only Python 3.11 to 3.14 and make. uv goes into .tools, and installs the locked packages into .venv.
PYTHON ?= python3
QUALITY ?= standard
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: book pdf links test test-slow test-all test-lowest lint wheel setup compiled lock

book: compiled
	$(BIN)/irs build --quality $(QUALITY) $(ARGS)

pdf: compiled
	$(BIN)/irs build --quality $(QUALITY) --pdf $(ARGS)

links: compiled
	$(BIN)/jupyter-book build . --builder linkcheck

test: compiled
	$(BIN)/pytest -n 2 -m "not slow and not weekly" $(ARGS)

# These tests often wait for a kernel or the browser, so a third worker keeps two cores busy.
test-slow: compiled
	$(BIN)/pytest -n 3 -m "slow and not weekly" $(ARGS)

test-all: compiled
	$(BIN)/pytest -n 2 $(ARGS)
	.ci/lowest

test-lowest: setup
	.ci/lowest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: setup
	.ci/wheel

setup: .venv/.installed

# Where Python may not write bytecode, as in many containers, every kernel would compile the package anew.
compiled: setup
	$(BIN)/python -m compileall -q irs

lock: $(UV)
	$(UV) lock

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --python "$$($(PYTHON) -c 'import sys; print(sys.executable)')"
	touch $@

$(UV):
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("irs needs Python 3.11 to 3.14. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet "uv>=0.13,<0.14"
