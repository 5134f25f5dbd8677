"""Each segment's last results, kept so that a rerun values only what has changed.

A result is found by a digest of everything that its batch was given of that segment, and of the code.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from runoff.tables import part_of
from runoff.valuation.batches import Segment
from runoff.valuation.book import CELL_MODELS, Context, Models

FORMAT_VERSION = 1  # a release that changes it has other code too, so it never looks for these


def keys_of(segments: Sequence[Segment], models: Models, code: str) -> dict[str, str]:
    cells: dict[str, list[object]] = {segment.name: [] for segment in segments}
    for name in CELL_MODELS:
        row = f"hash(hash({', '.join(models[name].columns)}))"
        for segment, *digest in models[name].aggregate(f"segment, count(*), sum({row})").fetchall():
            cells[segment].append((name, digest))

    def told(context: Context) -> object:
        rows = [(table, row.name, row["reason"]) for table, row in context.assumptions.rows()]
        return replace(context, assumptions=rows, prices=None)  # type: ignore[arg-type]

    given = {
        own.name: [
            FORMAT_VERSION,
            code,
            own.name,
            cells[own.name],
            told(own.context),
            own.earlier and told(own.earlier),
        ]
        for own in segments
    }
    return {name: hashlib.sha256(repr(own).encode()).hexdigest() for name, own in given.items()}


class Results:
    """A file for each batch, named by its own checksum, with a row for each segment."""

    def __init__(self, folder: Path, keys: Mapping[str, str]) -> None:
        self.folder, self.keys = folder, keys
        self.held: dict[Path, list[str]] = {}  # the segments whose results each file holds
        self.applied: list[pa.Table] = []
        folder.mkdir(exist_ok=True)
        for path in sorted(folder.glob("*.arrow")):
            with suppress(OSError):  # one that is damaged or gone is simply valued again
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() == path.stem:
                    self._hold(path, pa.ipc.open_file(content).read_all())

    @property
    def segments(self) -> set[str]:
        return {segment for segments in self.held.values() for segment in segments}

    def _hold(self, path: Path, rows: pa.Table) -> None:
        found, known = zip(rows["segment"].to_pylist(), rows["key"].to_pylist(), strict=True), self.segments
        if segments := [name for name, key in found if self.keys.get(name) == key and name not in known]:
            self.held[path] = segments
            self.applied.append(part_of(_rows_for(rows.select(["segment", "applied"]), segments), "applied"))

    def add(self, rows: pa.Table) -> None:
        rows = rows.append_column("key", [[self.keys[name] for name in rows["segment"].to_pylist()]])
        content = pa.BufferOutputStream()
        with pa.ipc.new_file(content, rows.schema) as file:
            file.write(rows)
        written = content.getvalue()
        path = self.folder / f"{hashlib.sha256(written).hexdigest()}.arrow"
        path.write_bytes(written)
        self._hold(path, rows)

    def forget_the_rest(self) -> None:
        for path in set(self.folder.iterdir()) - set(self.held):
            path.unlink(missing_ok=True)

    def tables(self) -> Iterator[pa.Table]:
        """A batch at a time, so that the whole book is never in Python's memory."""
        for path, segments in self.held.items():
            yield _rows_for(pa.ipc.open_file(path.read_bytes()).read_all(), segments).drop_columns("key")


def _rows_for(rows: pa.Table, segments: list[str]) -> pa.Table:
    return rows if len(segments) == len(rows) else rows.filter(pc.is_in(rows["segment"], pa.array(segments)))
