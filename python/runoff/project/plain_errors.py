"""Errors in a Python model that the user is told about in words, without a traceback."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import duckdb

from runoff.errors import Failure, Refusal

# dbt passes on a model's exception only as text. `runoff run` calls dbt in its own process, so it takes
# the exception itself from here.
raised_in_models: list[Refusal | Failure] = []


def told_plainly(model: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a Python model, so that dbt prints an error with a known cause as one message."""

    @functools.wraps(model)
    def run(*arguments: Any) -> Any:
        reported: Refusal | Failure
        try:
            return model(*arguments)
        except duckdb.OutOfMemoryException as error:
            reported = Failure(f"{str(error).splitlines()[0]}. Raise memory_limit, or free the disk.")
        except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            reported = Failure(f"A file could not be read or written: {error}")
        except (Refusal, Failure) as error:
            reported = error
        raised_in_models[:] = raised_in_models[:1] or [reported]  # the first is the cause
        sys.tracebacklimit = 0
        raise reported

    return run
