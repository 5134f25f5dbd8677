"""Writing several seeds as one decision. A journal comes first, so a save cut short can be finished."""

import base64
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from runoff.errors import InputError
from runoff.inputs.judgement import UNFINISHED_SAVE
from runoff.moving import write_atomically
from runoff.reading import sha256

FORMAT_VERSION = 1  # of the journal


class EditedElsewhere(InputError):
    """A file is no longer what the workbench read."""


def digest(path: Path) -> str | None:
    return sha256(path) if path.exists() else None


def save(seeds: Path, files: Mapping[Path, tuple[str | None, bytes]]) -> None:
    """Write the files. `files` gives the digest that each had when it was read, and its new content."""
    for path, (before, _) in files.items():
        if digest(path) != before:
            raise EditedElsewhere(
                f"{path.name} was edited elsewhere after the workbench read it, so nothing was saved. "
                "Reload, which keeps your changes, and save again."
            )
        if not os.access(path if path.exists() else seeds.parent, os.W_OK):
            raise InputError(f"{path} cannot be written, so nothing was saved.")
    entries = [
        {
            "path": os.path.relpath(path, seeds),
            "before": before,
            "content": base64.b64encode(content).decode(),
        }
        for path, (before, content) in files.items()
    ]
    seeds.mkdir(exist_ok=True)
    journal_text = json.dumps({"format_version": FORMAT_VERSION, "files": entries})
    write_atomically(seeds / UNFINISHED_SAVE, journal_text.encode())
    finish(seeds, set(files))


def finish(seeds: Path, allowed: set[Path]) -> list[Path]:
    """Write the files in the journal, if there is a journal. It may name only the `allowed` files."""
    journal = seeds / UNFINISHED_SAVE
    if not journal.exists():
        return []
    advice = f"Check the seeds against git, and then delete {journal}."
    try:
        stored = json.loads(journal.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{journal} is from a newer Runoff. Upgrade, to finish that save.")
        files = {}
        for entry in stored["files"]:
            path = Path(os.path.normpath(seeds / entry["path"]))
            files[path] = entry["before"], base64.b64decode(entry["content"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{journal} is damaged, so a save that was cut short cannot be finished. {advice}"
        ) from None
    for path, (before, content) in files.items():
        if path not in allowed or digest(path) not in (before, hashlib.sha256(content).hexdigest()):
            raise InputError(
                f"A save was cut short, and {path} has changed since, or is not a table here. {advice}"
            )
    for path, (_, content) in files.items():
        write_atomically(path.resolve(), content)
    journal.unlink()
    return list(files)
