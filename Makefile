PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt

.PHONY: run test test-spark kills lint bench accuracy docs

run: .venv/run.done
	@$(BIN)/runoff run

test: .venv/dev.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder

test-spark: .venv/spark.done
	$(BIN)/pytest -m spark

kills: .venv/dev.done
	RUNOFF_KILLS=100 $(BIN)/pytest tests/publish/test_archive.py -k kills

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/sqlfluff lint --processes 0 models tests/data python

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
