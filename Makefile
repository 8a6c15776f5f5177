PYTHON ?= python3
BIN := .venv/bin
QUICK := --quick
RUST_TESTS ?= --package nongauss-core --lib
RUST_SOURCES := $(shell find rust -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock

.PHONY: demo test test-all lint lint-python lint-rust fuzz bench cores cores-random scaling accuracy reproduce figures wheel

demo: .venv/built
	$(BIN)/nongauss analyze examples/bubble.csv

test: .venv/built .venv/group-test
	PROPTEST_RNG_SEED=0 cargo test --locked $(RUST_TESTS)
	$(BIN)/pytest -n auto $(QUICK)

# With every case of the long simulations.
test-all: QUICK :=
test-all: test

lint: lint-python lint-rust

lint-python: .venv/built .venv/group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest nongauss._core --mypy-config-file tests/stubtest.ini

lint-rust:
	cargo fmt --all --check
	PYO3_PYTHON=$(PYTHON) cargo clippy --locked --workspace --all-targets -- -D warnings

# The property tests of extreme input and of the solver, on many fresh examples.
fuzz: .venv/built .venv/group-test
	$(BIN)/pytest -n auto --hypothesis-profile thorough tests/test_extreme_input.py tests/heavytail/test_solver.py tests/test_long_series.py

bench: .venv/built .venv/group-bench
	$(BIN)/python -m benches.compare

cores: .venv/built
	$(BIN)/python -m benches.cores

cores-random: .venv/built
	$(BIN)/python -m benches.random_fits

scaling: .venv/built
	$(BIN)/python -m benches.scaling

accuracy: .venv/built
	$(BIN)/python -m studies.accuracy
	$(BIN)/python -m studies.weak_spots
	$(BIN)/python -m studies.mimics

# With NONGAUSS_TEST_DATA set, the real-data examples are included.
reproduce: .venv/built
	$(BIN)/python -m studies.reproduce docs/reproduction.md

figures: .venv/built
	$(BIN)/python -m studies.figures docs/images

wheel: .venv/created
	$(BIN)/pip wheel --no-deps --wheel-dir dist .

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/built: .venv/created pyproject.toml $(RUST_SOURCES)
	MATURIN_PEP517_ARGS=--locked $(BIN)/pip install --quiet --editable ".[all]"
	touch $@

.venv/group-%: .venv/created pyproject.toml
	$(BIN)/pip install --quiet --group $*
	touch $@
