"""Writing a draft as YAML, with what is known about each line in a comment beside it."""

import json
import os
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from runoff.drafting.draft import Draft
from runoff.inputs.mapping import OTHERS
from runoff.mapping_file import FORMAT_VERSION, OPEN, Key, as_list

_FIRST_SETTINGS = "input shape tables query where columns statuses transaction_types".split()
_MAX_TABLES_LISTED = 20
_QUESTION_WIDTH = 108
_WIDTH_BEFORE_COMMENT = 43
_NEEDS_NO_QUOTES = re.compile(r"[^\W_][\w ./()+-]*(?<! )")
_YAML_KEYWORDS = ("yes", "no", "on", "off", "null", "y", "n")
_UNSAFE_IN_BLOCK = re.compile(r"[^\n\t -~\xa1-\u2027]")  # a YAML block has no way to escape a character


def as_yaml(draft: Draft, path: Path) -> str:
    return "".join(f"{line.rstrip()}\n" for line in _lines(draft, path))


def _lines(draft: Draft, path: Path) -> Iterator[str]:
    yield "# How Runoff reads this input. These are ordinary settings. Check each line against its comment,"
    yield '# and answer each "?". Drafting again keeps the settings, and rewrites the comments.'
    yield f"format_version: {FORMAT_VERSION}"
    drafted_settings = [key[0] for key in draft.values]
    for setting in dict.fromkeys(_FIRST_SETTINGS + drafted_settings):
        if setting == "input":
            input_path = _relative_path(str(draft.values[("input",)]), path)
            yield f"input: {_quoted(input_path)}"
        elif setting in drafted_settings:
            yield from _setting_lines(draft, setting)
        elif setting == "tables":
            yield from _table_comments(draft)
    if ("columns", OTHERS) not in draft.values:
        yield from _unused_column_comments(draft)
    if ("control_totals", "paid") not in draft.values:
        yield ""
        yield "# To stop a run that does not tie to the ledger:"
        yield "# control_totals: {paid: 0, case_reserve: 0}"


def _table_comments(draft: Draft) -> Iterator[str]:
    """Describe the tables that the setting `tables` does not list."""
    if len(draft.tables) > 1 or ("query",) in draft.values:
        for table, description in list(draft.tables.items())[:_MAX_TABLES_LISTED]:
            yield _comment(f"{table}: {description}")


def _unused_column_comments(draft: Draft) -> Iterator[str]:
    used_columns = set()
    for key, value in draft.values.items():
        if key[0] == "columns":
            used_columns.update(as_list(value))
    for column, description in draft.columns.items():
        if column not in used_columns:
            yield _comment(f"{column}: {description}")


def _setting_lines(draft: Draft, setting: str) -> Iterator[str]:
    keys = [key for key in draft.values if key[0] == setting]
    has_entries = len(keys[0]) > 1
    if not has_entries:
        yield from _key_lines(draft, keys[0], indent="")
        return
    heading = f"{_quoted(setting)}:"
    if note := draft.notes.get((setting,)):
        heading += f"  {_comment(note)}"
    yield ""
    yield heading
    for key in sorted(keys, key=lambda key: key == (setting, OTHERS)):  # `others` comes last
        yield from _key_lines(draft, key, indent="  ")


def _key_lines(draft: Draft, key: Key, indent: str) -> Iterator[str]:
    if question := draft.questions.get(key):
        choices = " | ".join(map(_quoted, question.choices))
        text = f"QUESTION. {question.text} Choices: {choices}"
        for line in textwrap.wrap(text, _QUESTION_WIDTH, break_on_hyphens=False):
            yield indent + _comment(line)

    value = draft.values[key]
    items = as_list(value)
    label = f"{indent}{_quoted(key[-1])}:"
    is_others = key[-1] == OTHERS
    if key == ("query",) and isinstance(value, str) and value != OPEN and not _UNSAFE_IN_BLOCK.search(value):
        yield f"{label} |-"
        for line in value.splitlines():
            yield f"  {line}"
    elif len(items) == 1 and not is_others:
        yield _with_comment(f"{label} {_quoted(items[0])}", _description(draft, key, items[0]))
    else:
        heading = label if items else f"{label} []"
        yield _with_comment(heading, "Read only if a role above names them" if is_others else None)
        for item in items:
            yield _with_comment(f"{indent}  - {_quoted(item)}", _description(draft, key, item))


def _description(draft: Draft, key: Key, item: str) -> str | None:
    setting = key[0]
    if setting == "columns":
        without_sign = item[1:]  # a column that is subtracted is written with a minus sign
        return draft.columns.get(item) or draft.columns.get(without_sign)
    if setting == "tables":
        return draft.tables.get(key[-1])
    return draft.notes.get(key)


def _with_comment(line: str, comment: str | None) -> str:
    if not comment:
        return line
    return f"{line.ljust(_WIDTH_BEFORE_COMMENT)} {_comment(comment)}"


def _quoted(text: str) -> str:
    """Quote a text if it needs quotes, so that a user's name for a column stays text whatever it holds."""
    if _NEEDS_NO_QUOTES.fullmatch(text) and text.lower() not in _YAML_KEYWORDS:
        return text
    if not text.isprintable():
        return json.dumps(text)
    if '"' in text:
        return "'" + text.replace("'", "''") + "'"
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def _relative_path(input_path: str, mapping_path: Path) -> str:
    try:
        return Path(os.path.relpath(input_path, mapping_path.parent)).as_posix()
    except ValueError:  # the input is on another drive
        return input_path
