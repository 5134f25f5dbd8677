"""Drafting a mapping, answering it, and reading an input under it."""

import re
from pathlib import Path

from runoff import drafting
from runoff.assumptions import Assumptions
from runoff.findings import stop_on_errors
from runoff.inputs import input_findings, read_once
from runoff.inputs.read_back import totals_of
from runoff.settings import Settings, parse_settings, with_mapping

EXPORTS = Path(__file__).parent / "exports"


def draft_of(given, path):
    draft = drafting.drafted(Settings(input=str(given)), path)
    drafting.save(draft, path)
    return draft


def answer(path, draft, answers):
    """As a user would: each "?" in the file, from the top, is typed over."""
    text = path.read_text("utf-8")
    keys = [
        key
        for name in dict.fromkeys(re.findall(r"(?m)^(\w+):", text))
        for key in draft.values
        if key[0] == name
    ]
    typed = iter(
        answers(key) if callable(answers) else answers[key[-1]] for key in keys if key in draft.questions
    )
    path.write_text(
        re.sub(r'(?m)(?<=[:-] )"\?"(?= |$)', lambda _: "'" + next(typed).replace("'", "''") + "'", text),
        "utf-8",
    )
    assert next(typed, None) is None


def read(**given):
    """The totals, and the findings."""
    settings = parse_settings(*with_mapping((given, Path.cwd())))
    intake, summary = read_once(settings, Assumptions())
    findings = input_findings(intake, summary, settings, Assumptions())
    stop_on_errors(findings, intake.name)
    return totals_of(intake, summary), findings
