"""The page that opens when the input cannot be read: its first rows, a role for each column, and totals."""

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
from runoff.workbench.guards import HERE, guarded_app, page_response

# A role with a leading "-" takes the column off that amount, as a leading "-" does in a mapping.
_CLAIM_ROLES = (
    "claim_id accident_date report_date valuation_date transaction_date close_date status segment currency "
    "claim_part event previous_claim_id transaction_type debit_credit amount paid_to_date -paid_to_date "
    "paid_amount -paid_amount "
    "case_reserve -case_reserve reserve_change -reserve_change incurred"
).split()
_TRIANGLE_ROLES = (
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
    def __init__(self, draft: drafting.Draft, path: Path, project: Project, error_message: str) -> None:
        self.draft = draft
        self.path = path
        self.project = project
        self.error_message = error_message  # why the input could not be read
        self.digest = saving.digest(path)  # of the mapping file, when it was last read or written
        self.roles = _TRIANGLE_ROLES if draft.answer("shape") == "triangle" else _CLAIM_ROLES
        self.setting_keys = [key for key in draft.values if key[0] in _CHOICES or key in draft.questions]
        if draft.columns:  # the page then asks about the columns in a table of their own
            self.setting_keys = [key for key in self.setting_keys if key[0] != "columns"]

    def content(self) -> dict[str, Any]:
        """All that the page shows."""
        return {
            "file": str(self.path),
            "refusal": self.error_message,
            "rows": self.draft.first_rows,
            "roles": [*self.roles, OTHERS],
            "columns": self._column_rows(),
            "settings": [self._setting_row(key) for key in self.setting_keys],
        }

    def _column_rows(self) -> list[dict[str, str]]:
        roles_by_column = self._roles_by_column()
        undecided_columns: set[str] = set()
        for key, question in self.draft.questions.items():
            if key[0] == "columns":
                undecided_columns.update(question.choices)
        rows = []
        for column, description in self.draft.columns.items():
            if column in roles_by_column:
                role = roles_by_column[column][0]
            elif column in undecided_columns:
                role = OPEN
            else:
                role = OTHERS
            rows.append({"name": column, "holds": description, "value": role})
        return rows

    def _setting_row(self, key: Key) -> dict[str, Any]:
        question = self.draft.questions.get(key)
        value = as_list(self.draft.values[key])[0]
        choices = question.choices if question else list(dict.fromkeys([*_CHOICES[key[0]], value]))
        notes = [question.text if question else None, self.draft.notes.get(key)]
        if key[0] == "tables":
            notes.append(self.draft.tables.get(key[-1]))
        return {
            "name": ": ".join(key),
            "holds": " ".join(str(note) for note in notes if note),
            "value": value,
            "choices": choices,
        }

    def _roles_by_column(self) -> dict[str, list[str]]:
        """A column may have several roles, as paid does when case reserves are incurred less paid."""
        header = list(self.draft.columns)
        columns_by_role = self.draft.settings().columns if self.draft.columns else {}
        signs_by_amount = stated_money("The input", header, columns_by_role)
        roles_by_column: dict[str, list[str]] = {}
        for role, names in columns_by_role.items():
            if role == OTHERS:
                continue
            all_positive = dict.fromkeys(columns_named(header, {role: names}), 1)
            for column, sign in signs_by_amount.get(role, all_positive).items():
                roles_by_column.setdefault(column, []).append(f"-{role}" if sign < 0 else role)
        return roles_by_column

    def answered(self, form: Form) -> drafting.Draft:
        """The draft with the form's answers. The form lists columns and settings in the page's order."""
        chosen_roles = [answer.text("value") for answer in form.subforms("columns")]
        chosen_settings = [answer.text("value") for answer in form.subforms("settings")]
        if len(chosen_roles) != len(self.draft.columns) or len(chosen_settings) != len(self.setting_keys):
            raise InputError("This page is out of date. Reload it.")
        if OPEN in chosen_roles or OPEN in chosen_settings:
            raise InputError("Make each choice that is marked.")
        values: dict[Key, Value] = dict(self.draft.values)
        values.update(zip(self.setting_keys, chosen_settings, strict=True))
        if self.draft.columns:
            values.update(self._column_settings(chosen_roles))
        questions = {key: question for key, question in self.draft.questions.items() if is_open(values[key])}
        return replace(self.draft, values=values, questions=questions)

    def _column_settings(self, chosen_roles: list[str]) -> dict[Key, Value]:
        """The entries of the setting `columns`, from the role that was chosen for each column."""
        drafted_roles = self._roles_by_column()
        terms: dict[Key, list[str]] = {key: [] for key in self.draft.values if key[0] == "columns"}
        for column, chosen_role in zip(self.draft.columns, chosen_roles, strict=True):
            # The page shows only a column's first role. If that role stands, its other roles stand too.
            is_unchanged = column in drafted_roles and drafted_roles[column][0] == chosen_role
            roles = drafted_roles[column] if is_unchanged else [chosen_role]
            for role in roles:
                term = f"-{column}" if role.startswith("-") else column
                terms.setdefault(("columns", role.lstrip("-")), []).append(term)
        if ("columns", OTHERS) not in self.draft.values:
            terms.pop(("columns", OTHERS), None)

        settings: dict[Key, Value] = {}
        for key, columns in terms.items():
            settings[key] = columns if columns or key[1] == OTHERS else NONE
        return settings

    def totals(self, draft: drafting.Draft) -> dict[str, list[str]]:
        settings = replace(draft.settings(), mapping=str(self.path))
        assumptions = assumptions_of(read_files(self.project, settings))
        intake, summary = read_once(settings, assumptions)
        findings = input_findings(intake, summary, settings, assumptions)
        stop_on_errors(findings, intake.name)
        return {
            "lines": [finding.message for finding in findings if finding.code == READ_BACK],
            "warnings": [str(finding) for finding in findings if finding.severity == "warning"],
        }

    def save(self, draft: drafting.Draft) -> None:
        self.totals(draft)  # a mapping that cannot read the input is not saved
        if saving.digest(self.path) != self.digest:
            raise InputError(f"{self.path} has been changed elsewhere. Start `runoff serve` again.")
        drafting.save(draft, self.path)
        self.digest = saving.digest(self.path)


def mapping_app(page: MappingPage, token: str, port: int, open_workbench: Callable[[], None]) -> Flask:
    """`open_workbench` values the input under the saved mapping, and then serves the workbench instead."""
    app = guarded_app(token, port)
    page_lock = threading.Lock()

    @app.errorhandler(InputError)
    @app.errorhandler(RunError)
    @app.errorhandler(OSError)
    def report_user_errors(error: Exception) -> tuple[Response, int]:
        return jsonify(error=error.cause if isinstance(error, InputError) else str(error)), 422

    @app.get("/")
    def home() -> Response:
        return page_response("mapping.html", {"mapping": json.dumps(page.content())}, [HERE / "mapping.js"])

    @app.post("/api/<any(totals, save):action>")
    def act(action: str) -> Response:
        with page_lock:
            draft = page.answered(Form(request.get_json()))
            if action == "totals":
                return jsonify(page.totals(draft))
            page.save(draft)
            open_workbench()
            return jsonify({})

    return app
