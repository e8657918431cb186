# Every target does its own set-up: an environment in .venv, the dependencies, the Cython build.

# PYTHON names the interpreter, if the first of these that is new enough is not the one wanted.
PYTHONS := python3 python3.14 python3.13 python3.12 python3.11 /opt/homebrew/bin/python3.14
CLIPS ?= ../shared/clips
# ARGS goes to the target's command, as in: make demo ARGS="--rate 64k"

BIN := .venv/bin
# On a Mac the newest release of a library may come without a wheel.
INSTALL := $(BIN)/python -m pip --disable-pip-version-check --quiet install --prefer-binary
PYTEST := $(BIN)/python -m pytest --dist loadfile
GET_PYTHON := $(if $(filter Darwin,$(shell uname)),Run 'brew install python@3.14',Install it)
NATIVE := $(shell find codec_ext -name '*.pyx' -o -name '*.px[di]' -o -name '*.[ch]')

.PHONY: demo install install-dev test test-slow lint fuzz benchmark clean

demo: .venv/installed
	$(BIN)/backcloth demo $(ARGS)

install: .venv/installed

install-dev: .venv/installed-dev

test: .venv/installed-dev
	$(PYTEST) -n 3 -m "not slow" $(ARGS)

test-slow: .venv/installed-dev
	$(PYTEST) -n 2 -m slow $(ARGS)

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
	@for python in $(or $(PYTHON),$(PYTHONS) "$$(uv python find '>=3.11' 2>/dev/null)"); do \
		"$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && \
			exec "$$python" -m venv .venv; \
	done; \
	echo "Backcloth needs Python 3.11 or newer. $(GET_PYTHON), or name one: make PYTHON=..." >&2; \
	exit 1
	$(INSTALL) 'setuptools>=77,<85' 'Cython>=3.1,<3.4'
	@touch $@

.venv/installed: .venv/created pyproject.toml setup.py $(NATIVE)
	@echo "Installing and compiling. The first time takes a few minutes."
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

.venv/installed-dev: .venv/created pyproject.toml setup.py $(NATIVE)
	@echo "Installing and compiling. The first time takes a few minutes."
	$(INSTALL) --no-build-isolation --editable '.[dev]'
	@touch .venv/installed $@
