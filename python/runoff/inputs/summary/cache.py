"""The last run's reduced claims, kept so that a change of assumptions does not read them again."""

import hashlib
import json
from pathlib import Path

from runoff.project import code_digest, output_folder
from runoff.reading import InputFiles
from runoff.settings import Settings
from runoff.tables import Relation


def cache_key(files: InputFiles, settings: Settings, also_given: str) -> str:
    """Changes with the input's bytes, a setting that shapes cells, or the code that makes them."""
    given = [code_digest(), files.hashes, files.findings, settings.for_reading(), also_given]
    return hashlib.sha256(json.dumps(given, sort_keys=True, default=str).encode()).hexdigest()


def _path(settings: Settings, key: str) -> Path:
    return Path(settings.out) / ".runoff" / f"cells_{key}.parquet"


def load(settings: Settings, key: str) -> tuple[Path, str] | None:
    """The file that holds the cells, and how the input was read."""
    try:
        path = _path(settings, key)
        digest, _, reading = path.with_suffix(".txt").read_text(encoding="utf-8").partition("\n")
        return (path, reading) if digest == _checksum(path, reading) else None
    except (OSError, ValueError):
        return None  # absent or damaged: the claims are simply read again


def _checksum(path: Path, reading: str) -> str:
    return hashlib.sha256(path.read_bytes() + reading.encode()).hexdigest()


def store(settings: Settings, key: str, summary: Relation, reading: str) -> None:
    path = _path(settings, key)
    with output_folder(settings):
        for earlier in path.parent.glob("cells*.*"):
            earlier.unlink()
        summary.write_parquet(str(path))
        path.with_suffix(".txt").write_text(f"{_checksum(path, reading)}\n{reading}", encoding="utf-8")
