"""Work that dbt does for each model, and that `runoff run` has no use for. It is a tenth of a small run.

These reach into dbt, whose minor version is pinned. A plain `dbt build` is left as it is.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

_FIRST_WORDS = re.compile(r"(?:\s|--.*\n)*+\w+\s+\w+")


@contextmanager
def lean_dbt() -> Iterator[None]:
    # As they load, some of dbt's classes would write code to serialise themselves that is never called.
    with patch("mashumaro.config.BaseConfig.lazy_compilation", True):
        from dbt import compilation
        from dbt.contracts.graph.nodes import ParsedNode
        from dbt_common.events.base_types import BaseEvent
        from dbt_common.events.event_manager import EventManager

    describe, fire, inject = BaseEvent.__init__, EventManager.fire_event, compilation.inject_ctes_into_sql

    # dbt makes a message of every event, even with logging off.
    def describe_if_heard(event: Any, *others: Any, **named: Any) -> None:
        describe(event, *others, **(named if _is_heard(event) else {}))

    def fire_if_heard(manager: Any, e: Any, *others: Any, **named: Any) -> None:
        if _is_heard(e):
            fire(manager, e, *others, **named)

    # It parses all of a model's SQL to find a WITH, which can only be the first word.
    def inject_at_start(sql: str, ctes: list[Any]) -> str:
        cut = found.end() if (found := _FIRST_WORDS.match(sql)) else len(sql)
        return str(inject(sql[:cut], ctes)) + sql[cut:]

    with ExitStack() as stack:
        stack.enter_context(patch.object(BaseEvent, "__init__", describe_if_heard))
        stack.enter_context(patch.object(EventManager, "fire_event", fire_if_heard))
        stack.enter_context(patch.object(compilation, "inject_ctes_into_sql", inject_at_start))
        # It keeps two copies of that SQL, which names the input, in a folder that outlasts the run.
        stack.enter_context(patch.object(ParsedNode, "write_node", lambda *_: None))
        yield


def _is_heard(event: Any) -> bool:
    return event.level_tag() != "debug" or type(event).__name__ in ("NodeStart", "NodeFinished")
