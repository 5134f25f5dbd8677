"""Each segment's last results, kept so that a rerun values only what has changed.

A result is found by a digest of everything that its batch was given of that segment, and of the code.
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

FORMAT_VERSION = 1  # a release that changes it has other code too, so it never looks for these


def _keys_of(segments: Sequence[Segment], models: Models, code: str) -> dict[str, str]:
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

    def __init__(self, folder: Path, code: str) -> None:
        self.folder, self.code = folder, code
        self.taken: set[str] = set()
        self._newest: dict[Path, pa.Table] = {}  # so that a file just written is not read back
        folder.mkdir(exist_ok=True)

    def look_for(self, segments: Sequence[Segment], models: Models) -> list[Segment]:
        """Gives those that have no result yet."""
        self.keys = _keys_of(segments, models, self.code)
        self.files: dict[str, Path] = {}  # by segment
        self.applied: list[pa.Table] = []
        for path in sorted(self.folder.glob("*.arrow")):
            with suppress(OSError):  # one that is damaged or gone is simply valued again
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() == path.stem:
                    self._hold(path, pa.ipc.open_file(content).read_all())
        return [segment for segment in segments if segment.name not in self.files]

    def _hold(self, path: Path, rows: pa.Table) -> None:
        found = zip(rows["segment"].to_pylist(), rows["key"].to_pylist(), strict=True)
        if segments := [name for name, key in found if self.keys.get(name) == key and name not in self.files]:
            self.files |= dict.fromkeys(segments, path)
            applied = part_of(_rows_for(rows.select(["segment", "applied"]), segments), "applied")
            # Copied, or it would keep the whole batch in memory.
            self.applied.append(pa.Table.from_pylist(applied.to_pylist(), applied.schema))

    def add(self, rows: pa.Table) -> None:
        rows = rows.append_column("key", [[self.keys[name] for name in rows["segment"].to_pylist()]])
        content = pa.BufferOutputStream()
        with pa.ipc.new_file(content, rows.schema) as file:
            file.write(rows)
        written = content.getvalue()
        path = self.folder / f"{hashlib.sha256(written).hexdigest()}.arrow"
        path.write_bytes(written)
        self._newest = {path: rows}
        self._hold(path, rows)

    def take(self, wanted: set[str]) -> Iterator[pa.Table]:
        """The results that there are for these segments. None is given twice."""
        ready = sorted((wanted & set(self.files)) - self.taken, key=lambda name: (self.files[name], name))
        self.taken.update(ready)
        for path, segments in groupby(ready, self.files.__getitem__):
            rows = self._newest.pop(path, None) or pa.ipc.open_file(path.read_bytes()).read_all()
            yield _rows_for(rows, list(segments)).drop_columns("key")

    def forget_the_rest(self) -> None:
        for path in set(self.folder.iterdir()) - set(self.files.values()):
            path.unlink(missing_ok=True)


def _rows_for(rows: pa.Table, segments: list[str]) -> pa.Table:
    return rows if len(segments) == len(rows) else rows.filter(pc.is_in(rows["segment"], pa.array(segments)))
