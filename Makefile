PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint install dashboards docs pins

install: $(INSTALLED)

$(INSTALLED): requirements-dev.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

demo: $(INSTALLED)
	$(BIN)/boilermon demo

# More workers than cores, as many tests wait for a server; so one thread in each.
test: export OMP_NUM_THREADS = 1
test: export POLARS_MAX_THREADS = 1
test: export PYTHONDONTWRITEBYTECODE =
test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 4 --dist loadfile $(PYTEST_ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dashboards: $(INSTALLED)
	$(BIN)/python -m grafana.generator

docs: $(INSTALLED)
	$(BIN)/python -m docs.generator

# Re-resolves the pinned versions; needs uv on the PATH.
PIN := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes --no-header
pins:
	$(PIN) --output-file requirements.txt
	$(PIN) --extra dev --constraint requirements.txt --no-annotate --output-file requirements-dev.txt
