# Every target does its own set-up: an environment in .venv, the dependencies, the Cython build.

PYTHON ?= python3
CLIPS ?= ../shared/clips
# ARGS goes to the target's command, as in: make demo ARGS="--rate 64k"

BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
NATIVE := $(shell find codec_ext -name '*.pyx' -o -name '*.px[di]' -o -name '*.[ch]')

.PHONY: demo install test test-slow lint fuzz benchmark clean

demo: .venv/installed
	$(BIN)/backcloth demo $(ARGS)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/python -m pytest -m "not slow" $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -m slow $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter-out %.c %.h,$(NATIVE))
	$(BIN)/mypy
	$(BIN)/python .ci/check_imports.py

fuzz: .venv/installed-dev
	PYTHON=$(BIN)/python bash tests/fuzz/run $(ARGS)

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.yardstick $(CLIPS) $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find codec_ext -name '*.so' -delete

# The build tools stay in the environment, so that a rebuild compiles only what changed.
.venv/created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("Backcloth needs Python 3.11 or newer. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PIP) install 'setuptools>=77' 'Cython>=3.1'
	@touch $@

.venv/installed: .venv/created pyproject.toml setup.py $(NATIVE)
	@echo "Installing and compiling. The first time takes a few minutes."
	$(PIP) install --no-build-isolation --editable .
	@touch $@

.venv/installed-dev: .venv/created pyproject.toml setup.py $(NATIVE)
	@echo "Installing and compiling. The first time takes a few minutes."
	$(PIP) install --no-build-isolation --editable '.[dev]'
	@touch .venv/installed $@
