"""Files as people save them give the clean file's result, whatever they hold."""

import datetime as dt
import gzip
import io

import duckdb
import pandas as pd
import pytest

from books import as_ledger, awkward_history, cells_of, triangle
from runoff.errors import InputError
from runoff.inputs import intake
from runoff.inputs.sources import plain_csv, text_table

HISTORY = awkward_history(7, "Dégâts", claims=25, months=14).assign(
    claim_id=lambda rows: rows.claim_id.str[6:].str.zfill(4)
)
HISTORY[["paid_to_date", "case_reserve"]] *= 10
TABLES = {
    "history": HISTORY.round(2),
    "ledger": as_ledger(HISTORY.round(2)),
    "triangle": triangle([[1000.5, 1500.25, -20.75], [2000.5, 3000.5], [3000.5]], segment="Dégâts"),
    "assumption": pd.DataFrame(
        {
            "segment": "Dégâts",
            "date": [dt.date(2021, 12, 31), dt.date(2023, 2, 28)],
            "index": [1000.5, 1250.75],
        }
    ),
}


def restyled(table, number=None, date=None):
    def cell(value):
        style = number if isinstance(value, float) else date if isinstance(value, dt.date) else None
        return style(value) if style else value

    return table.map(cell)


def text(table, **options):
    return table.to_csv(index=False, **options)


def workbook(table):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame([["Prepared for the year end"]]).to_excel(
            book, sheet_name="Notes", header=False, index=False
        )
        table.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    return file.getvalue()


def with_furniture(table):
    header, *rows = text(table).splitlines()
    total = ["Total"] + [
        f"{table[c].sum():.2f}" if table[c].dtype == float else "" for c in table.columns[1:]
    ]
    return "\n".join(["Extract for the auditors", "", header, rows[0], "", *rows[1:], ",".join(total), ""])


FORMS = {
    "bom": lambda t: text(t, lineterminator="\r\n").encode("utf-8-sig"),
    "utf16_tabs": lambda t: text(t, sep="\t").encode("utf-16"),
    "code_page_semicolons": lambda t: text(t, sep=";", decimal=",").encode("cp1252"),
    "accounting": lambda t: text(
        restyled(t, lambda n: f"(£{-n:,.2f})" if n < 0 else f"£{n:,.2f}", lambda d: f"{d:%d-%b-%Y}")
    ).encode(),
    "serials_gzipped": lambda t: gzip.compress(
        text(restyled(t, date=lambda d: (d - dt.date(1899, 12, 30)).days)).encode()
    ),
    "titles_and_total": lambda t: with_furniture(t).encode(),
    "workbook": workbook,
}


def read(build, folder, kind, content):
    path = folder / "saved"
    path.write_bytes(content)
    if kind == "assumption":
        return cells_of(build(HISTORY, assumptions={"inflation_index": path}))
    return cells_of(build(path))


@pytest.fixture(scope="module")
def clean(build, tmp_path_factory):
    return {
        kind: read(build, tmp_path_factory.mktemp(kind), kind, text(table).encode())
        for kind, table in TABLES.items()
    }


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_form(build, clean, tmp_path, kind, form):
    assert read(build, tmp_path, kind, FORMS[form](TABLES[kind])) == clean[kind]


@pytest.mark.parametrize("form", ["bom", "accounting", "serials_gzipped", "titles_and_total"])
def test_duckdbs_own_reader_gives_the_same(build, clean, tmp_path, monkeypatch, form):
    monkeypatch.setattr(text_table, "LARGE_FILE", 0)
    monkeypatch.setattr(text_table, "_batches", lambda _: pytest.fail("the slow reader was used"))
    assert read(build, tmp_path, "history", FORMS[form](TABLES["history"])) == clean["history"]


@pytest.mark.parametrize("date", ["%Y-%m-%d", "%d/%m/%Y"])
@pytest.mark.parametrize("kind", ["history", "ledger"])
def test_a_plain_large_file_is_read_typed_and_gives_the_same(build, clean, tmp_path, monkeypatch, kind, date):
    monkeypatch.setattr(text_table, "LARGE_FILE", 0)
    monkeypatch.setattr(intake, "open_source", lambda *_: pytest.fail("the careful reader was used"))
    rows = restyled(TABLES[kind], date=lambda day: f"{day:{date}}")
    assert cells_of(build(rows, date_order="dmy")) == clean[kind]


@pytest.mark.parametrize(
    "last", ["Total,,,,,12.5,0,", "Page 9 of 9", "9999,2022-01-01,2022-01-01,2023-02-28,C,1O,0,x"]
)
def test_a_file_that_is_plain_only_at_first(build, clean, tmp_path, monkeypatch, last):
    monkeypatch.setattr(text_table, "LARGE_FILE", 0)
    monkeypatch.setattr(plain_csv, "_FIRST_ROWS", 5)
    content = text(TABLES["history"]) + last
    if "1O" in last:
        with pytest.raises(InputError, match="line .*'1O' is not a number"):
            build(content)
    else:
        assert cells_of(build(content)) == clean["history"]


def test_an_insurers_own_names_words_and_dates(build, clean):
    rows = restyled(TABLES["history"], date=lambda d: f"{d:%m/%d/%Y}")
    rows["status"] = [
        {"O": ["Open", "REOPENED"], "C": ["Settled", " closed"]}[s][i % 2] for i, s in enumerate(rows.status)
    ]
    rows.columns = [
        "Claim No",
        "DATE OF LOSS",
        "DateReported",
        "Evaluation_Date",
        "Status",
        "Total Paid",
        "Outstanding Reserve",
        "Line of Business",
    ]
    marts = build(rows, date_order="mdy")
    assert cells_of(marts) == clean["history"]
    assert {len(claim) for claim in marts.column("select claim_id from claim_reserves")} == {4}


def test_explicit_mappings_win_and_segments_combine(build):
    rows = TABLES["history"].assign(
        Net=lambda t: t.paid_to_date / 2, Region="North", status=lambda t: t.status.map({"O": 1, "C": 9})
    )
    marts = build(
        rows,
        columns={"paid_to_date": "Net", "segment": ["segment", "Region"]},
        statuses={"1": "open", "9": "closed"},
    )
    latest = rows.sort_values("valuation_date").groupby("claim_id").Net.last().sum()
    assert marts.one("select segment, triangle_paid from reconciliation") == (
        "Dégâts / North",
        pytest.approx(latest),
    )


def test_a_folder_or_pattern_of_loss_runs(build, clean, tmp_path):
    for date, rows in TABLES["history"].groupby("valuation_date"):
        rows.drop(columns="valuation_date").to_csv(tmp_path / f"losses {date:%Y-%m}.csv", index=False)
    for given in (tmp_path, tmp_path / "losses*.csv"):
        assert cells_of(build(given)) == clean["history"]


def test_parquet_a_duckdb_table_and_a_query(build, clean, tmp_path):
    rows = TABLES["history"]
    rows.to_parquet(tmp_path / "it's [new].parquet")
    with duckdb.connect(tmp_path / "claims.duckdb") as con:
        con.from_df(rows).create("claims")
        con.execute(
            "create table more as from claims union all select * replace ('x' || claim_id as "
            "claim_id) from claims"
        )
    for given, settings in (
        ("it's [new].parquet", {}),
        ("claims.duckdb", {"table": "claims"}),
        ("claims.duckdb", {"table": "more", "query": "select * from source where claim_id not like 'x%'"}),
    ):
        assert cells_of(build(tmp_path / given, **settings)) == clean["history"]
