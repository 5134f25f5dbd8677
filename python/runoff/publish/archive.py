"""The folder valuations/DATE, which archives a final valuation with all that is needed to recompute it.

The folder is written whole under a hidden name, and is renamed once its run is in the published history.
No later run changes its contents.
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
FOLDER = "valuations"
INCOMING = ".incoming"  # the hidden name
RECORD = "valuation.json"
SETTINGS = "settings.json"
CHECKSUMS = "SHA256SUMS"
_RECORDED_COLUMNS = (
    "valuation_date run_id run_at final_note signed_by git_commit version target input".split()
)
_CHECKSUM_LINE = re.compile(r"(?P<digest>[0-9a-f]{64})  (?P<name>.+)")


@dataclass(frozen=True)
class Sources:
    """What a valuation is computed from."""

    intake: Intake
    claim_summary: Relation
    judgement: list[AssumptionFile]


def stage(staging: Path, run: Run, sources: Sources) -> None:
    """Write the archive inside the staging folder, from the files that are about to be published."""
    folder = staging / INCOMING
    folder.mkdir()
    for name in (PUBLISHED, "report.html", "reserves.xlsx"):
        shutil.copyfile(staging / name, folder / name)
    intake = replace(sources.intake, triangles=None, stamps={}, cache_key=None).as_reduced()
    archived_cells.keep(folder / "cells", intake, sources.intake.triangles, sources.claim_summary)
    judgement_paths = _copy_judgement(sources.judgement, folder)

    record = {
        "format_version": FORMAT_VERSION,
        **{column: run[column] for column in _RECORDED_COLUMNS},
        "input_hashes": sources.intake.hashes,
        "judgement": judgement_paths,
    }
    _write_json(folder / RECORD, record)
    _write_json(folder / SETTINGS, json.loads(run["settings"]))
    checksum_lines = [f"{digest}  {name}\n" for name, digest in _digests(folder).items()]
    (folder / CHECKSUMS).write_bytes("".join(checksum_lines).encode())


def _copy_judgement(files: list[AssumptionFile], folder: Path) -> dict[str, str]:
    """Copy each assumption table that has rows, and return the path of each copy within the folder."""
    paths = {}
    for file in files:
        if not file.table or not file.rows:
            continue
        copy = folder / "judgement" / file.table / Path(file.path).name
        copy.parent.mkdir(parents=True)
        shutil.copyfile(file.path, copy)
        if sha256(copy) != file.sha256:
            raise InputError(f"{file.path} changed during the run. Nothing was published.")
        paths[file.table] = copy.relative_to(folder).as_posix()
    return paths


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=1, default=str) + "\n", encoding="utf-8")


def move_from_staging(staging: Path, out: Path) -> None:
    """Move a staged archive, if there is one, into the output folder. It keeps its hidden name."""
    if (staging / INCOMING).exists():
        (out / FOLDER).mkdir(exist_ok=True)
        os.replace(staging / INCOMING, out / FOLDER / INCOMING)


def settle(out: Path, published_run_ids: Collection[str]) -> None:
    """Name the incoming archive for its date if its run was published, and otherwise delete it.

    This is safe to repeat.
    """
    incoming = out / FOLDER / INCOMING
    if not incoming.exists():
        return
    record = record_of(incoming) if (incoming / RECORD).exists() else None
    if record is None or record["run_id"] not in published_run_ids:
        shutil.rmtree(incoming)
        return
    folder = out / FOLDER / record["valuation_date"]
    outcome_if_locked = "The next run will finish keeping the valuation."
    if folder.exists():
        moving.replace(folder, _superseded_path(folder), outcome_if_locked)
    moving.replace(incoming, folder, outcome_if_locked)


def _superseded_path(folder: Path) -> Path:
    """The next free name of the form DATE-superseded-N."""
    number = len(list(folder.parent.glob(f"{folder.name}-superseded-*"))) + 1
    while True:
        path = folder.with_name(f"{folder.name}-superseded-{number}")
        if not path.exists():
            return path
        number += 1


def record_of(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = json.loads((folder / RECORD).read_bytes())
    return record


def _digests(folder: Path) -> dict[str, str]:
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file() and path != folder / CHECKSUMS]
    return {path.relative_to(folder).as_posix(): sha256(path) for path in paths}


def alterations(folder: Path) -> Iterator[str]:
    """Describe each way in which an archive's files differ from its checksums."""
    if not (folder / CHECKSUMS).is_file():
        yield f"{CHECKSUMS} is missing"
        return
    lines = (folder / CHECKSUMS).read_bytes().decode(errors="replace").splitlines()
    matches = [_CHECKSUM_LINE.fullmatch(line) for line in lines]
    if not all(matches):
        yield f"{CHECKSUMS} was altered"
    listed_digests = {match["name"]: match["digest"] for match in matches if match}
    actual_digests = _digests(folder)
    for name in sorted(listed_digests | actual_digests):
        if name not in actual_digests:
            yield f"{name} is missing"
        elif name not in listed_digests:
            yield f"{name} was added"
        elif listed_digests[name] != actual_digests[name]:
            yield f"{name} was altered"
