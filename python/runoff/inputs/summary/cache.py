"""The last run's reduced claims, kept so that a change of assumptions does not read them again."""

import hashlib
import json
import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from runoff.project import code_digest, output_folder
from runoff.reading import InputFiles
from runoff.settings import Settings


def cache_key(files: InputFiles, settings: Settings, also_given: str) -> str:
    """Changes with the input's bytes, a setting that shapes cells, or the code that makes them."""
    given = [code_digest(), files.hashes, files.findings, settings.for_reading(), also_given]
    return hashlib.sha256(json.dumps(given, sort_keys=True, default=str).encode()).hexdigest()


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
