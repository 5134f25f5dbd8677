"""A mapping file: ordinary settings in YAML, some of which may still be questions."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from runoff.errors import InputError, listing

FORMAT_VERSION = 1
OPEN = "?"  # the value of a question that has no answer yet
NONE = "none"  # the answer that nothing applies
Key = tuple[str, ...]  # a setting, or one entry of a setting: ("shape",) or ("columns", "claim_id")
Value = str | list[str]
_MAX_BYTES = 1_000_000
_MAX_QUESTIONS_LISTED = 30


@dataclass(frozen=True)
class MappingFile:
    path: Path
    values: dict[Key, Value]
    lines: dict[Key, int]  # the line number of each key

    @classmethod
    def read(cls, path: Path) -> "MappingFile":
        root = _parse_yaml(path)
        if not isinstance(root, yaml.MappingNode):
            raise InputError(
                f"{path}: not a mapping. It holds settings by name, as `runoff map` drafts them.",
                needs_mapping=True,
            )
        mapping = cls(path, values={}, lines={})
        mapping._add_entries((), root)
        version = mapping.values.pop(("format_version",), "1")
        if version != str(FORMAT_VERSION):
            raise InputError(
                f"{path}: its format_version is {version}, and this Runoff reads {FORMAT_VERSION}."
            )
        if ("mapping",) in mapping.values:
            line = mapping.lines[("mapping",)]
            raise InputError(f"{path}, line {line}: a mapping cannot name another.")
        return mapping

    def _add_entries(self, parent_key: Key, entries: yaml.MappingNode) -> None:
        for name_node, value_node in entries.value:
            line = name_node.start_mark.line + 1
            location = f"{self.path}, line {line}"
            key = (*parent_key, name_node.value)
            if not isinstance(name_node, yaml.ScalarNode) or key in self.lines:
                raise InputError(f"{location}: this is given twice, or is not a name.")
            self.lines[key] = line
            if isinstance(value_node, yaml.ScalarNode):
                self.values[key] = value_node.value.strip()
            elif isinstance(value_node, yaml.MappingNode) and not parent_key:
                self._add_entries(key, value_node)
            elif all(isinstance(item, yaml.ScalarNode) for item in value_node.value):
                self.values[key] = [item.value.strip() for item in value_node.value]
            else:
                raise InputError(
                    f"{location}: {'.'.join(key)} must be a value or a list of values. "
                    "Quote any with a colon."
                )

    def settings(self) -> dict[str, Any]:
        """Return the mapping as settings. It is an error if any question has no answer."""
        open_keys = [key for key, value in self.values.items() if is_open(value)]
        if open_keys:
            questions = [f"{'.'.join(key)} (line {self.lines[key]})" for key in open_keys]
            raise InputError(
                f"{self.path}: these questions from `runoff map` have no answer yet: "
                f"{listing(questions, _MAX_QUESTIONS_LISTED)}.",
                needs_mapping=True,
            )
        return as_settings(self.values)


def is_open(value: Value) -> bool:
    return OPEN in as_list(value)


def as_list(value: Value) -> list[str]:
    return [value] if isinstance(value, str) else value


def as_settings(values: dict[Key, Value]) -> dict[str, Any]:
    """Nest the values as settings, and leave out the open questions.

    A role that is answered with `none` becomes [""], which says that no column has that role.
    """
    settings: dict[str, Any] = {}
    for key, value in values.items():
        setting = key[0]
        is_entry = len(key) > 1
        answers = [item for item in as_list(value) if item.lower() not in (OPEN, NONE, "")]
        if setting == "columns" and is_entry:
            if answers or not is_open(value):
                settings.setdefault("columns", {})[key[1]] = answers or [""]
        elif answers and is_entry:
            settings.setdefault(setting, {})[key[1]] = value
        elif answers:
            settings[setting] = value
    return settings


def _parse_yaml(path: Path) -> Any:
    """Parse the file into YAML nodes and not into Python values, so that `no` and `007` stay text."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The mapping {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is too large to be a mapping.")
    try:
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        return yaml.compose(text, yaml.BaseLoader)
    except UnicodeError:
        raise InputError(f"{path}: save it as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {str(error).splitlines()[0]}.") from None
