"""Made-up files in the forms that claims systems export. exports/expected.csv gives the right totals."""

import csv
import shutil

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from mappings import EXPORTS, answer, draft_of, read
from runoff.cli import main
from runoff.errors import InputError

EXPECTED = {row["file"]: row for row in csv.DictReader((EXPORTS / "expected.csv").open())}
READ_UNASKED = (
    "no_status.csv",
    "s190101.xlsx",
    "schedule_p_part_3.csv",
    "several_dimensions.csv",
    "half_years_numbered.csv",
)
# Every question that each draft may ask.
ANSWERS = {
    "system_ledger.csv": {"segment": "LOBCode"},
    "voided_lines.csv": {
        "where": "\"Transaction Status\" is distinct from 'Voided'",
        "reserve_lines": "incurred",
    },
    "abbreviated.csv": {"paid_amount": "-SUBRO_RCVD_AMT", "segment": "LOB_CD"},
    "coded_ledger.csv": {"SB": "recovery"},
    "initial_reserve.csv": {"reserve_lines": "incurred"},
    "french_ledger.csv": {"Recours": "recovery", "segment": "Branche"},
    "german_history.csv": {"segment": "Sparte"},
    "german_triangle.xlsx": {"measure": "incurred"},
    "loss_ratios.csv": {"measure": "paid_loss_ratio"},
}


def assert_right(name, totals, findings):
    for figure in (figure for figure in ("paid", "case_reserve") if EXPECTED[name][figure]):
        assert totals.get(figure, 0) == approx(float(EXPECTED[name][figure]), abs=0.005), figure
    assert any(f"valued at {EXPECTED[name]['valuation_date']}" in finding.message for finding in findings)


def mapped(name, folder, given=None):
    path = folder / "mapping.yml"
    answer(path, draft_of(given or EXPORTS / name, path), ANSWERS.get(name, {}))
    return path


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.slow
def test_with_no_settings_it_is_right_or_points_to_map(name):
    if name in READ_UNASKED:
        assert_right(name, *read(input=EXPORTS / name))
        return
    assert EXPECTED[name]["or_refused_naming"]
    with pytest.raises(InputError, match="runoff map"):
        read(input=EXPORTS / name)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.slow
def test_one_round_of_answers_gives_the_right_totals(name, tmp_path):
    path = mapped(name, tmp_path)
    assert_right(name, *read(mapping=path))
    assert not draft_of(EXPORTS / name, path).questions  # and drafting again keeps them
    assert_right(name, *read(mapping=path))


@pytest.mark.slow
def test_from_the_command_line_to_the_marts(build, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["map", str(EXPORTS / "voided_lines.csv")]) == 0
    assert "2 questions" in capsys.readouterr().out
    assert main(["run", "--mapping", "voided_lines.mapping.yml"]) == 2
    assert "no answer yet: where (line" in capsys.readouterr().err
    path, given = mapped("voided_lines.csv", tmp_path), EXPORTS / "voided_lines.csv"
    marts = build(
        given, mapping=path, backtests=0, control_totals={"paid": "1,207,037.08", "case_reserve": 488621}
    )
    assert marts.one("select sum(case_reserve) from reserve_summary") == approx(488_621.45)
    lines = " ".join(marts.column("select text from input_reading"))
    assert "left out 24 rows, with 58,78" in lines and lines.count("agrees with the control total") == 2
    with pytest.raises(InputError, match="control_totals.paid is 1,207,037.10: a difference of -0.02"):
        read(mapping=path, control_totals={"paid": 1_207_037.10})


@pytest.mark.parametrize(
    ("change", "named", "question", "given"),
    [
        (lambda rows: rows.assign(Fees="12.50"), "column 'Fees'", "amount", "none"),
        (
            lambda rows: rows.replace({"Subtype": {"Recovery": "Salvage"}}),
            "'Salvage' is not a known kind",
            None,
            None,
        ),
        (
            lambda rows: rows.replace({"ClaimState": {"open": "Disputed"}}),
            "'Disputed' is not a known status",
            "Disputed",
            "open",
        ),
    ],
)
@pytest.mark.slow
def test_what_is_new_next_month_stops_the_run_by_name(tmp_path, change, named, question, given):
    claims = shutil.copyfile(EXPORTS / "system_ledger.csv", tmp_path / "claims.csv")
    path = mapped("system_ledger.csv", tmp_path, claims)
    change(pd.read_csv(claims, dtype=str)).to_csv(claims, index=False)
    with pytest.raises(InputError, match=named):
        read(mapping=path)
    again = draft_of(claims, path)
    assert [key[-1] for key in again.questions] == [question] * bool(question)
    assert again.answer("columns", "segment") == "LOBCode"
    answer(path, again, {question: given})
    assert_right("system_ledger.csv", *read(mapping=path))


def test_a_join_that_loses_or_multiplies_rows_stops_the_run(tmp_path):
    folder = shutil.copytree(EXPORTS / "claims_and_transactions", tmp_path / "extract")
    path, claims = (
        mapped("claims_and_transactions", tmp_path, folder),
        pd.read_csv(folder / "claims.csv", dtype=str),
    )
    pd.concat([claims, claims[:1]]).to_csv(folder / "claims.csv", index=False)
    with pytest.raises(InputError, match="join loses 0 and adds"):
        read(mapping=path)
    claims[1:].to_csv(folder / "claims.csv", index=False)
    with pytest.raises(InputError, match="transactions.csv, line .* blank"):
        read(mapping=path)
    with pytest.raises(InputError, match="join loses [1-9]"):
        read(input=folder, query='select * from claims join transactions using ("Claim Number")')
    pd.concat([claims, claims[:1].assign(**{"Claim Number": "nil"})]).to_csv(
        folder / "claims.csv", index=False
    )
    totals, findings = read(mapping=path)
    assert totals["paid"] == approx(1_207_037.08) and any(
        "144 claims" in finding.message for finding in findings
    )
    claims.to_csv(folder / "late.csv", index=False)
    with pytest.raises(InputError, match="'late', which the setting tables does not"):
        read(mapping=path)


def test_no_name_reaches_the_draft(tmp_path):
    rows = pd.read_csv(EXPORTS / "several_dimensions.csv", dtype=str)
    rows = rows.assign(WHO="Zebedee " + rows.CLAIM_NUMBER, HANDLER="Quentin")
    for claims in (143, 6):
        rows[rows.CLAIM_NUMBER.astype(int) <= claims].to_csv(tmp_path / "claims.csv", index=False)
        draft_of(tmp_path / "claims.csv", path := tmp_path / f"{claims}.yml")
        assert (
            "WHO" in path.read_text()
            and "Zebedee" not in path.read_text()
            and "Quentin" not in path.read_text()
        )


@pytest.mark.parametrize(
    ("name", "settings", "outcome"),
    [
        ("payments_and_reserves.xlsx", {"sheet": "*"}, None),
        ("lines_and_total_sheets.xlsx", {"sheet": "*", "columns.segment": "(book)"}, "'Total' is the sum"),
        (
            "abbreviated.csv",
            {
                "columns": {
                    "claim_id": "CLM_NBR",
                    "report_date": "RPT_DT",
                    "paid_amount": "LOSS_PD_AMT",
                    "case_reserve": "LOSS_RSV_CHG_AMT",
                }
            },
            "is no balance",
        ),
    ],
)
def test_a_likely_setting_gives_no_wrong_figure(name, settings, outcome):
    if not outcome:
        assert_right(name, *read(input=EXPORTS / name, **settings))
        return
    with pytest.raises(InputError, match=outcome):
        read(input=EXPORTS / name, **settings)


def test_tables_are_joined_by_their_values_where_the_names_differ(tmp_path):
    (folder := tmp_path / "extract").mkdir()
    claims, lines = (
        pd.read_csv(EXPORTS / "claims_and_transactions" / f"{name}.csv", dtype=str)
        for name in ("claims", "transactions")
    )
    claims.set_axis(["Id", "Ramo", "Ocurrido", "Avisado", "Estado", "Cerrado"], axis=1).to_csv(
        folder / "siniestros.csv", index=False
    )
    lines.set_axis(["Siniestro", "Fecha", "Pago", "Variación"], axis=1).to_csv(
        folder / "movimientos.csv", index=False
    )
    path = tmp_path / "mapping.yml"
    answer(path, draft_of(folder, path), {"segment": "Ramo", "close_date": "Cerrado"})
    assert_right("claims_and_transactions", *read(mapping=path))


def test_sheets_that_nothing_names_are_each_asked_about(tmp_path):
    book, path = openpyxl.load_workbook(EXPORTS / "lines_and_total_sheets.xlsx"), tmp_path / "mapping.yml"
    for sheet in book:
        sheet.title = sheet.title.replace("Paid", "Zahlungen").replace("Incurred", "Aufwand")
    book.save(given := tmp_path / "dreiecke.xlsx")
    answer(
        path,
        draft_of(given, path),
        lambda key: "ignore" if "Total" in key[1] else "paid" if "Zahl" in key[1] else "incurred",
    )
    totals, findings = read(mapping=path)
    assert_right("lines_and_total_sheets.xlsx", totals, findings)
    assert any("in 3 segments" in finding.message for finding in findings)


def test_where_is_never_passed_over(capsys):
    assert main(["export-sql", "--dialect", "duckdb", "--set", "where=paid_to_date > 0"]) == 2
    assert "does not apply the setting where" in capsys.readouterr().err
    with pytest.raises(InputError, match="'where' needs claims"):
        read(input=EXPORTS.parent / "stored" / "cells_format_1.csv", where="claims > 0")


def test_a_new_column_in_brackets_is_not_taken_for_one_of_runoffs_own(tmp_path):
    given = shutil.copy(EXPORTS / "no_status.csv", tmp_path)
    mapping = mapped("no_status.csv", tmp_path, given)
    pd.read_csv(given, dtype=str).assign(**{"(Levy)": "12.50"}).to_csv(given, index=False)
    with pytest.raises(InputError, match="'.Levy.', which may be money"):
        read(mapping=mapping)
