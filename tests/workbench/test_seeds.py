"""Saving leaves other rows as they were, and survives a kill."""

import datetime as dt
import subprocess
import sys

import pytest

from runoff.errors import InputError
from runoff.inputs.judgement.assumption_files import UNFINISHED_SAVE, read_files
from runoff.project.folders import Project
from runoff.settings import Settings
from runoff.workbench import saving
from runoff.workbench.seed_text import SeedText

FACTORS = "segment,method,delay,factor,reason\n"
FACTORS += "motor,paid_chain_ladder,0,1.5,Café\nhome,paid_chain_ladder,1,1.25,Old\n"
NEW = {"segment": "motor", "method": "paid_chain_ladder", "delay": -1, "factor": 1.125, "reason": "Née; a, b"}
FORMS = {
    "plain": FACTORS.encode(),
    "no last newline": FACTORS.strip().encode(),
    "excel": FACTORS.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": FACTORS.replace("\n", "\r").encode(),
    "european": FACTORS.replace(",", ";").replace(".", ",").encode("cp1252"),
    "semicolons and points": ("sep=;\n" + FACTORS.replace(",", ";")).encode(),
    "unicode text": FACTORS.replace(",", "\t").encode("utf-16"),
    "big-endian": ("\ufeff" + FACTORS).encode("utf-16-be"),
    "title and blanks": ("Agreed factors\n\n" + FACTORS + ",,,,\n").encode(),
    "quoted lines": FACTORS.replace("Old", '"Old,\nand long"').encode(),
}


def seed(table, content, tmp_path):
    return SeedText(table, content, tmp_path / f"{table}.csv", Settings())


@pytest.mark.parametrize("form", FORMS)
def test_a_row_is_added_in_the_files_own_form_and_can_be_taken_away(form, tmp_path):
    before = seed("factor_overrides", FORMS[form], tmp_path)
    after = before.edited([], [NEW])
    assert [row.values for row in after.rows] == [*(row.values for row in before.rows), NEW]
    assert after.edited(after.rows[2:], []).content.rstrip(b"\n") == FORMS[form].rstrip(b"\n")
    assert [row["segment"] for row in after.edited(after.rows[1:2], []).rows] == ["motor", "motor"]


def test_an_older_seed_gains_a_column_and_dates_beside_its_years(tmp_path):
    before = seed("exclusions", b"origin,delay,reason\r\n2018,0,First year\r\n", tmp_path)
    rows = [{"claim_id": "007", "reason": "Counsel"}, {"origin": dt.date(2020, 1, 1), "reason": "Covid"}]
    assert before.edited([], rows).content == (
        b"origin,delay,reason,claim_id\r\n2018,0,First year,\r\n,,Counsel,007\r\n2020-01-01,,Covid,\r\n"
    )


@pytest.mark.parametrize(
    "text", ["=1+1", "@SUM(A1)", "-2+3", 'a "b", c', "{{ 1 + 1 }}", "Total", "n/a", "a|b|c|d|e|f|g"]
)
def test_any_text_reads_back_and_none_starts_a_formula(text, tmp_path):
    after = seed("factor_overrides", FORMS["plain"], tmp_path).edited(
        [], [NEW | {"segment": text, "reason": text}]
    )
    assert (after.rows[-1]["segment"], after.rows[-1]["reason"]) == (text, text)
    assert after.content.splitlines()[-1].lstrip(b'"')[:1] not in b"=+-@"


def test_a_letter_that_the_file_cannot_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="cp1252, which has no 'Ł'"):
        seed("factor_overrides", FORMS["european"], tmp_path).edited([], [NEW | {"reason": "Łódź"}])


OLD = {"factor_overrides": "method,delay,factor,reason\n", "exclusions": "origin,reason\n"}
ADDED = {"factor_overrides": "paid_chain_ladder,0,2,x\n", "exclusions": "2020,x\n"}
KILLED_SAVE = f"""
import os, pathlib, signal, sys
from runoff.workbench import saving

seeds, steps, rename = pathlib.Path(sys.argv[1]), iter(range(int(sys.argv[2]), -1, -1)), os.replace
os.replace = lambda *paths: rename(*paths) if next(steps) else os.kill(os.getpid(), signal.SIGKILL)
paths = {{seeds / f"{{name}}.csv": row.encode() for name, row in {ADDED}.items()}}
saving.save(seeds, {{path: (saving.digest(path), path.read_bytes() + row) for path, row in paths.items()}})
"""


def killed_save(tmp_path, renames):
    seeds = tmp_path / "seeds"
    seeds.mkdir()
    for table, text in OLD.items():
        (seeds / f"{table}.csv").write_text(text)
    assert subprocess.run([sys.executable, "-c", KILLED_SAVE, seeds, str(renames)]).returncode == -9
    return seeds, {seeds / f"{table}.csv" for table in OLD}


@pytest.mark.parametrize("renames", [0, 1, 2])
@pytest.mark.slow
def test_a_killed_save_gives_a_run_all_of_the_decision_or_none(renames, tmp_path):
    seeds, paths = killed_save(tmp_path, renames)
    assert all(path.read_text() in (OLD[path.stem], OLD[path.stem] + ADDED[path.stem]) for path in paths)
    if renames:
        with pytest.raises(InputError, match="cut short"):
            read_files(Project(tmp_path), Settings())
    saving.finish(seeds, paths)
    assert [len(file.rows) for file in read_files(Project(tmp_path), Settings())] == [min(renames, 1)] * 2


def test_finishing_overwrites_no_later_edit_and_no_other_file(tmp_path):
    seeds, paths = killed_save(tmp_path, 1)
    with pytest.raises(InputError, match="not a table here"):
        saving.finish(seeds, {seeds / "exclusions.csv"})
    (seeds / "exclusions.csv").write_text("origin,reason\n2019,Mine\n")
    with pytest.raises(InputError, match=f"has changed since.*{UNFINISHED_SAVE}"):
        saving.finish(seeds, paths)
    assert (seeds / "factor_overrides.csv").read_text() == OLD["factor_overrides"]
