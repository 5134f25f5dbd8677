"""A cache of each segment's last result, so that a rerun values only what has changed.

A result is found by a digest of everything that its batch was given about that segment, and of the code.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from runoff.tables import part_of
from runoff.valuation.batches import Segment
from runoff.valuation.book import CELL_MODELS, Context, Models

FORMAT_VERSION = 1  # a release that changes it has other code too, so it never finds an older result


def _cache_keys(segments: Sequence[Segment], models: Models, code_digest: str) -> dict[str, str]:
    cell_digests: dict[str, list[object]] = {segment.name: [] for segment in segments}
    for model in CELL_MODELS:
        row_hash = f"hash(hash({', '.join(models[model].columns)}))"
        for name, *digest in models[model].aggregate(f"segment, count(*), sum({row_hash})").fetchall():
            cell_digests[name].append((model, digest))

    keys = {}
    for segment in segments:
        inputs = [
            FORMAT_VERSION,
            code_digest,
            segment.name,
            cell_digests[segment.name],
            _context_for_key(segment.context),
            _context_for_key(segment.earlier_context) if segment.earlier_context else None,
        ]
        keys[segment.name] = hashlib.sha256(repr(inputs).encode()).hexdigest()
    return keys


def _context_for_key(context: Context) -> object:
    """Return a copy whose repr has each row's location and reason. Prices are covered by the cells."""
    rows = [(table, row.name, row["reason"]) for table, row in context.assumptions.rows()]
    return replace(context, assumptions=rows, prices=None)  # type: ignore[arg-type]


class ResultCache:
    """A folder that has a file for each batch, named by its checksum, with a row for each segment."""

    def __init__(self, folder: Path, code_digest: str) -> None:
        self.folder = folder
        self.code_digest = code_digest
        self.taken: set[str] = set()  # the segments whose results `take` has yielded
        self._just_written: dict[Path, pa.Table] = {}  # so that the newest file is not read back
        folder.mkdir(exist_ok=True)

    def look_up(self, segments: Sequence[Segment], models: Models) -> list[Segment]:
        """Find these segments' cached results, and return the segments that have none."""
        self.keys = _cache_keys(segments, models, self.code_digest)
        self.files: dict[str, Path] = {}  # by segment
        self.applied: list[pa.Table] = []  # the table `applied` of each result
        for path in sorted(self.folder.glob("*.arrow")):
            with suppress(OSError):  # if a file is damaged or gone, its segments are valued again
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() == path.stem:
                    self._register(path, pa.ipc.open_file(content).read_all())
        return [segment for segment in segments if segment.name not in self.files]

    def _register(self, path: Path, rows: pa.Table) -> None:
        """Note the segments that this file has a current result for, unless another file has too."""
        stored_keys = zip(rows["segment"].to_pylist(), rows["key"].to_pylist(), strict=True)
        segments = [
            name for name, key in stored_keys if self.keys.get(name) == key and name not in self.files
        ]
        if not segments:
            return
        self.files |= dict.fromkeys(segments, path)
        applied = part_of(_rows_for(rows.select(["segment", "applied"]), segments), "applied")
        # A view would keep the whole batch in memory, so this makes a copy.
        self.applied.append(pa.Table.from_pylist(applied.to_pylist(), applied.schema))

    def add(self, rows: pa.Table) -> None:
        rows = rows.append_column("key", [[self.keys[name] for name in rows["segment"].to_pylist()]])
        stream = pa.BufferOutputStream()
        with pa.ipc.new_file(stream, rows.schema) as file:
            file.write(rows)
        content = stream.getvalue()
        path = self.folder / f"{hashlib.sha256(content).hexdigest()}.arrow"
        path.write_bytes(content)
        self._just_written = {path: rows}
        self._register(path, rows)

    def take(self, segments: set[str]) -> Iterator[pa.Table]:
        """Yield the results that are ready for these segments. No result is yielded twice."""
        ready = sorted((segments & set(self.files)) - self.taken, key=lambda name: (self.files[name], name))
        self.taken.update(ready)
        for path, names in groupby(ready, key=lambda name: self.files[name]):
            rows = self._just_written.pop(path, None) or pa.ipc.open_file(path.read_bytes()).read_all()
            yield _rows_for(rows, list(names)).drop_columns("key")

    def delete_unused_files(self) -> None:
        for path in set(self.folder.iterdir()) - set(self.files.values()):
            path.unlink(missing_ok=True)


def _rows_for(rows: pa.Table, segments: list[str]) -> pa.Table:
    return rows if len(segments) == len(rows) else rows.filter(pc.is_in(rows["segment"], pa.array(segments)))
