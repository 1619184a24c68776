# Each target does its own set-up, in .venv. Only Python 3.11 or newer is needed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs examples

demo: .venv/.with-
	$(BIN)/synchrony demo

test: .venv/.with-test
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.with-dev
	$(BIN)/mkdocs build --strict

examples: .venv/.with-
	$(BIN)/python docs/tools/examples.py

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

# The name ends with the extra to install. Where uv does not know the machine's package index, pip does.
.venv/.with- .venv/.with-test .venv/.with-dev: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -e '$(TARGET)' \
		|| $(BIN)/python -m pip install --quiet -e '$(TARGET)'
	touch $@

TARGET = $(subst [],,.[$(@:.venv/.with-%=%)])
