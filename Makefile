PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder

.PHONY: run test test-all test-slow test-spark kills lint lint-javascript bench accuracy generate docs

run: .venv/run.done
	@$(BIN)/runoff run

test: .venv/dev.done
	$(PYTEST) -m "not slow and not spark"

test-all: test test-slow test-spark

test-slow: .venv/dev.done
	$(PYTEST) -m slow

test-spark: .venv/spark.done
	$(BIN)/pytest -m spark

kills: .venv/dev.done
	RUNOFF_KILLS=100 $(BIN)/pytest tests/publish/test_archive.py -k kills

lint: .venv/dev.done lint-javascript
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/sqlfluff lint --processes 0 models tests/data python

lint-javascript: node_modules/.done
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc

bench: .venv/dev.done
	$(BIN)/python -m bench.speed $(ARGS)

accuracy: .venv/dev.done
	$(BIN)/python -m bench.accuracy $(ARGS)

generate docs: .venv/run.done
	$(BIN)/python -m runoff.generate

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/run.done: EXTRAS :=
.venv/dev.done: EXTRAS := [dev]
.venv/spark.done: EXTRAS := [dev,spark]
.venv/run.done .venv/dev.done .venv/spark.done: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.$(EXTRAS)'
	@$(BIN)/python -m compileall -q python
	@touch $@ .venv/run.done $(if $(EXTRAS),.venv/dev.done)

# A lock file would record the addresses of one machine's registry, so package.json pins exact versions.
node_modules/.done: package.json
	npm install --silent --no-package-lock --no-audit --no-fund --no-update-notifier --ignore-scripts
	@touch $@
