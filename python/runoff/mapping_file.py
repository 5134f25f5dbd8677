"""A mapping file: ordinary settings in YAML, some of which may still be questions."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from runoff.errors import InputError, listing

FORMAT_VERSION = 1
OPEN, NONE = "?", "none"
Key = tuple[str, ...]  # a setting, and perhaps one entry of it
Value = str | list[str]
_LARGEST = 1_000_000  # bytes


@dataclass(frozen=True)
class MappingFile:
    path: Path
    values: dict[Key, Value]
    lines: dict[Key, int]

    @classmethod
    def read(cls, path: Path) -> "MappingFile":
        found, top = cls(path, {}, {}), _parsed(path)
        if not isinstance(top, yaml.MappingNode):
            raise InputError(
                f"{path}: not a mapping. It holds settings by name, as `runoff map` drafts them.",
                needs_mapping=True,
            )
        found._take((), top)
        if (version := found.values.pop(("format_version",), "1")) != str(FORMAT_VERSION):
            raise InputError(
                f"{path}: its format_version is {version}, and this Runoff reads {FORMAT_VERSION}."
            )
        if ("mapping",) in found.values:
            raise InputError(f"{path}, line {found.lines['mapping',]}: a mapping cannot name another.")
        return found

    def _take(self, above: Key, entries: yaml.MappingNode) -> None:
        for name, node in entries.value:
            place = f"{self.path}, line {name.start_mark.line + 1}"
            if not isinstance(name, yaml.ScalarNode) or (key := (*above, name.value)) in self.lines:
                raise InputError(f"{place}: this is given twice, or is not a name.")
            self.lines[key], items = name.start_mark.line + 1, node.value
            if isinstance(node, yaml.ScalarNode):
                self.values[key] = node.value.strip()
            elif isinstance(node, yaml.MappingNode) and not above:
                self._take(key, node)
            elif all(isinstance(item, yaml.ScalarNode) for item in items):
                self.values[key] = [item.value.strip() for item in items]
            else:
                raise InputError(
                    f"{place}: {'.'.join(key)} must be a value or a list of values. Quote any with a colon."
                )

    def settings(self) -> dict[str, Any]:
        if questions := [key for key, value in self.values.items() if is_open(value)]:
            asked = listing((f"{'.'.join(key)} (line {self.lines[key]})" for key in questions), 30)
            raise InputError(
                f"{self.path}: these questions from `runoff map` have no answer yet: {asked}.",
                needs_mapping=True,
            )
        return as_settings(self.values)


def is_open(value: Value) -> bool:
    return OPEN in as_list(value)


def as_list(value: Value) -> list[str]:
    return [value] if isinstance(value, str) else value


def as_settings(values: dict[Key, Value]) -> dict[str, Any]:
    """What is still open is left out. A role that is `none` says that no column has it."""
    settings: dict[str, Any] = {}
    for key, value in values.items():
        given = [own for own in as_list(value) if own.lower() not in (OPEN, NONE, "")]
        if key[0] == "columns" and key[1:] and (given or not is_open(value)):
            settings.setdefault("columns", {})[key[1]] = given or [""]
        elif given and key[1:]:
            settings.setdefault(key[0], {})[key[1]] = value
        elif given:
            settings[key[0]] = value
    return settings


def _parsed(path: Path) -> Any:
    """As nodes, so that `no` and `007` stay the text that they are."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"The mapping {path}: {error.strerror}.") from None
    if len(content) > _LARGEST:
        raise InputError(f"{path} is too large to be a mapping.")
    try:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        return yaml.compose(text, yaml.BaseLoader)
    except UnicodeError:
        raise InputError(f"{path}: save it as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {str(error).splitlines()[0]}.") from None
