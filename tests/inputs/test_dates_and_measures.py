"""When a file is valued, and what its triangles hold."""

import os
import subprocess
import sys
import unicodedata
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from runoff.errors import InputError

CASES = Path(__file__).parents[1] / "cases"
HISTORY = pd.read_csv(CASES / "base_history.csv")
# Its paid chain ladder is 120 + 420 + 1,120.
TRIANGLE = "AY,12,24,36,48\n2021,400,800,1000,1100\n2022,480,960,1200,\n2023,560,1120,,\n2024,640,,,\n"


def valued(marts):
    return marts.one("select max(valuation_date)::varchar from triangles")


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("run {day:%Y}.csv", ""),
        ("LR_{day:%Y}Q4.csv", ""),
        ("LR{day:%m%d%Y}.csv", ""),
        ("{day:%Y-%m-%d}/claims.csv", ""),
        ("{next}-01-01.csv", ""),
        (
            "{next}.csv",
            "Policy period: 01/01/2019 - 12/31/2030\nValuation Date:,{day:%m/%d/%Y},Run Date:,01/15/2025\n",
        ),
        ("printed {next}0115.csv", "Loss Run - {day:%B %d %Y}\n"),
    ],
)
@pytest.mark.slow
def test_loss_runs_dated_by_name_or_title(build, tmp_path, name, title):
    for date, rows in HISTORY.groupby("Valuation Date"):
        words = {"day": pd.Timestamp(date), "next": int(date[:4]) + 1}
        path = tmp_path / name.format(**words)
        path.parent.mkdir(exist_ok=True)
        path.write_text(title.format(**words) + rows.drop(columns="Valuation Date").to_csv(index=False))
    marts = build(tmp_path)
    assert (valued(marts), marts.one("select triangle_paid from reconciliation")) == ("2024-12-31", 168000)


def test_a_utc_timestamp_is_the_same_in_any_time_zone(tmp_path):
    moments = pd.to_datetime(HISTORY["Valuation Date"] + " 23:30", utc=True)
    HISTORY.assign(**{"Valuation Date": moments}).to_parquet(tmp_path / "utc.parquet")
    command = [sys.executable, "-m", "runoff", "check", tmp_path / "utc.parquet"]
    east, west = (
        subprocess.check_output(command, env=os.environ | {"TZ": zone}, text=True)
        for zone in ("Pacific/Auckland", "America/Los_Angeles")
    )
    assert east == west and "It is valued at 2024-12-31" in east


def test_a_valuation_in_the_future_is_questioned_first(build):
    marts = build(TRIANGLE.replace("\n202", "\n209"))
    assert marts.one("select code from findings where rank = 1") == "future_valuation"


def test_a_title_that_contradicts_the_labels(build):
    text = "Paid losses as at 30 June 2024\n" + TRIANGLE
    with pytest.raises(InputError, match="fiscal_year_start to 7"):
        build(text)
    marts = build(text, fiscal_year_start=7)
    assert (valued(marts), marts.reserve("paid_chain_ladder")) == ("2024-06-30", approx(1660))


def test_totals_carried_into_a_further_year(build):
    text = (
        "AY,2021,2022,2023,2024,2025\n2021,400,800,1000,1100,1100\n2022,,480,960,1200,1200\n"
        "2023,,,560,1120,1120\n2024,,,,640,640\n"
    )
    with pytest.raises(InputError, match="as_of"):
        build(text)
    assert build(text, as_of="2024-12-31").reserve("paid_chain_ladder") == approx(1660)


def test_zeros_are_padding_even_before_as_of(build):
    marts = build(CASES / "zero_filled_closed_book.csv", as_of="2025-12-31")
    assert (valued(marts), marts.reserve("paid_chain_ladder")) == ("2024-12-31", approx(540))


def test_a_files_name_is_weak_evidence(build, tmp_path):
    for name, measure in (
        ("outstanding claims", "paid"),
        ("as reported", "paid"),
        ("motor incurred", "incurred"),
    ):
        (tmp_path / f"{name}.csv").write_text(TRIANGLE)
        assert build(tmp_path / f"{name}.csv").one(f"select count({measure}) from triangles") == 10
    with pytest.raises(InputError, match="Set measure"):
        build("Outstanding claims review\n" + TRIANGLE)


def test_a_prior_row_feeds_no_factor(build):
    query = (
        "select method, delay, factor from development_factors where method like '%link%' or method like "
        "'%chain%'"
    )
    plain, prior = (
        build(text, tail="exponential")
        for text in (TRIANGLE, TRIANGLE.replace("2021,", "2020 & Prior,50,90,,\n2021,"))
    )
    assert sorted(plain.rows(query)) == sorted(prior.rows(query))
    assert prior.one("select sum(paid) from reserve_summary") == 4060 + 90


@pytest.mark.parametrize("left_out", ["paid", "incurred", "case_reserve"])
def test_a_prior_row_keeps_its_amounts_whichever_two_are_given(build, left_out):
    cells = [("Prior", 2, 960, 40), ("2022", 1, 200, 200), ("2022", 2, 300, 100), ("2023", 1, 300, 200)]
    rows = pd.DataFrame(cells, columns=["origin", "development", "paid", "case_reserve"])
    marts = build(rows.assign(incurred=rows.paid + rows.case_reserve).drop(columns=left_out))
    assert marts.one("select sum(paid), sum(case_reserve) from reserve_summary") == (1560, 340)


def test_a_title_says_incurred(build):
    marts = build(CASES / "tri_incurred_title.xlsx")
    assert marts.one("select count(paid), count(incurred) from triangles") == (0, 10)


def test_triangles_of_one_measure_are_told_apart_only_when_asked(build):
    text = f"Motor paid\n{TRIANGLE}\nHome paid\n{TRIANGLE}"
    with pytest.raises(InputError, match=r"columns.segment.*\(title\)"):
        build(text)
    assert build(text, columns={"segment": "(title)"}).reserve("paid_chain_ladder", "Home paid") == approx(
        1660
    )
    with pytest.raises(InputError, match="currency or scale"):
        build(f"Paid (£000)\n{TRIANGLE}\nIncurred (£)\n{TRIANGLE}")


def test_premium_accumulates_with_increments(build):
    marts = build(
        CASES / "incremental_premium.csv", cumulative=False, expected_loss_ratio=0.7, origins="accident"
    )
    assert [marts.reserve(method) for method in ("bornhuetter_ferguson", "cape_cod")] == approx(
        [1375, 1443], abs=0.6
    )


def test_part_of_an_origin_is_never_reserved_below_nil(build):
    marts = build(CASES / "ages_3_15_27.csv")
    newest = "select reserve from reserves where method = 'paid_chain_ladder' and year(origin) = 2024"
    assert marts.one(newest) == approx(640 * (1.25 * 1.1 - 1)) and "part_origin_doubtful" in marts.codes()
    assert marts.one("select min(reserve) from reserves") >= 0


def test_a_folder_names_the_segment_unless_a_column_does(build, tmp_path):
    for suffix, columns, segment in (
        ("parquet", {"segment": "own"}, "own"),
        ("parquet", {}, "uk"),
        ("csv", {}, "uk"),
    ):
        folder = tmp_path / f"{suffix}{len(columns)}" / "segment=uk"
        folder.mkdir(parents=True)
        getattr(HISTORY.assign(**columns), f"to_{suffix}")(folder / f"claims.{suffix}", index=False)
        assert build(folder.parent).column("select segment from calendars") == [segment]


def test_one_name_in_two_unicode_forms_is_one_segment(build):
    names = [unicodedata.normalize(form, "Dégâts") for form in ("NFC", "NFD")]
    triangle = "segment," + TRIANGLE.replace("\n2021", f"\n{names[0]},2021").replace(
        "\n202", f"\n{names[1]},202"
    )
    for given in (HISTORY.assign(segment=names * 15), triangle):
        assert build(given).column("select segment from calendars") == [names[0]]
