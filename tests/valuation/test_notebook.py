"""Valuing cells without dbt."""

import re

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, triangle
from runoff import notebook
from runoff.errors import InputError
from runoff.project.folders import ROOT


def saved(marts, path):
    marts.ref("findings")
    path.parent.mkdir(exist_ok=True)
    marts.con.execute(f"attach '{path}' as saved; create schema saved.main_runoff")
    for name in marts.built:
        marts.con.execute(f"create table saved.main_runoff.{name} as from {name}")
    marts.con.execute("detach saved")
    return path


@pytest.mark.slow
def test_it_gives_what_a_run_gives(build, tmp_path):
    rows, seed = awkward_history(1, "a"), {"ratio": ["settle_ratio"], "value": [1.5], "reason": ["Awards"]}
    cells = notebook.read_build(saved(build(rows), tmp_path / "work.duckdb"))
    found = notebook.value(cells, {"tail": 1.1}, {"state_overrides": pd.DataFrame(seed)})
    run = build(rows, {"state_overrides": pd.DataFrame(seed).to_csv(index=False)}, tail=1.1)
    for table, mart, column in (
        ("reserves", "reserves", "reserve"),
        ("ranges", "reserve_ranges_by_origin", "p95"),
    ):
        ours, theirs = found[table].dropna(subset="origin"), run.frame(f"from {mart}")
        keys = [key for key in ("basis", "method", "model", "origin") if key in theirs]
        assert list(ours.sort_values(keys).origin) == list(theirs.sort_values(keys).origin)
        assert list(ours.sort_values(keys)[column]) == approx(list(theirs.sort_values(keys)[column]))
    for settings, tables in (
        ({"as_of": "2023-12-31"}, {}),
        ({}, {"exclusions": pd.DataFrame({"claim_id": ["a7"], "reason": ["Odd"]})}),
    ):
        with pytest.raises(InputError, match="Build again"):
            notebook.value(cells, settings, tables)


def test_the_documented_example(build, tmp_path, monkeypatch):
    saved(build(triangle(SMALL)), tmp_path / "target" / "work.duckdb")
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    exec(code, names := {})
    reserves = names["results"]["reserves"].groupby("method").reserve.sum()
    assert reserves["paid_chain_ladder"] == approx(300 * 0.2 + 300 * (1.5 * 1.2 - 1))
