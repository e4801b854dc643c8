PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary :all: -c constraints.txt
PYTEST := $(BIN)/python -m pytest -q --numprocesses logical
PROTOS := $(wildcard protos/walras_protocol/v1/*.proto)
STUBS_TO ?= protos

.PHONY: run test soak lint bench stubs constraints clean

run: $(VENV)/.walras
	$(BIN)/walras run examples/spectrum.yaml

# A file's tests share their servers. The files keep their order, so that the containers do not start last.
# Chromium drops its requests whenever a network interface comes or goes, so it waits until the containers are gone.
test: $(VENV)/.dev
	$(PYTEST) --dist loadfile --no-loadscope-reorder -m "not soak and not browser"
	$(BIN)/python -m pytest -q -m "browser and not soak"

soak: $(VENV)/.dev
	$(PYTEST) --dist loadgroup -m soak

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry --no-ansi protos auctioneer bidder_agent walras
	cd protos && $(abspath $(BIN))/buf lint
	rm -rf build/stubs && mkdir -p build/stubs && $(MAKE) stubs STUBS_TO=build/stubs
	for stub in build/stubs/walras_protocol/v1/*; do diff $$stub protos/$${stub#build/stubs/} || exit; done

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks

stubs: $(VENV)/.dev
	$(BIN)/python -m grpc_tools.protoc -Iprotos --python_out=$(STUBS_TO) --pyi_out=$(STUBS_TO) $(PROTOS)

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --only-binary :all: -e '.[dev]'
	build/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf $(VENV) build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Walras needs Python 3.11 or later: make PYTHON=…")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.walras $(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.$(if $(filter %.dev,$@),[dev])'
	$(BIN)/python -m compileall -q auctioneer bidder_agent protos walras
	touch $(VENV)/.walras $@
