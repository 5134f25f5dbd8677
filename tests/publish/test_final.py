"""A final valuation stays, unless a run is told to replace it."""

import pandas as pd
import pytest

from books import SMALL, published, triangle
from runoff.errors import InputError

RUNS = "select year(valuation_date), is_current, is_final, final_note from runs order by run_number"


@pytest.mark.slow
def test_only_a_run_that_is_told_to_supersedes_it(build, tmp_path):
    def run(**settings):
        build(triangle(SMALL), out=tmp_path, until="publish", **settings)

    run(final="Signed; it's <b>done</b>")
    files = {path: path.read_bytes() for path in tmp_path.glob("re*")}
    run()  # a nightly build, with nothing changed
    for settings in ({"tail": 1.1}, {"final": "Again"}):
        with pytest.raises(InputError, match="2023-12-31 .* marked final .* it's <b>done</b>"):
            run(**settings)
    assert len(files) == 3 and all(path.read_bytes() == content for path, content in files.items())
    run(as_of="2022-12-31")
    run(supersede_final=True)
    assert published(tmp_path, RUNS) == [
        (2023, False, True, "Signed; it's <b>done</b>"),
        (2022, True, False, None),
        (2023, True, False, None),
    ]
    assert (tmp_path / "valuations" / "2023-12-31" / "report.html").read_bytes() == files[
        tmp_path / "report.html"
    ]


@pytest.mark.slow
def test_a_workbook_of_judgement_may_be_saved_again_with_the_same_rows(build, tmp_path):
    pick = pd.DataFrame([{"method": "paid_chain_ladder", "delay": 1, "factor": 1.2, "reason": "Prudence"}])
    settings = {"out": tmp_path / "output", "assumptions": {"factor_overrides": tmp_path / "picks.xlsx"}}
    pick.to_excel(tmp_path / "picks.xlsx", index=False)
    build(triangle(SMALL), until="publish", final="Agreed", **settings)
    pick.to_excel(tmp_path / "picks.xlsx", index=False, sheet_name="Renamed")
    assert "Nothing has changed" in build(triangle(SMALL), until="publish", **settings).notice


@pytest.mark.slow
def test_nothing_is_published_unless_it_is_the_figure_that_was_confirmed(build, tmp_path):
    booked = build(triangle(SMALL)).one("select booked_reserve from booked_reserves")
    with pytest.raises(InputError, match=f"is {booked:,.2f}, and not the {booked + 0.02:,.2f}"):
        build(triangle(SMALL), out=tmp_path, until="publish", confirm_booked=booked + 0.02)
    assert not (tmp_path / "reserves.duckdb").exists()
    build(triangle(SMALL), out=tmp_path, until="publish", confirm_booked=round(booked, 2))
    assert (tmp_path / "reserves.duckdb").exists()
