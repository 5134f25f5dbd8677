"""One session at the workbench: a build, the changes that are tried on it, and saving and publishing them."""

import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from runoff.assumptions import Assumptions
from runoff.errors import InputError
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings
from runoff.workbench import builds, questions, saving
from runoff.workbench.build_copy import BuildCopy
from runoff.workbench.edits import Change
from runoff.workbench.form import Form
from runoff.workbench.judgement import NO_PROJECT, Judgement, seed_paths
from runoff.workbench.live_models import copied_models
from runoff.workbench.steps import Step, changes_from
from runoff.workbench.to_save import to_save
from runoff.workbench.what_ifs import WhatIfs, editable_rows, fingerprint, row_for_page


class Stale(InputError):
    """The page that sent the request was not showing the session as it now is."""


class ReviewSession:
    build: BuildCopy

    def __init__(self, project: Project, settings: Settings, scratch: Path, on_stage: builds.OnStage) -> None:
        self.project = project
        self.settings = settings
        self.scratch = scratch
        self.steps: list[Step] = []  # not yet saved
        self.revision = uuid.uuid4().hex  # changes whenever what the page shows does
        self._project_digest = saving.digest(project.path)
        self.reload(on_stage)

    def reload(self, on_stage: builds.OnStage) -> None:
        """Build again from the files as they now are. Unsaved changes stay."""
        if not self.project.is_runoff:
            editable_seeds = set(seed_paths(self.project, self.settings).values())
            for path in saving.finish(self.project.folder / "seeds", editable_seeds):
                on_stage(f"Finished a save to {path.name} that was cut short")
        self._build(self.settings, builds.UP_TO_MARTS, on_stage)

    def check_publishable(self) -> None:
        """What is published must be what the page shows, and what a run would give."""
        if self.judgement.pending(self.changes):
            raise InputError("Save or discard your changes first: only what is in the seeds is published.")
        if saving.digest(self.project.path) != self._project_digest:
            raise InputError(f"{self.project.path.name} has changed. Start `runoff serve` again.")
        self.judgement.check_unchanged()
        if self.settings.input and self.settings.engine == "duckdb" and not self.settings.input_model:
            hashes_as_built = {
                path: digest
                for path, digest in self.build.input_hashes.items()
                if Path(path) not in self.judgement.digests
            }
            if find_files(self.settings.input).hashes != hashes_as_built:
                raise saving.EditedElsewhere(
                    "The input has changed since the workbench read it. Reload first."
                )

    def publish(self, final: str, supersede: bool, on_stage: builds.OnStage) -> None:
        self.check_publishable()
        self.steps = []  # nothing is pending, so any steps cancel each other out
        booked = self.booked()["booked_reserve"]
        signed = replace(self.settings, final=final or None, supersede_final=supersede, confirm_booked=booked)
        self._build(signed, None, on_stage)

    def _build(self, settings: Settings, select: str | None, on_stage: builds.OnStage) -> None:
        path = self.scratch / f"build_{uuid.uuid4().hex}.duckdb"
        builds.run(self.project, settings, select, path, copied_models(), on_stage)
        build = BuildCopy(path, is_published=select is None)
        judgement = Judgement(self.project, self.settings, build.files, build.date, self.scratch)
        if hasattr(self, "build"):
            self.build.close()
        self.build = build
        self.judgement = judgement
        self.what_ifs = WhatIfs(build)
        self.revision = uuid.uuid4().hex
        self._edited_segments = {step.segment for step in self.steps if step.segment in build.segments}
        for step in self.steps:
            if step.excluded_claim and not build.segment_of(step.excluded_claim):
                with suppress(InputError):  # the user sees the error when that segment is valued
                    self._find_claim(step.excluded_claim, step)

    @property
    def changes(self) -> list[Change]:
        return [change for step in self.steps for change in step.changes]

    def check_revision(self, form: Form) -> None:
        if form.text("revision") != self.revision:
            raise Stale(
                "Another tab has changed this valuation, so nothing was done. Here it is as it now is."
            )

    def _set_steps(self, steps: list[Step]) -> None:
        self.steps = steps
        self.revision = uuid.uuid4().hex

    def segment(self, form: Form) -> str:
        """The segment that the form names, which must be in the build."""
        segment = form.text("segment")
        self._check_segment(segment)
        return segment

    def _check_segment(self, segment: str) -> None:
        if segment not in self.build.segments:
            raise InputError(f"There is no segment '{segment}'.")

    def edit(self, form: Form) -> None:
        """Take one edit, or a list of `edits`, as one step. A step that cannot be valued changes nothing."""
        segment = self.segment(form)
        before = self.judgement.assumptions(self.changes)
        changes: list[Change] = []
        for edit_form in form.subforms("edits") or [form]:
            if self.segment(edit_form) != segment:
                raise InputError("One step changes one segment.")
            changes += changes_from(edit_form, before, self.changes, self.what_ifs)

        after = self.judgement.assumptions([*self.changes, *changes])
        if fingerprint(after, segment) == fingerprint(before, segment):
            if any(change.rows for change in changes):
                return  # the same rows are already in force
            raise InputError(
                "No row of its own sets this. If a wider one does, it is listed under Decisions."
            )

        step = Step(segment, changes)
        if step.excluded_claim:
            self._find_claim(step.excluded_claim, step)
        question = questions.about(step, before, after, self.what_ifs)
        if question and not form.flag("sure"):
            raise questions.Question(question)
        self._set_steps([*self.steps, step])
        self._edited_segments.add(segment)

    def undo(self) -> str | None:
        """Take back the last step, and return its segment."""
        segment = self.steps[-1].segment if self.steps else None
        self._set_steps(self.steps[:-1])
        return segment

    def discard(self) -> None:
        self._set_steps([])

    def save(self, form: Form) -> list[Path]:
        """Write the changes to the seeds, and return the files that were written.

        The form's `decisions` follow the order of `to_save`. Each has a reason, and says whether the decision
        is for this valuation alone.
        """
        assumptions = self.judgement.assumptions(self.changes)
        for step in self.steps:  # after a reload, a change may no longer fit
            self._check_segment(step.segment)
            self.what_ifs.details(step.segment, assumptions)
        decisions = self.judgement.decisions(self.changes)
        answers = form.subforms("decisions")
        if len(answers) != len(decisions):
            raise InputError(f"Give a reason for each of the {len(decisions)} decisions.")
        explained = []
        for change, answer in zip(decisions, answers, strict=True):
            explanation = {
                "reason": answer.line("reason"),
                "until": self.build.date if answer.flag("once") else None,
            }
            explained.append(replace(change, rows=[row | explanation for row in change.rows]))
        paths = self.judgement.save(explained)
        self._set_steps([])
        return paths

    def to_save(self) -> list[dict[str, Any]]:
        segment_by_id = {id(change): step.segment for step in self.steps for change in step.changes}
        decisions = [(segment_by_id[id(change)], change) for change in self.judgement.decisions(self.changes)]
        return list(to_save(decisions, self.judgement, self.what_ifs))

    def booked(self) -> dict[str, float]:
        return self.what_ifs.booked(self.judgement.assumptions(self.changes), self._edited_segments)

    def view(self, segment: str, exhibit: str = "") -> dict[str, Any]:
        """All that the page shows of a segment and of the session. An exhibit is made only on request."""
        assumptions = self.judgement.assumptions(self.changes)
        book_reserves = self._book_reserves(assumptions)
        details = self.what_ifs.details(segment, assumptions)
        has_edits = self.what_ifs.has_edits(segment, assumptions)

        exhibit_rows = None
        if exhibit == "sensitivities" and has_edits:
            details = details | {exhibit: self.build.sensitivities(segment, assumptions)[exhibit]}
        elif exhibit == "development":
            exhibit_rows = self.build.what_if(segment, assumptions).development(assumptions)
        elif exhibit == "ratios":
            exhibit_rows = self.build.what_if(segment, assumptions).ratios(assumptions)

        return {
            "segment": segment,
            "details": details,
            "exhibit": exhibit_rows,
            "is_as_built": not has_edits,
            "as_built": self.what_ifs.reserves(self.what_ifs.as_built(segment)),
            "state_months": self.build.grains[segment],
            "book": book_reserves,
            "decisions": [row_for_page(table, row) for table, row in editable_rows(assumptions, segment)],
            "revision": self.revision,
            "can_undo": bool(self.steps),
            "unsaved": len(self.judgement.decisions(self.changes)),
            "cannot_save": NO_PROJECT if self.project.is_runoff else None,
            "final_note": self.build.final_note,
            "run_id": self.build.summary["run"][0]["run_id"],
            "out": self.settings.out,
        }

    def _book_reserves(self, assumptions: Assumptions) -> dict[str, float]:
        """The whole book's gross reserve, under these assumptions and as it was built."""
        book_as_built = sum(row["reserve"] or row["ibnr"] or 0 for row in self.build.summary["segments"])
        movements = []
        for segment in self._edited_segments:
            reserve = self.what_ifs.reserve(self.what_ifs.details(segment, assumptions))
            reserve_as_built = self.what_ifs.reserve(self.what_ifs.as_built(segment))
            movements.append(reserve - reserve_as_built)
        return {"reserve": book_as_built + sum(movements), "as_built": book_as_built}

    def _find_claim(self, claim_id: str, step: Step) -> None:
        """Make sure that the build has the claim's moves, and that the claim is in the step's segment."""
        if self.build.segment_of(claim_id) is None:
            self._read_named_claims(step)
        segment = self.build.segment_of(claim_id)
        if not segment:
            raise InputError(f"Claim '{claim_id}' is not in the input.")
        if segment != step.segment:
            raise InputError(f"Claim '{claim_id}' is in the segment '{segment}'.")

    def _read_named_claims(self, step: Step) -> None:
        """Read the input again, as the cells hold only totals of small claims that have not moved lately."""
        exclusions_path = self.scratch / "named.csv"
        moves_path = self.scratch / f"moves_{uuid.uuid4().hex}.duckdb"
        exclusions = self.judgement.edited([*self.changes, *step.changes])["exclusions"]
        exclusions_path.write_bytes(exclusions.content)
        table_paths = self.settings.assumptions | {"exclusions": str(exclusions_path)}
        settings = replace(self.settings, assumptions=table_paths)
        builds.run(
            self.project, settings, builds.UP_TO_MOVES, moves_path, ["listed_moves"], lambda stage: None
        )
        self.build.add_moves(moves_path)
        moves_path.unlink()
