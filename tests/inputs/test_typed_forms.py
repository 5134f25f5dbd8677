"""Statutory triangles, labels and tables as people type them, and what the figures contradict."""

import json
import re

import pandas as pd
import pytest
from pytest import approx

from books import MANUAL, SMALL, awkward_history, triangle
from mappings import EXPORTS, read
from runoff.errors import InputError
from runoff.reading import parse_dates

TABLES = EXPORTS / "tables"
SCHEDULE_P = {
    "SCHEDULE P - PART 2 - INCURRED NET LOSSES AND DCC": "300,310,305\nXXX,400,410\nXXX,XXX,500",
    "SCHEDULE P - PART 3 - CUMULATIVE PAID NET LOSSES AND DCC": "100,200,280\nXXX,150,300\nXXX,XXX,170",
    "SCHEDULE P - PART 4 - BULK AND IBNR RESERVES": "90,40,5\nXXX,120,50\nXXX,XXX,200",
}


@pytest.fixture
def totals(tmp_path):
    def of(text, name="input.csv", **settings):
        (tmp_path / name).write_text(text, "utf-8")
        return read(input=tmp_path / name, **settings)[0]

    return of


def wide(rows, title="", filler="", origins=range(2019, 2030)):
    lines = [
        ",".join(map(str, [origin, *row, *[filler] * (len(rows) - len(row))]))
        for origin, row in zip(origins, rows, strict=False)
    ]
    return (
        "\n".join([title, "Year," + ",".join(str(12 * age + 12) for age in range(len(rows))), *lines]) + "\n"
    )


def test_schedule_ps_incurred_is_never_taken_for_case_incurred(totals):
    def parts(*numbers):
        text = ""
        for title, rows in (list(SCHEDULE_P.items())[number - 2] for number in numbers):
            labelled = (f"{at + 2}. {2022 + at},{row}" for at, row in enumerate(rows.split()))
            text += "\n".join(
                [title, "Years in Which Losses Were Incurred,1 2022,2 2023,3 2024", *labelled, ""]
            )
        return text

    assert totals(parts(2, 3, 4)) == {"paid": 750, "incurred": 1215 - 255, "case_reserve": 210}
    assert totals(parts(2, 3)) == {"paid": 750}
    with pytest.raises(InputError, match="includes IBNR"):
        totals(parts(2))


@pytest.mark.parametrize(
    "text",
    [
        wide(SMALL, "Paid", "#N/A"),
        wide(SMALL, "Paid", origins=["N-2", "N-1", "N"]),
        wide([[100, 50, 15], [200, 100], [300]], "Claims paid (non-cumulative)"),
        wide(SMALL, "Paid") + wide([[9, 5, 1], [9, 5], [9]], "RBNS"),
        triangle(SMALL).rename(columns={"paid": "claim"}).to_csv(index=False),
        triangle(SMALL).to_csv(index=False) + "Total,All,1215",
        triangle(SMALL)
        .rename(columns={"origin": "Accident.Year", "development": "Dev.Lag", "paid": "Cum.Paid"})
        .to_csv(),
        '"","X1","X2","X3"\n"2021",100,150,165\n"2022",200,300,NA\n"2023",300,NA,NA',
        '"origin","dev","value"\n' + triangle(SMALL).set_axis(range(1, 7)).to_csv(header=False),
        "origin,valuation,paid\n20234,20234,100\n20234,20241,150\n20234,20242,165\n20241,20241,200\n20241,20242,300\n20242,20242,300",
    ],
)
def test_a_triangle_as_it_is_typed(totals, text):
    assert totals(text)["paid"] == 765


def test_a_file_named_for_reported_losses_is_incurred(totals):
    assert totals(wide(SMALL), "reported_losses.csv") == {"incurred": 765}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wide(MANUAL, "Incremental paid"), "called incremental, but never falls"),
        (
            wide([[900, 400, 90, 9], [950, 420, 80], [990, 410], [970]], "Cumulative paid"),
            "called cumulative, but falls",
        ),
        (wide([[100, "#N/A", 165], [200, 300], [300]], "Paid"), "'#N/A' is not a number"),
        ("Age,2021,2022,2023\n1,100,200,300\n2,150,300,\n3,165,,", "origins seem to run across"),
        (
            ",".join(f"c{n}" for n in range(20_000)) + "\n" + "1," * 19_999 + "1",
            "20,000 columns is more than the limit",
        ),
        ("claim_id,paid\n" + "x" * 2_000_000, "line 2: longer than the limit"),
    ],
    ids=range(6),
)
def test_what_is_refused(totals, text, cause):
    with pytest.raises(InputError, match=cause):
        totals(text)


@pytest.mark.parametrize(
    "text",
    [
        "2019-01-28 23:00:11 EST",
        "2019-01-28 23:00:11.123 +0100 CET",
        "2019-01-28 23:00:11 Europe/London",
        "28-JAN-19 11.00.11.000000 PM",
        "2019-01-28-23.00.11.000000",
        "Jan 28 2019 11:00:11:000PM",
        "28JAN2019:23:00:11",
        "Mon Jan 28 23:00:11 UTC 2019",
    ],
)
def test_a_timestamp_as_a_database_prints_it(text):
    assert str(parse_dates([text], None)[text]) == "2019-01-28"


def test_a_no_break_space_makes_no_second_segment(build):
    rows = pd.concat([awkward_history(1, "Auto Liability"), awkward_history(2, "Auto\xa0Liability")])
    assert build(rows).column("select segment from calendars") == ["Auto Liability"]


def test_the_read_back_of_yearly_loss_runs_has_the_last_origin():
    assert any("the last 2024-01-01" in finding.message for finding in read(input=TABLES / "book.csv")[1])


@pytest.mark.parametrize(
    ("table", "file", "rows", "first"),
    [
        ("correlations", "correlations_square", 3, {"segment_b": "General Liability", "correlation": 0.5}),
        ("premiums", "premiums_wide", 18, {"segment": "Auto Liability", "premium": 140_000}),
        (
            "factor_overrides",
            "factors_12_24",
            2,
            {"method": "paid_chain_ladder", "from_age": 12, "to_age": 24},
        ),
        ("treaties", "treaties_1m", 1, {"retention": 10_000, "limit": 1_000_000}),
        (
            "treaties",
            "treaties_typed",
            2,
            {"kind": "excess_of_loss", "share": 1, "retention": 10_000, "last_origin": "2024-01-01"},
        ),
    ],
)
@pytest.mark.slow
def test_a_table_as_it_is_typed(build, table, file, rows, first):
    marts = build(TABLES / "book.csv", assumptions={table: TABLES / f"{file}.csv"}, backtests=0)
    entries = list(map(json.loads, marts.column("select entry from assumptions")))
    assert len(entries) == rows and first.items() <= entries[0].items()
    assert marts.rows("from failed_checks") == []


def test_a_rate_says_which_way_it_runs(build):
    def converted(file):
        return build(
            TABLES / "book_fx.csv", reporting_currency="GBP", assumptions={"exchange_rates": TABLES / file}
        )

    with pytest.raises(InputError, match="one JPY worth 196.8 GBP, which is the wrong way round"):
        converted("fx_inverted.csv")
    lines = converted("fx_wide_pairs.csv").column("select text from input_reading")
    rows = pd.read_csv(TABLES / "book_fx.csv").groupby("Claim Number").last()
    yen = rows.Paid[rows.Currency == "JPY"].sum()
    assert any("753,70" in line for line in lines)
    (line,) = (line for line in lines if "1 GBP is 196.8 JPY" in line)
    before, after = (
        float(amount.replace(",", "")) for amount in re.search(r"paid from (\S+) to (\S+),", line).groups()
    )
    assert (before, after) == approx((yen, yen / 196.8), rel=1e-4)


def test_open_counts_alone_serve_berquist_and_sherman(build):
    """Restated at 10% a year, the older case reserves of 10 a claim become 20 / 1.1 and 20 / 1.21."""
    paid, counts = [[100, 150, 165], [200, 300], [300]], [[5, 2, 0], [5, 2], [5]]
    rows = triangle(paid, incurred=[[150, 170, 165], [250, 340], [400]], open_count=counts)
    first = (150 + 40 / 1.1 + 340) / (100 + 100 / 1.21 + 200 + 100 / 1.1)
    second = 165 / (150 + 40 / 1.1)
    assert build(rows, severity_trend=0.1).reserve("berquist_sherman") == approx(
        340 * second + 400 * first * second - 600
    )
