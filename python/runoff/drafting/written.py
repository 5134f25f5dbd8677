"""A draft as YAML, with what is known of each line in a comment beside it."""

import json
import os
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from runoff.drafting.draft import Draft
from runoff.mapping_file import FORMAT_VERSION, OPEN, Key, as_list

_FIRST = "input shape tables query where columns statuses transaction_types".split()
_PLAIN = re.compile(r"[^\W_][\w ./()+-]*(?<! )")


def as_yaml(draft: Draft, path: Path) -> str:
    return "".join(f"{line.rstrip()}\n" for line in _lines(draft, path))


def _lines(draft: Draft, path: Path) -> Iterator[str]:
    yield "# How Runoff reads this input. These are ordinary settings. Check each line against its comment,"
    yield '# and answer each "?". Drafting again keeps the settings, and rewrites the comments.'
    yield f"format_version: {FORMAT_VERSION}"
    names = list(dict.fromkeys([*_FIRST, *(key[0] for key in draft.values)]))
    for name in names:
        keys = [key for key in draft.values if key[0] == name]
        if name == "tables" and not keys and (len(draft.tables) > 1 or ("query",) in draft.values):
            yield from (_comment(f"{table}: {role}") for table, role in list(draft.tables.items())[:20])
        if name == "input":
            yield f"input: {_quoted(_relative(str(draft.values['input',]), path))}"
        elif keys and keys[0][1:]:
            yield from [
                "",
                f"{_quoted(name)}:" + (f"  {_comment(note)}" if (note := draft.notes.get((name,))) else ""),
            ]
            for key in sorted(keys, key=lambda key: key[1:] == ("others",)):
                yield from _entry(draft, key, "  ")
        elif keys:
            yield from _entry(draft, keys[0], "")
    if ("columns", "others") not in draft.values:
        named = {own for key, value in draft.values.items() if key[0] == "columns" for own in as_list(value)}
        yield from (
            _comment(f"{column}: {holds}") for column, holds in draft.columns.items() if column not in named
        )
    if ("control_totals", "paid") not in draft.values:
        yield from [
            "",
            "# To stop a run that does not tie to the ledger:",
            "# control_totals: {paid: 0, case_reserve: 0}",
        ]


def _entry(draft: Draft, key: Key, indent: str) -> Iterator[str]:
    value, start = draft.values[key], f"{indent}{_quoted(key[-1])}:"
    if question := draft.questions.get(key):
        asked = f"QUESTION. {question.text} Choices: {' | '.join(map(_quoted, question.choices))}"
        yield from (indent + _comment(line) for line in textwrap.wrap(asked, 108, break_on_hyphens=False))

    def noted(line: str, item: str) -> str:
        about = draft.tables.get(key[-1]) if key[0] == "tables" else draft.notes.get(key)
        holds = draft.columns.get(item) or draft.columns.get(item[1:]) if key[0] == "columns" else about
        return f"{line:<43} {_comment(holds)}" if holds else line

    if (
        key == ("query",)
        and isinstance(value, str)
        and value != OPEN
        and not re.search(r"[^\n\t -~\xa1-\u2027]", value)
    ):
        yield from [f"{start} |-", *(f"  {line}" for line in value.splitlines())]
    elif len(items := as_list(value)) == 1 and key[-1] != "others":
        yield noted(f"{start} {_quoted(items[0])}", items[0])
    else:
        yield f"{start + ' []' * (not items):<43} " + "# Read only if a role above names them" * (
            key[-1] == "others"
        )
        yield from (noted(f"{indent}  - {_quoted(item)}", item) for item in items)


def _quoted(text: str) -> str:
    """A user's name for a column stays text, whatever it holds."""
    if _PLAIN.fullmatch(text) and text.lower() not in ("yes", "no", "on", "off", "null", "y", "n"):
        return text
    if text.isprintable():
        return (
            json.dumps(text, ensure_ascii=False) if '"' not in text else "'" + text.replace("'", "''") + "'"
        )
    return json.dumps(text)


def _comment(text: str) -> str:
    return "# " + "".join(own if own.isprintable() else " " for own in text)


def _relative(given: str, path: Path) -> str:
    try:
        return Path(os.path.relpath(given, path.parent)).as_posix()
    except ValueError:  # on another drive
        return given
