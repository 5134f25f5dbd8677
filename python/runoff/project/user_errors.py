"""What a Python model tells the user: errors in words, without a traceback, and notices."""

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import duckdb

from runoff.errors import InputError, RunError


class Notice(NamedTuple):
    """Why a build that succeeded published nothing."""

    text: str
    is_dry_run: bool = False  # otherwise it only repeated a final valuation


# dbt passes on what a model says only as text. `runoff run` calls dbt in its own process, so it takes the
# objects themselves from here.
raised_in_models: list[InputError | RunError] = []
notices: list[Notice] = []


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
