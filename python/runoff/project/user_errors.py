"""Errors in a Python model that the user is told about in words, without a traceback."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import duckdb

from runoff.errors import InputError, RunError

# dbt passes on a model's exception only as text. `runoff run` calls dbt in its own process, so it takes
# the exception itself from here.
raised_in_models: list[InputError | RunError] = []


def report_user_errors(model: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a Python model, so that dbt prints an error with a known cause as one message."""

    @functools.wraps(model)
    def run(*arguments: Any) -> Any:
        reported: InputError | RunError
        try:
            return model(*arguments)
        except duckdb.OutOfMemoryException as error:
            reported = RunError(f"{str(error).splitlines()[0]}. Raise memory_limit, or free the disk.")
        except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            reported = RunError(f"A file could not be read or written: {error}")
        except (InputError, RunError) as error:
            reported = error
        raised_in_models[:] = raised_in_models[:1] or [reported]  # the first is the cause
        sys.tracebacklimit = 0
        raise reported

    return run
