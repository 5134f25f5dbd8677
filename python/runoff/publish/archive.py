"""valuations/DATE: a final valuation, with all that it can be worked out again from. No later run changes it.

It is made whole under a hidden name, and gets its own once the history has its run.
"""

import json
import os
import re
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from runoff import moving
from runoff.errors import InputError
from runoff.inputs import Intake, archived_cells
from runoff.inputs.judgement import AssumptionFile
from runoff.publish.dry_runs import Run
from runoff.publish.history import PUBLISHED
from runoff.reading import sha256
from runoff.tables import Relation

FORMAT_VERSION = 1
FOLDER, RECORD, SETTINGS, CHECKSUMS = "valuations", "valuation.json", "settings.json", "SHA256SUMS"
INCOMING = ".incoming"
_OF_THE_RUN = "valuation_date run_id run_at final_note signed_by git_commit version target input".split()


@dataclass(frozen=True)
class Sources:
    intake: Intake
    claim_summary: Relation
    judgement: list[AssumptionFile]


def stage(staging: Path, run: Run, sources: Sources) -> None:
    """From the files that are about to be published."""
    folder = staging / INCOMING
    folder.mkdir()
    for name in (PUBLISHED, "report.html", "reserves.xlsx"):
        shutil.copyfile(staging / name, folder / name)
    reading = replace(sources.intake, triangles=None, stamps={}, cache_key=None).as_reduced()
    archived_cells.keep(folder / "cells", reading, sources.intake.triangles, sources.claim_summary)

    tables = {}
    for file in (file for file in sources.judgement if file.table and file.rows):
        copy = folder / "judgement" / str(file.table) / Path(file.path).name
        copy.parent.mkdir(parents=True)
        if sha256(Path(shutil.copyfile(file.path, copy))) != file.sha256:
            raise InputError(f"{file.path} changed during the run. Nothing was published.")
        tables[file.table] = copy.relative_to(folder).as_posix()

    record = {"format_version": FORMAT_VERSION} | {name: run[name] for name in _OF_THE_RUN}
    record |= {"input_hashes": sources.intake.hashes, "judgement": tables}
    for name, content in ((RECORD, record), (SETTINGS, json.loads(run["settings"]))):
        (folder / name).write_text(json.dumps(content, indent=1, default=str) + "\n", encoding="utf-8")
    (folder / CHECKSUMS).write_bytes(
        "".join(f"{digest}  {name}\n" for name, digest in _digests(folder).items()).encode()
    )


def receive(staging: Path, out: Path) -> None:
    if (staging / INCOMING).exists():
        (out / FOLDER).mkdir(exist_ok=True)
        os.replace(staging / INCOMING, out / FOLDER / INCOMING)


def settle(out: Path, published: Collection[str]) -> None:
    """Give a received valuation its name if its run is among those `published`. It is safe to do again."""
    incoming = out / FOLDER / INCOMING
    if not incoming.exists():
        return
    if not (incoming / RECORD).exists() or (record := record_of(incoming))["run_id"] not in published:
        shutil.rmtree(incoming)
        return
    folder, late = out / FOLDER / record["valuation_date"], "The next run will finish keeping the valuation."
    if folder.exists():
        earlier = len(list(folder.parent.glob(f"{folder.name}-superseded-*")))
        names = (
            folder.with_name(f"{folder.name}-superseded-{n}") for n in range(earlier + 1, 2 * earlier + 2)
        )
        moving.replace(folder, next(name for name in names if not name.exists()), late)
    moving.replace(incoming, folder, late)


def record_of(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = json.loads((folder / RECORD).read_bytes())
    return record


def _digests(folder: Path) -> dict[str, str]:
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and path != folder / CHECKSUMS)
    return {path.relative_to(folder).as_posix(): sha256(path) for path in paths}


def alterations(folder: Path) -> Iterator[str]:
    if not (folder / CHECKSUMS).is_file():
        yield f"{CHECKSUMS} is missing"
        return
    lines = [
        re.fullmatch(r"([0-9a-f]{64})  (.+)", line)
        for line in (folder / CHECKSUMS).read_bytes().decode(errors="replace").splitlines()
    ]
    if not all(lines):
        yield f"{CHECKSUMS} was altered"
    listed, found = {line[2]: line[1] for line in lines if line}, _digests(folder)
    for name in sorted(listed | found):
        if listed.get(name) != found.get(name):
            yield f"{name} " + (
                "is missing" if name not in found else "was altered" if name in listed else "was added"
            )
