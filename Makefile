# `make demo` and `make test` install what they need into .venv on first use.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# The source as it is installed, with offline/ inside scorefollow/. Checkers follow imports only in that shape.
TREE := build/tree
# Without the caches, which `compiled` writes while `lint` copies.
PACK := tar --exclude=__pycache__ -cf -
# Python compiles what the tests import, and keeps it. pip would compile all that it installs.
export PYTHONDONTWRITEBYTECODE :=
FOR_TESTS := -m pip install --quiet --no-compile --editable

.PHONY: demo test compiled lint format install system-packages clean

demo: $(VENV)/.base
	"$(BIN)/scorefollow" demo

# A file's tests stay on one worker, so that its browser, server or recording is made once.
# The workers fill the cores, and BLAS's idle threads would spin on them.
test:
	$(MAKE) --no-print-directory --jobs=2 lint compiled
	PATH="$(BIN):$$PATH" OPENBLAS_NUM_THREADS=1 \
		"$(BIN)/python" -m pytest --numprocesses=auto --dist=loadfile $(PYTEST_ARGS)

compiled: $(VENV)/.test
	"$(BIN)/python" -m compileall -q scorefollow offline config
	"$(BIN)/python" -m tests.compile_kernels
	"$(BIN)/python" -m tests.sound.plugins

lint: $(VENV)/.test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf $(TREE) && mkdir -p $(TREE)
	$(PACK) pyproject.toml scorefollow training | tar -xf - -C $(TREE)
	$(PACK) offline config | tar -xf - -C $(TREE)/scorefollow
	cd $(TREE) && "$(BIN)/mypy" --cache-dir "$(CURDIR)/.mypy_cache" .
	cd $(TREE) && for system in win32 darwin; do \
		"$(BIN)/mypy" --platform $$system --cache-dir "$(CURDIR)/.mypy_cache/$$system" scorefollow || exit 1; done
	cd $(TREE) && "$(BIN)/lint-imports" --no-cache

format: $(VENV)/.test
	"$(BIN)/ruff" check --fix-only --quiet .
	"$(BIN)/ruff" format .

# With microphones and MIDI ports.
install: $(VENV)/.base
	sh .ci/system-packages live
	"$(BIN)/python" -m pip install --quiet --editable ".[live]"

system-packages:
	sh .ci/system-packages test

clean:
	rm -rf .venv build dist *.egg-info .mypy_cache .ruff_cache .pytest_cache .hypothesis

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON")'
	$(PYTHON) -m venv "$(VENV)" || { sh .ci/system-packages venv && $(PYTHON) -m venv "$(VENV)"; }
	touch "$@"

$(VENV)/.base: pyproject.toml | $(VENV)/.created
	"$(BIN)/python" -m pip install --quiet --editable .
	touch "$@"

# These need no system package, so they can be installed while those are.
$(VENV)/.tools: pyproject.toml | $(VENV)/.created
	"$(BIN)/python" $(FOR_TESTS) ".[cluster,plugins,test]"
	touch "$@"

$(VENV)/.test: $(VENV)/.tools | system-packages
	"$(BIN)/python" $(FOR_TESTS) ".[live,cluster,plugins,test]"
	touch "$@" "$(VENV)/.base"
