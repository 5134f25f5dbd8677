"""One sitting at the workbench: the draft, the changes tried on it, and saving and publishing them."""

import uuid
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from runoff.assumptions import TABLES, Assumptions, Row
from runoff.errors import InputError
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings
from runoff.valuation import WhatIf
from runoff.workbench import builds, edits, questions, saving
from runoff.workbench.build_copy import BuildCopy
from runoff.workbench.edits import Change
from runoff.workbench.form import Form
from runoff.workbench.judgement import NO_PROJECT, UNSAVED, Judgement, seed_paths
from runoff.workbench.live_models import copied_models
from runoff.workbench.to_save import to_save
from runoff.workbench.what_ifs import WhatIfs, fingerprint, own_rows, shown

_KINDS = {
    "link_ratio": edits.link_ratio,
    "rule": edits.rule,
    "factor": edits.factor,
    "curve": edits.curve,
    "ultimate": edits.ultimate,
    "adjustment": edits.adjustment,
    "ratio": edits.state_ratio,
    "claim": edits.claim,
    "event": edits.event,
}


class Stale(InputError):
    """The page that asks was not showing the sitting as it now is."""


class ReviewSession:
    build: BuildCopy

    def __init__(self, project: Project, settings: Settings, scratch: Path, tell: builds.Tell) -> None:
        self.project, self.settings, self.scratch = project, settings, scratch
        self.steps: list[tuple[str, list[Change]]] = []  # unsaved, each with its segment
        self.revision = uuid.uuid4().hex  # changes with whatever the page shows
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
            raise InputError("Save or discard your changes first: only what is in the seeds is published.")
        if saving.digest(self.project.path) != self._project_file:
            raise InputError(f"{self.project.path.name} has changed. Start `runoff serve` again.")
        self.judgement.check_unchanged()
        if self.settings.input and self.settings.engine == "duckdb" and not self.settings.input_model:
            read = {
                path: own
                for path, own in self.build.input_hashes.items()
                if Path(path) not in self.judgement.digests
            }
            if find_files(self.settings.input).hashes != read:
                raise saving.EditedElsewhere(
                    "The input has changed since the workbench read it. Reload first."
                )

    def publish(self, final: str, supersede: bool, tell: builds.Tell) -> None:
        self.check_publishable()
        self.steps = []  # they cancel out
        booked = self.booked()["booked_reserve"]
        signed = replace(self.settings, final=final or None, supersede_final=supersede, confirm_booked=booked)
        self._build(signed, None, tell)

    def _build(self, settings: Settings, select: str | None, tell: builds.Tell) -> None:
        path = self.scratch / f"draft_{uuid.uuid4().hex}.duckdb"
        builds.run(self.project, settings, select, path, copied_models(), tell)
        build = BuildCopy(path, is_published=select is None)
        judgement = Judgement(self.project, self.settings, build.files, build.date, self.scratch)
        if hasattr(self, "build"):
            self.build.close()
        self.build, self.judgement = build, judgement
        self._touched = {segment for segment, _ in self.steps if segment in build.segments}
        self.what_ifs, self.revision = WhatIfs(build), uuid.uuid4().hex
        for segment, step in self.steps:
            if step[0].rows and step[0].key.get("claim_id") and not build.segment_of(step[0].key["claim_id"]):
                with suppress(InputError):  # told when that segment is valued
                    self._find_claim(segment, step)

    @property
    def changes(self) -> list[Change]:
        return [change for _, step in self.steps for change in step]

    def check_revision(self, form: Form) -> None:
        if form.text("revision") != self.revision:
            raise Stale(
                "Another tab has changed this valuation, so nothing was done. Here it is as it now is."
            )

    def _set_steps(self, steps: list[tuple[str, list[Change]]]) -> None:
        self.steps, self.revision = steps, uuid.uuid4().hex

    def segment(self, form: Form) -> str:
        return self._known(form.text("segment"))

    def _known(self, segment: str) -> str:
        if segment not in self.build.segments:
            raise InputError(f"There is no segment '{segment}'.")
        return segment

    def edit(self, form: Form) -> None:
        """One change, or several `edits` as one step. If it cannot be valued, all is left as it was."""
        segment, before = self.segment(form), self.judgement.assumptions(self.changes)
        step: list[Change] = []
        for own in form.each("edits") or [form]:
            step += [self._dated(change) for change in self._changes(segment, before, own)]
        after = self.judgement.assumptions([*self.changes, *step])
        if fingerprint(after, segment) == fingerprint(before, segment):
            if any(change.rows for change in step):
                return
            raise InputError(
                "No row of its own sets this. If a wider one does, it is listed under Decisions."
            )
        if step[0].rows and step[0].key.get("claim_id"):
            self._find_claim(segment, step)
        if (question := questions.about(step, segment, before, after, self.what_ifs)) and not form.flag(
            "sure"
        ):
            raise questions.Question(question)
        self._set_steps([*self.steps, (segment, step)])
        self._touched.add(segment)

    def _changes(self, segment: str, standing: Assumptions, form: Form) -> list[Change]:
        if self.segment(form) != segment:
            raise InputError("One step changes one segment.")
        kind = form.text("kind", (*_KINDS, "method", "premium", "weight", "remove", "renew"))
        if kind == "weight":
            return edits.weight(form, self._weights(segment, standing, form), self.changes)
        if kind in ("remove", "renew"):
            return (edits.removal if kind == "remove" else edits.renewal)(*self._row(segment, standing, form))
        if kind in ("method", "premium"):
            return (edits.method if kind == "method" else edits.premium)(form, standing)
        return _KINDS[kind](form)

    def _dated(self, change: Change) -> Change:
        rows = [row | {"decided_at": self.build.date} for row in change.rows]
        for fault in (
            own for row in rows for own in TABLES[change.table].faults_in(Row("", row | {"reason": UNSAVED}))
        ):
            raise InputError(fault[0].upper() + fault[1:])
        return replace(change, rows=rows)

    def undo(self) -> str | None:
        segment = self.steps[-1][0] if self.steps else None
        self._set_steps(self.steps[:-1])
        return segment

    def discard(self) -> None:
        self._set_steps([])

    def save(self, form: Form) -> list[Path]:
        """`decisions` has a reason for each of `to_save`, and says whether it is for this valuation alone."""
        assumptions = self.judgement.assumptions(self.changes)
        for segment, _ in self.steps:  # after a reload, a change may no longer fit
            self.what_ifs.details(self._known(segment), assumptions)
        decisions, answers = self.judgement.decisions(self.changes), form.each("decisions")
        if len(answers) != len(decisions):
            raise InputError(f"Give a reason for each of the {len(decisions)} decisions.")
        explained = []
        for change, answer in zip(decisions, answers, strict=True):
            given = {
                "reason": answer.line("reason"),
                "until": self.build.date if answer.flag("once") else None,
            }
            explained.append(replace(change, rows=[row | given for row in change.rows]))
        paths = self.judgement.save(explained)
        self._set_steps([])
        return paths

    def to_save(self) -> list[dict[str, Any]]:
        made_in = {id(change): segment for segment, step in self.steps for change in step}
        decisions = [(made_in[id(change)], change) for change in self.judgement.decisions(self.changes)]
        return list(to_save(decisions, self.judgement, self.what_ifs))

    def booked(self) -> dict[str, float]:
        return self.what_ifs.booked(self.judgement.assumptions(self.changes), self._touched)

    def view(self, segment: str, exhibit: str = "") -> dict[str, Any]:
        """All that the page shows of a segment, and of the sitting. An exhibit is made only if asked for."""
        assumptions, built = self.judgement.assumptions(self.changes), self.what_ifs.as_built(segment)
        standing = sum(row["reserve"] or row["ibnr"] or 0 for row in self.build.summary["segments"])
        moved = sum(
            self.what_ifs.reserve(self.what_ifs.details(own, assumptions))
            - self.what_ifs.reserve(self.what_ifs.as_built(own))
            for own in self._touched
        )
        details = self.what_ifs.details(segment, assumptions)
        has_edits = self.what_ifs.has_edits(segment, assumptions)
        if exhibit == "sensitivities" and has_edits:
            details = details | {exhibit: self.build.sensitivities(segment, assumptions)[exhibit]}
        exhibits = {"development": WhatIf.development, "ratios": WhatIf.ratios}
        made = (
            exhibits[exhibit](self.build.what_if(segment, assumptions), assumptions)
            if exhibit in exhibits
            else None
        )
        return {
            "segment": segment,
            "details": details,
            "exhibit": made,
            "is_as_built": not has_edits,
            "as_built": self.what_ifs.reserves(built),
            "state_months": self.build.grains[segment],
            "book": {"reserve": standing + moved, "as_built": standing},
            "decisions": [shown(table, row) for table, row in own_rows(assumptions, segment)],
            "revision": self.revision,
            "can_undo": bool(self.steps),
            "unsaved": len(self.judgement.decisions(self.changes)),
            "cannot_save": NO_PROJECT if self.project.is_runoff else None,
            "final_note": self.build.final_note,
            "run_id": self.build.summary["run"][0]["run_id"],
            "out": self.settings.out,
        }

    def _weights(self, segment: str, assumptions: Assumptions, form: Form) -> dict[str, float]:
        """Those of the form's origin or, without one, of all the origins together."""
        place = form.where() | {"origin": form.origin()}
        if rows := [row for row in assumptions.selection_weights if Change("", place).replaces(row)]:
            return {row["method"]: row["weight"] for row in rows}
        weights: dict[str, float] = defaultdict(float)
        for row in self.build.rows(self.what_ifs.details(segment, assumptions), "weights"):
            if row["basis"] == place["basis"] and form.text("origin") in ("", row["origin"]):
                weights[row["method"]] += row["weight"]
        return weights

    def _row(self, segment: str, assumptions: Assumptions, form: Form) -> tuple[str, Row]:
        for table, row in own_rows(assumptions, segment):
            if (table, row.entry) == (form.text("table"), form.text("entry", longest=4000)):
                if row["segment"] is None and len(self.build.segments) > 1 and row["kind"] != "margin":
                    raise InputError(f"This row is for every segment, so change it in {row.location}.")
                return table, row
        raise InputError("That row is no longer there.")

    def _find_claim(self, segment: str, step: list[Change]) -> None:
        """A small claim that has not lately moved is in the cells only in sum, so the input is read again."""
        claim_id = step[0].key["claim_id"]
        if self.build.segment_of(claim_id) is None:
            named, moves = self.scratch / "named.csv", self.scratch / f"moves_{uuid.uuid4().hex}.duckdb"
            named.write_bytes(self.judgement.edited([*self.changes, *step])["exclusions"].content)
            settings = replace(
                self.settings, assumptions=self.settings.assumptions | {"exclusions": str(named)}
            )
            builds.run(
                self.project, settings, builds.UP_TO_MOVES, moves, ["listed_moves"], lambda stage: None
            )
            self.build.add_moves(moves)
            moves.unlink()
        if (found := self.build.segment_of(claim_id)) != segment:
            where = f"is in the segment '{found}'" if found else "is not in the input"
            raise InputError(f"Claim '{claim_id}' {where}.")
