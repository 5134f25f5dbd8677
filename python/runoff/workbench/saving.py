"""Writing several seeds as one decision. A journal comes first, so a save cut short can be finished."""

import base64
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from runoff.errors import InputError
from runoff.inputs.judgement import UNFINISHED_SAVE
from runoff.moving import write_whole
from runoff.reading import sha256

FORMAT_VERSION = 1  # of the journal


class EditedElsewhere(InputError):
    """A file is no longer what the workbench read."""


def digest(path: Path) -> str | None:
    return sha256(path) if path.exists() else None


def save(seeds: Path, files: Mapping[Path, tuple[str | None, bytes]]) -> None:
    """Each file has the digest that it was read with, and its new content."""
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
    write_whole(
        seeds / UNFINISHED_SAVE, json.dumps({"format_version": FORMAT_VERSION, "files": entries}).encode()
    )
    finish(seeds, set(files))


def finish(seeds: Path, allowed: set[Path]) -> list[Path]:
    """Carry out the journal, if there is one. It may name only the `allowed` files."""
    journal = seeds / UNFINISHED_SAVE
    if not journal.exists():
        return []
    mend = f"Check the seeds against git, and then delete {journal}."
    try:
        stored = json.loads(journal.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{journal} is from a newer Runoff. Upgrade, to finish that save.")
        files = {
            Path(os.path.normpath(seeds / own["path"])): (own["before"], base64.b64decode(own["content"]))
            for own in stored["files"]
        }
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{journal} is damaged, so a save that was cut short cannot be finished. {mend}"
        ) from None
    for path, (before, content) in files.items():
        if path not in allowed or digest(path) not in (before, hashlib.sha256(content).hexdigest()):
            raise InputError(
                f"A save was cut short, and {path} has changed since, or is not a table here. {mend}"
            )
    for path, (_, content) in files.items():
        write_whole(path.resolve(), content)
    journal.unlink()
    return list(files)
