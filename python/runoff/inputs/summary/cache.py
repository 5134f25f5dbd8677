"""The last run's reduced claims, cached so that a change of assumptions does not read the claims again."""

import hashlib
import json
from pathlib import Path

from runoff.project import code_digest, output_folder
from runoff.reading import InputFiles
from runoff.settings import Settings
from runoff.tables import Relation


def cache_key(files: InputFiles, settings: Settings, assumptions_text: str) -> str:
    """The key changes with the input's bytes, and with the settings, assumptions and code that make cells."""
    ingredients = [code_digest(), files.hashes, files.findings, settings.for_reading(), assumptions_text]
    return hashlib.sha256(json.dumps(ingredients, sort_keys=True, default=str).encode()).hexdigest()


def _path(settings: Settings, key: str) -> Path:
    return Path(settings.out) / ".runoff" / f"cells_{key}.parquet"


def load(settings: Settings, key: str) -> tuple[Path, str] | None:
    """The file that holds the cells, and the JSON of the Intake that says how the input was read."""
    try:
        path = _path(settings, key)
        checksum, _, intake_json = path.with_suffix(".txt").read_text(encoding="utf-8").partition("\n")
        return (path, intake_json) if checksum == _checksum(path, intake_json) else None
    except (OSError, ValueError):
        return None  # The cache is absent or damaged, so the claims are read again.


def _checksum(path: Path, intake_json: str) -> str:
    return hashlib.sha256(path.read_bytes() + intake_json.encode()).hexdigest()


def store(settings: Settings, key: str, summary: Relation, intake_json: str) -> None:
    path = _path(settings, key)
    with output_folder(settings):
        for earlier_file in path.parent.glob("cells*.*"):
            earlier_file.unlink()
        summary.write_parquet(str(path))
        checksum = _checksum(path, intake_json)
        path.with_suffix(".txt").write_text(f"{checksum}\n{intake_json}", encoding="utf-8")
