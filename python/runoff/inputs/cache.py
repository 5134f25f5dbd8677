"""The last run's reduced claims, kept so that a change of assumptions does not read them again."""

import hashlib
import json
import os
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from runoff.locks import output_folder
from runoff.project import ROOT
from runoff.reading.files import InputFiles
from runoff.settings import Settings


def cache_key(files: InputFiles, settings: Settings, also_given: str) -> str:
    """Changes with the input's bytes, a setting that shapes cells, or the code that makes them."""
    package = Path(__file__).resolve().parents[1]
    code = [
        *package.glob("*.py"),
        *(path for folder in ("reading", "inputs", "engines") for path in package.glob(f"{folder}/*.py")),
        *ROOT.glob("macros/*.sql"),
        *ROOT.glob("models/claims/*.sql"),
        *ROOT.glob("models/staging/*.sql"),
    ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(code)))
    given = [files.hashes, files.findings, settings.for_reading(), also_given, duckdb.__version__]
    digest.update(json.dumps(given, sort_keys=True, default=str).encode())
    return digest.hexdigest()


def _path(settings: Settings) -> Path:
    return Path(settings.out) / ".runoff" / "cells.parquet"


def load(settings: Settings, key: str) -> tuple[pa.Table, str] | None:
    try:
        stored = pq.read_schema(_path(settings)).metadata or {}
        if stored.get(b"key") != key.encode():
            return None
        return pq.ParquetFile(_path(settings), page_checksum_verification=True).read(), stored[
            b"reading"
        ].decode()
    except (OSError, pa.ArrowException):
        return None  # absent or damaged: the claims are simply read again


def store(settings: Settings, key: str, summary: pa.Table, reading: str) -> None:
    metadata = {"key": key, "reading": reading}
    partial = _path(settings).with_suffix(".part")
    with output_folder(settings):
        pq.write_table(summary.replace_schema_metadata(metadata), partial, write_page_checksum=True)
        os.replace(partial, _path(settings))
