# Each target works alone on a fresh Debian or Ubuntu machine: scripts/setup.sh installs what it needs.
VENV ?= .venv
BIN := $(VENV)/bin
SETUP := VENV=$(VENV) sh scripts/setup.sh
IN_PARALLEL := -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo site test test-bevy test-browser test-compilers test-fxc test-install test-lowest test-peers test-quick test-sweeps test-windows lint compilers measurements generated benchmarks

demo:
	@$(SETUP) demo
	$(BIN)/quatshade generate rotate slerp
	@echo
	$(BIN)/quatshade cost rotate slerp
	@echo
	$(BIN)/quatshade validate

test:
	@$(SETUP) test
	$(BIN)/pytest $(IN_PARALLEL)

site:
	@$(SETUP) site
	$(BIN)/python scripts/build_site.py
	@echo "To read it, run: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

test-quick:
	@$(SETUP) test
	$(BIN)/pytest $(IN_PARALLEL) --quick

test-sweeps:
	@$(SETUP) test
	$(BIN)/pytest $(IN_PARALLEL) -m sweep

test-browser:
	@$(SETUP) test site node browser
	$(BIN)/pytest -m browser

compilers:
	@sh scripts/unpack_compilers.sh

test-compilers: compilers
	@$(SETUP) test node
	$(BIN)/pytest $(IN_PARALLEL) -m compilers

test-fxc:
	@$(SETUP) test node wine
	$(BIN)/pytest -m fxc

test-windows:
	@$(SETUP) test wine
	$(BIN)/pytest -m windows

test-bevy:
	@$(SETUP) test bevy
	$(BIN)/pytest -m bevy

test-lowest:
	@$(SETUP) test
	$(BIN)/pytest -m install -k lowest

test-install:
	@$(SETUP) test
	$(BIN)/pytest $(IN_PARALLEL) -m install

test-peers: compilers
	@$(SETUP) test node
	$(BIN)/pytest -m peers

lint:
	@$(SETUP) test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

measurements: compilers
	@$(SETUP) test
	$(BIN)/python scripts/measure.py
	$(BIN)/python scripts/regenerate.py

generated:
	@$(SETUP) demo
	$(BIN)/python scripts/regenerate.py

benchmarks: compilers
	@$(SETUP) test node browser
	$(BIN)/python benchmarks/core.py
	$(BIN)/python benchmarks/check.py
	$(BIN)/python benchmarks/skinning.py
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/whole_shaders.py
	$(BIN)/python benchmarks/drop_ins.py
