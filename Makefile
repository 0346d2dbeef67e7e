PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-slow lint

run: .venv/.installed
	$(BIN)/mrf-ppm

test: .venv/.installed-test
	$(BIN)/python -m mrf_core.warm_up
	$(PYTEST) -m "not slow"

test-slow: .venv/.installed-test
	$(BIN)/python -m mrf_core.warm_up
	$(PYTEST) -m slow

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -r requirements.txt
	touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --prefer-binary -e ".[test]"
	touch $@ .venv/.installed
