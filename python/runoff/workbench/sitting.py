"""One sitting at the workbench: the draft, the changes tried on it, and saving and publishing them."""

import re
import uuid
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from runoff.assumptions import Assumptions, Row
from runoff.errors import Refusal
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings
from runoff.workbench import builds, edits, saving
from runoff.workbench.draft import Details, Draft, kept_models
from runoff.workbench.edits import PLACE, Change, Form
from runoff.workbench.judgement import NO_PROJECT, UNSAVED, Judgement, seed_paths

_KINDS = {
    "link_ratio": edits.link_ratio,
    "factor": edits.factor,
    "ratio": edits.state_ratio,
    "claim": edits.claim,
}
_REMEMBERED = 64  # valuations of a segment, so that undoing is at once


class Sitting:
    draft: Draft

    def __init__(self, project: Project, settings: Settings, scratch: Path, tell: builds.Tell) -> None:
        self.project, self.settings, self.scratch = project, settings, scratch
        self.steps: list[tuple[str, list[Change]]] = []  # unsaved, each with its segment
        self._project_file = saving.digest(project.path)
        self.reload(tell)

    def reload(self, tell: builds.Tell) -> None:
        """Build again from the files as they now are. Unsaved changes are kept."""
        if not self.project.is_runoff:
            for path in saving.finish(
                self.project.folder / "seeds", {*seed_paths(self.project, self.settings).values()}
            ):
                tell(f"Finished a save to {path.name} that was cut short")
        self._build(self.settings, builds.UP_TO_MARTS, tell)

    def check_publishable(self) -> None:
        """What is published must be what the page shows, and what a run would give."""
        if self.judgement.pending(self.changes):
            raise Refusal("Save or discard your changes first: only what is in the seeds is published.")
        if saving.digest(self.project.path) != self._project_file:
            raise Refusal(f"{self.project.path.name} has changed. Start `runoff serve` again.")
        self.judgement.check_unchanged()
        if self.settings.input and self.settings.engine == "duckdb" and not self.settings.input_model:
            read = {
                path: own
                for path, own in self.draft.input_hashes.items()
                if Path(path) not in self.judgement.digests
            }
            if find_files(self.settings.input).hashes != read:
                raise saving.EditedElsewhere(
                    "The input has changed since the workbench read it. Reload first."
                )

    def publish(self, final: str, supersede: bool, tell: builds.Tell) -> None:
        self.check_publishable()
        self.steps = []  # they cancel out
        self._build(replace(self.settings, final=final or None, supersede_final=supersede), None, tell)

    def _build(self, settings: Settings, select: str | None, tell: builds.Tell) -> None:
        path = self.scratch / f"draft_{uuid.uuid4().hex}.duckdb"
        builds.run(self.project, settings, select, path, kept_models(), tell)
        draft = Draft(path, is_published=select is None)
        judgement = Judgement(self.project, self.settings, draft.files, self.scratch)
        if hasattr(self, "draft"):
            self.draft.close()
        self.draft, self.judgement = draft, judgement
        self._touched = {segment for segment, _ in self.steps if segment in draft.segments}
        self._valued: dict[str, Details] = {}
        self._as_built: dict[str, Details] = {}
        for segment, step in self.steps:
            if (
                step[0].rows
                and step[0].place.get("claim_id")
                and not draft.segment_of(step[0].place["claim_id"])
            ):
                with suppress(Refusal):  # told when that segment is valued
                    self._find_claim(segment, step)

    @property
    def changes(self) -> list[Change]:
        return [change for _, step in self.steps for change in step]

    def segment(self, form: Form) -> str:
        return self._known(form.text("segment"))

    def _known(self, segment: str) -> str:
        if segment not in self.draft.segments:
            raise Refusal(f"There is no segment '{segment}'.")
        return segment

    def edit(self, form: Form) -> None:
        """A change that cannot be valued is refused, and leaves all as it was."""
        segment, kind = self.segment(form), form.text("kind", (*_KINDS, "weight", "remove"))
        before = self.judgement.assumptions(self.changes)
        if kind == "weight":
            step = edits.weight(form, self._weights(segment, before, form), self.changes)
        elif kind == "remove":
            step = self._removal(segment, before, form)
        else:
            step = _KINDS[kind](form)
        after = self.judgement.assumptions([*self.changes, *step])
        if _fingerprint(after, segment) == _fingerprint(before, segment):
            if any(change.rows for change in step):
                return
            raise Refusal("No row of its own sets this. If a wider one does, it is listed under Decisions.")
        if kind == "claim" and step[0].rows:
            self._find_claim(segment, step)
        self._details(segment, after)
        self.steps.append((segment, step))
        self._touched.add(segment)

    def undo(self) -> str | None:
        return self.steps.pop()[0] if self.steps else None

    def discard(self) -> None:
        self.steps = []

    def save(self, reason: str) -> list[Path]:
        assumptions = self.judgement.assumptions(self.changes)
        for segment, _ in self.steps:  # after a reload, a change may no longer fit
            self._details(self._known(segment), assumptions)
        paths = self.judgement.save(self.changes, reason)
        self.steps = []
        return paths

    def view(self, segment: str) -> dict[str, Any]:
        """All that the page shows of a segment, and of the sitting."""
        assumptions, built = self.judgement.assumptions(self.changes), self._built(segment)
        reserves = {
            row["segment"]: row["reserve"] or row["ibnr"] or 0 for row in self.draft.summary["segments"]
        }
        total = standing = sum(reserves.values())
        for own in self._touched:
            by_basis = self._reserves(self._details(own, assumptions))
            total += by_basis.get(min(by_basis, default=""), 0) - reserves[own]
        details = self._details(segment, assumptions)
        return {
            "segment": segment,
            "details": details,
            "is_as_built": details is built,
            "as_built": self._reserves(built),
            "state_months": self.draft.grains[segment],
            "book": {"reserve": total, "as_built": standing},
            "decisions": [_shown(table, row) for table, row in _own_rows(assumptions, segment)],
        } | self.state()

    def state(self) -> dict[str, Any]:
        pending = self.judgement.pending(self.changes).items()
        return {
            "can_undo": bool(self.steps),
            "adding": [_shown(table, Row("", values)) for table, own in pending for values in own.added],
            "removing": [_shown(table, row) for table, own in pending for row in own.removed],
            "cannot_save": NO_PROJECT if self.project.is_runoff else None,
            "final_note": self.draft.final_note,
            "out": self.settings.out,
        }

    def _built(self, segment: str) -> Details:
        if segment not in self._as_built:
            self._as_built[segment] = self.draft.as_built(segment)
        return self._as_built[segment]

    def _details(self, segment: str, assumptions: Assumptions) -> Details:
        key = _fingerprint(assumptions, segment)
        if key == _fingerprint(self.judgement.built, segment):
            return self._built(segment)
        details = self._valued.pop(key, None) or self._revalued(segment, assumptions)
        self._valued[key] = details
        while len(self._valued) > _REMEMBERED + len(self._touched):
            del self._valued[next(iter(self._valued))]
        return details

    def _revalued(self, segment: str, assumptions: Assumptions) -> Details:
        unsaved = [row for _, row in _own_rows(assumptions, segment) if row["reason"] == UNSAVED]
        try:
            return self._built(segment) | self.draft.revalued(segment, assumptions, unsaved)
        except Refusal as refusal:  # an unsaved row has no line to be named by
            places = "|".join(re.escape(row.place) for row in unsaved)
            raise Refusal(re.sub(rf"^({places}): ", "", str(refusal))) from None

    def _rows(self, details: Details, name: str) -> list[dict[str, Any]]:
        return [dict(zip(self.draft.summary["columns"][name], row, strict=True)) for row in details[name]]

    def _reserves(self, details: Details) -> dict[str, float]:
        """The selected reserve on each basis."""
        totals: dict[str, float] = defaultdict(float)
        for row in self._rows(details, "reserves"):
            if row["method"] == "selected":
                totals[row["basis"]] += row["reserve"] or 0
        return totals

    def _weights(self, segment: str, assumptions: Assumptions, form: Form) -> dict[str, float]:
        """Those of the form's origin or, without one, of all the origins together."""
        place = form.where() | {"origin": form.origin()}
        if rows := [row for row in assumptions.selection_weights if Change("", place).replaces(row)]:
            return {row["method"]: row["weight"] for row in rows}
        weights: dict[str, float] = defaultdict(float)
        for row in self._rows(self._details(segment, assumptions), "weights"):
            if row["basis"] == place["basis"] and form.text("origin") in ("", row["origin"]):
                weights[row["method"]] += row["weight"]
        return weights

    def _removal(self, segment: str, assumptions: Assumptions, form: Form) -> list[Change]:
        for table, row in _own_rows(assumptions, segment):
            if (table, row.entry) == (form.text("table"), form.text("entry", longest=4000)):
                if row["segment"] is None:
                    raise Refusal(f"This row is for every segment, so change it in {row.place}.")
                return edits.removal(table, row)
        raise Refusal("That row is no longer there.")

    def _find_claim(self, segment: str, step: list[Change]) -> None:
        """A small claim that has not lately moved is in the cells only in sum, so the input is read again."""
        claim_id = step[0].place["claim_id"]
        if self.draft.segment_of(claim_id) is None:
            named, moves = self.scratch / "named.csv", self.scratch / f"moves_{uuid.uuid4().hex}.duckdb"
            named.write_bytes(self.judgement.edited([*self.changes, *step])["exclusions"].content)
            settings = replace(
                self.settings, assumptions=self.settings.assumptions | {"exclusions": str(named)}
            )
            builds.run(
                self.project, settings, builds.UP_TO_MOVES, moves, ["listed_moves"], lambda stage: None
            )
            self.draft.add_moves(moves)
            moves.unlink()
        if (found := self.draft.segment_of(claim_id)) != segment:
            where = f"is in the segment '{found}'" if found else "is not in the input"
            raise Refusal(f"Claim '{claim_id}' {where}.")


def _own_rows(assumptions: Assumptions, segment: str) -> list[tuple[str, Row]]:
    return [
        (table, row) for table, row in assumptions.rows() if table in PLACE and row.covers(segment=segment)
    ]


def _fingerprint(assumptions: Assumptions, segment: str) -> str:
    return repr(
        [segment, *((table, row.entry, row["reason"]) for table, row in _own_rows(assumptions, segment))]
    )


def _shown(table: str, row: Row) -> dict[str, Any]:
    is_saved = row["reason"] not in (None, UNSAVED)
    return {
        "table": table,
        "entry": row.entry,
        "reason": row["reason"],
        "place": row.place if is_saved else None,
    }
