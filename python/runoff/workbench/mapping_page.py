"""The page that opens when the input is refused: its first rows, a choice for each column, and the totals."""

import json
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from flask import Flask, Response, jsonify, request

from runoff import drafting
from runoff.errors import InputError, RunError
from runoff.findings import READ_BACK, stop_on_errors
from runoff.inputs import input_findings, read_once
from runoff.inputs.judgement import assumptions_of, read_files
from runoff.inputs.mapping import OTHERS, columns_named, stated_money
from runoff.mapping_file import NONE, OPEN, Key, Value, as_list, is_open
from runoff.project import Project
from runoff.settings import LINE_KINDS, RESERVE_LINES, SHAPES, TABLE_ROLES
from runoff.workbench import saving
from runoff.workbench.form import Form
from runoff.workbench.guards import HERE, guarded_app, served

_OF_CLAIMS = (
    "claim_id accident_date report_date valuation_date transaction_date close_date status segment currency "
    "claim_part event previous_claim_id transaction_type debit_credit amount paid_to_date -paid_to_date "
    "paid_amount -paid_amount "
    "case_reserve -case_reserve reserve_change -reserve_change incurred"
).split()
_OF_TRIANGLES = (
    "origin development valuation_date segment paid -paid incurred case_reserve amount measure premium "
    "reported_count closed_count open_count"
).split()
_CHOICES = {
    "shape": SHAPES,
    "tables": TABLE_ROLES,
    "statuses": ("open", "closed"),
    "transaction_types": LINE_KINDS,
    "reserve_lines": RESERVE_LINES,
}


class MappingPage:
    def __init__(self, draft: drafting.Draft, path: Path, project: Project, refusal: str) -> None:
        self.draft, self.path, self.project, self.refusal = draft, path, project, refusal
        self.as_found = saving.digest(path)
        self.roles = _OF_TRIANGLES if draft.answer("shape") == "triangle" else _OF_CLAIMS
        self.keys = [key for key in draft.values if key[0] in _CHOICES or key in draft.questions]
        self.keys = [key for key in self.keys if key[0] != "columns" or not draft.columns]

    def shown(self) -> dict[str, Any]:
        draft, held = self.draft, self._roles()
        asked = {
            own
            for key, question in draft.questions.items()
            if key[0] == "columns"
            for own in question.choices
        }
        columns = [
            {"name": name, "holds": holds, "value": held.get(name, [OPEN if name in asked else OTHERS])[0]}
            for name, holds in draft.columns.items()
        ]
        settings = []
        for key in self.keys:
            question, value = draft.questions.get(key), as_list(draft.values[key])[0]
            choices = question.choices if question else list(dict.fromkeys([*_CHOICES[key[0]], value]))
            about = [
                question and question.text,
                draft.notes.get(key),
                key[0] == "tables" and draft.tables.get(key[-1]),
            ]
            settings.append(
                {
                    "name": ": ".join(key),
                    "holds": " ".join(map(str, filter(None, about))),
                    "value": value,
                    "choices": choices,
                }
            )
        return {
            "file": str(self.path),
            "refusal": self.refusal,
            "rows": draft.first_rows,
            "roles": [*self.roles, OTHERS],
            "columns": columns,
            "settings": settings,
        }

    def _roles(self) -> dict[str, list[str]]:
        """By column. One may have several, as paid does when case reserves are incurred less paid."""
        header, given = list(self.draft.columns), self.draft.settings().columns if self.draft.columns else {}
        sums, held = stated_money("The input", header, given), dict[str, list[str]]()
        for role in (role for role in given if role != OTHERS):
            for column, sign in sums.get(
                role, dict.fromkeys(columns_named(header, {role: given[role]}), 1)
            ).items():
                held.setdefault(column, []).append("-" * (sign < 0) + role)
        return held

    def answered(self, form: Form) -> drafting.Draft:
        """The form has a choice for each of `shown`'s columns and settings, in order."""
        draft, held, shown = self.draft, self._roles(), self.shown()
        chosen = {name: [own.text("value") for own in form.each(name)] for name in ("columns", "settings")}
        if any(len(chosen[name]) != len(shown[name]) for name in chosen):
            raise InputError("This page is out of date. Reload it.")
        if OPEN in (*chosen["columns"], *chosen["settings"]):
            raise InputError("Make each choice that is marked.")
        values: dict[Key, Value] = draft.values | dict(zip(self.keys, chosen["settings"], strict=True))
        if draft.columns:
            terms: dict[Key, list[str]] = {key: [] for key in values if key[0] == "columns"}
            for column, role in zip(draft.columns, chosen["columns"], strict=True):
                for own in held[column] if held.get(column, [""])[0] == role else [role]:
                    terms.setdefault(("columns", own.lstrip("-")), []).append(
                        "-" * own.startswith("-") + column
                    )
            if ("columns", OTHERS) not in values:
                terms.pop(("columns", OTHERS), None)
            values |= {key: own or ([] if key[1] == OTHERS else NONE) for key, own in terms.items()}
        return replace(
            draft,
            values=values,
            questions={key: own for key, own in draft.questions.items() if is_open(values[key])},
        )

    def totals(self, draft: drafting.Draft) -> dict[str, list[str]]:
        settings = replace(draft.settings(), mapping=str(self.path))
        assumptions = assumptions_of(read_files(self.project, settings))
        intake, summary = read_once(settings, assumptions)
        findings = input_findings(intake, summary, settings, assumptions)
        stop_on_errors(findings, intake.name)
        return {
            "lines": [own.message for own in findings if own.code == READ_BACK],
            "warnings": [str(own) for own in findings if own.severity == "warning"],
        }

    def save(self, draft: drafting.Draft) -> None:
        self.totals(draft)
        if saving.digest(self.path) != self.as_found:
            raise InputError(f"{self.path} has been changed elsewhere. Start `runoff serve` again.")
        drafting.save(draft, self.path)
        self.as_found = saving.digest(self.path)


def mapping_app(page: MappingPage, token: str, port: int, go_on: Callable[[], None]) -> Flask:
    """`go_on` values the input under the saved mapping, and puts the workbench in this page's place."""
    app, turn = guarded_app(token, port), threading.Lock()

    @app.errorhandler(InputError)
    @app.errorhandler(RunError)
    @app.errorhandler(OSError)
    def report_user_errors(error: Exception) -> tuple[Response, int]:
        return jsonify(error=error.cause if isinstance(error, InputError) else str(error)), 422

    @app.get("/")
    def home() -> Response:
        return served("mapping.html", {"mapping": json.dumps(page.shown())}, [HERE / "mapping.js"])

    @app.post("/api/<any(totals, save):action>")
    def act(action: str) -> Response:
        with turn:
            draft = page.answered(Form(request.get_json()))
            if action == "totals":
                return jsonify(page.totals(draft))
            page.save(draft)
            go_on()
            return jsonify({})

    return app
