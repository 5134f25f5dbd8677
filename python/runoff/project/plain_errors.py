"""A Python model's trouble, told in words."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import duckdb

from runoff.errors import Failure, Refusal


def told_plainly(model: Callable[..., Any]) -> Callable[..., Any]:
    """Trouble that has a plain cause is told in words, where dbt would print a traceback."""

    @functools.wraps(model)
    def run(*given: Any) -> Any:
        try:
            return model(*given)
        except duckdb.OutOfMemoryException as error:
            told: Exception = Failure(f"{str(error).splitlines()[0]}. Raise memory_limit, or free the disk.")
        except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            told = Failure(f"A file could not be read or written: {error}")
        except (Refusal, Failure) as error:
            told = error
        sys.tracebacklimit = 0
        raise told

    return run
