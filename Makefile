# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PROTOS := $(wildcard proto/hedgeplan/v1/*.proto)
OPENAPI := service/hedgeplan_service/web/openapi.json
BASELINE := proto/baseline.binpb
KERNELS := $(shell find kernels -name "*.py")
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-integration lint freeze generate check-generated bench

demo: .venv/.product
	@$(BIN)/hedgeplan simulate production examples/cooling-units/plant.yaml \
		--history examples/cooling-units/history.csv --paths 100000

test: .venv/.product
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile --ignore tests/integration

# These need PostgreSQL, Prometheus, Node and Chromium, which .ci/run installs.
test-integration: .venv/.product .venv/.lint .venv/.integration
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile tests/integration

lint: .venv/.lint check-generated
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	$(BIN)/buf breaking --against $(BASELINE)

# Makes today's protos, Python names, commands and flags the ones that must keep working.
freeze: lint .venv/.product
	$(BIN)/pytest -q tests/test_promises.py
	$(BIN)/buf build --exclude-source-info --output $(BASELINE)
	$(BIN)/python -m tests.test_promises > tests/promised.txt

# ONLY="a b" runs some. DATA names a folder of public data sets: see docs/benchmarks.md.
bench: .venv/.product .venv/.bench
	DATA="$(DATA)" $(BIN)/python -m benchmarks $(ONLY)

protoc = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iproto
define generate_into
	$(protoc) --python_out=$(1) --mypy_out=quiet:$(1) $(PROTOS) && \
	$(protoc) --grpc_python_out=$(1) --mypy_grpc_out=quiet:$(1) proto/hedgeplan/v1/services.proto
endef

generate: .venv/.lint
	rm -f clients/python/hedgeplan/v1/*_pb2*
	$(call generate_into,clients/python)
	$(BIN)/python -m tools.openapi > $(OPENAPI)
	$(BIN)/python -m tools.reference > docs/reference.md

check-generated: .venv/.lint
	@fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(call generate_into,"$$fresh") && \
	diff -r -x __pycache__ -x __init__.py "$$fresh/hedgeplan/v1" clients/python/hedgeplan/v1 && \
	$(BIN)/python -m tools.openapi | diff - $(OPENAPI) && \
	$(BIN)/python -m tools.reference | diff - docs/reference.md || \
	{ echo "Generated code is out of date: run 'make generate'."; exit 1; }

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hedgeplan needs Python 3.11 or later: try make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing hedgeplan into .venv (once; about a minute)"
	@$(INSTALL) --editable '.[test]'
	@touch $@

# Numba's cache misses a change to a function that a kernel calls from another file.
.venv/.product: .venv/.installed $(KERNELS)
	@find kernels -name "*.nb[ic]" -delete
	@touch $@

.venv/.lint .venv/.bench .venv/.integration: .venv/.%: .venv/.installed
	@$(INSTALL) --editable '.[$*]'
	@touch $@
