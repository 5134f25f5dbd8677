"""Changes of rates, trend and drift; underwriting years; and a book that is slow to pay."""

from pathlib import Path

import chainladder as cl
import pandas as pd
import pytest
from pytest import approx

from books import MANUAL, SMALL, triangle
from runoff.errors import InputError

MADE_UP = Path(__file__).parents[1] / "made_up"
PREMIUM = [4500, 5000, 5700, 6600, 7500, 8500]
RATES = "date,change\n2021-07-01,5%\n2023-01-01,-8%\n2024-10-01,0.12\n"
UNDERWRITING = pd.read_csv(MADE_UP / "underwriting_years.csv")


def ultimates(marts, method):
    return marts.column("select ultimate from reserves where method = ? order by origin", method)


@pytest.mark.parametrize("months", [6, 12])
def test_on_levelling_and_the_trended_cape_cod_agree_with_chainladder(build, months):
    rows = triangle(MANUAL, premium=PREMIUM)
    marts = build(rows, {"rate_changes": RATES}, loss_trend=0.04, policy_months=months, backtests=0)
    rows["valued"] = rows.origin + rows.development
    peer = cl.Triangle(
        rows.astype({"origin": str, "valued": str}), "origin", "valued", ["paid", "premium"], cumulative=True
    )
    history = pd.DataFrame(
        {"date": pd.to_datetime(["2021-07-01", "2023-01-01", "2024-10-01"]), "change": [0.05, -0.08, 0.12]}
    )
    premium = peer["premium"].latest_diagonal
    levelled = cl.ParallelogramOLF(history, "change", "date", policy_length=months).fit_transform(premium)
    factors = marts.column("select on_level_factor from ultimates order by origin")
    assert factors == approx(levelled.olf_.values.ravel(), rel=1e-3)
    for method, decay in (("cape_cod", 1), ("generalised_cape_cod", 0.75)):
        fitted = cl.CapeCod(trend=0.04, decay=decay).fit(peer["paid"], sample_weight=levelled)
        assert ultimates(marts, method) == approx(fitted.ultimate_.values.ravel(), rel=1e-3)


def test_the_expected_loss_ratio_is_the_latest_origins(build):
    rows, rise = triangle(SMALL, premium=[200, 300, 400]), "date,change\n2022-01-01,20%\n"
    marts = build(rows, {"rate_changes": rise}, expected_loss_ratio=0.6, loss_trend=0.1)
    # Rates stood at 1, 1.1 and 1.2.
    ratios = [0.6 * 1.2 / 1.1**2, 0.6 * 1.2 / 1.1 / 1.1, 0.6]
    assert marts.column("select expected_loss_ratio from ultimates order by origin") == approx(ratios)
    assert marts.reserve("bornhuetter_ferguson") == approx(300 * ratios[1] / 11 + 400 * 0.6 * (1 - 1 / 1.65))


@pytest.mark.parametrize(
    ("rows", "rates", "words"),
    [
        (triangle(SMALL), RATES, "matches nothing"),
        (triangle(SMALL, premium=[1, 2, 3]), "date,change\n2022-01-01,1.05\n", "from -0.9 to 0.99"),
        (triangle(SMALL, premium=[1, 2, 3]), "date,change\n2022-01-01,5%\n2022-01-01,6%\n", "repeats"),
    ],
)
def test_a_change_of_rates_that_cannot_be_right_is_refused(build, rows, rates, words):
    with pytest.raises(InputError, match=words):
        build(rows, {"rate_changes": rates}, until="valuation")


def test_cape_cod_follows_a_drift_and_only_a_drift(build):
    soft = pd.read_csv(MADE_UP / "soft_market.csv").assign(segment="soft")
    level = soft.assign(segment="level", premium=14_000 * 1.08 ** (soft.origin - 2018))
    marts = build(pd.concat([soft, level]))
    for segment, method in (("soft", "generalised_cape_cod"), ("level", "cape_cod")):
        assert marts.reserve("selected", segment) == approx(29_044, abs=1)
        weighted = marts.column("select distinct method from selection_weights where segment = ?", segment)
        assert set(weighted) == {"paid_chain_ladder", method}
    assert "+11.3% a year" in marts.one("select message from findings where code = 'loss_ratio_drifts'")


def test_a_slow_payer_is_not_reserved_on_its_payments(build):
    marts = build(MADE_UP / "slow_payer.csv")
    assert 3770 <= marts.reserve("selected") < 2 * 3770
    assert marts.rows("from selection_weights where method = 'paid_chain_ladder'") == []
    assert "held_at_case_reserves" in marts.codes()


def test_the_paid_chain_ladder_has_no_weight_where_nothing_is_paid(build):
    incurred = [[160, 165, 165], [310, 330], [480]]
    marts = build(triangle([*SMALL[:2], [0]], incurred=incurred))
    weighted = "select year(origin) from selection_weights where method = 'paid_chain_ladder' order by 1"
    assert marts.column(weighted) == [2021, 2022]
    assert ultimates(marts, "selected")[-1] == approx(480 * 495 / 470)


def wide(rows):
    rows = rows.assign(age=12 * (rows["Valuation Date"].str[:4].astype(int) - rows["Underwriting Year"] + 1))
    premium = rows.groupby("Underwriting Year")["Earned Premium"].last()
    return rows.pivot(index="Underwriting Year", columns="age", values="Paid").join(premium).reset_index()


@pytest.mark.parametrize(
    "rows",
    [
        UNDERWRITING,
        UNDERWRITING.rename(columns={"Underwriting Year": "origin"}),
        UNDERWRITING.assign(premium=16_000).drop(columns="Earned Premium"),
        wide(UNDERWRITING),
    ],
    ids=["as_named", "by_its_premium", "written_premium", "earned_to_date"],
)
def test_half_of_the_newest_underwriting_year_is_yet_to_happen(build, rows):
    marts = build(rows, expected_loss_ratio=0.75)
    assert marts.column("select unearned from reserve_summary order by origin") == approx(
        [0] * 7 + [6000], abs=1
    )
    assert marts.column("select premium from ultimates") == approx([16_000] * 8)
    for method in ("selected", "cape_cod", "bornhuetter_ferguson"):
        assert marts.reserve(method) == approx(18_930, abs=5)
    assert marts.one("select distinct origin_kind from reserve_summary") == "underwriting"
    assert "by underwriting year" in marts.one("select string_agg(text) from input_reading")


def test_an_underwriting_year_in_june(build):
    # 1,000 is written each month, at a loss ratio of a half, and each claim is paid as it happens.
    def earned(age):
        return sum(1000 * min(max(age - month - 0.5, 0) / 12, 1) for month in range(12))

    cells = [(year, age) for year in range(2021, 2026) for age in range(6, 12 * (2025 - year) + 7, 12)]
    rows = pd.DataFrame(cells, columns=["UWY", "development"])
    rows["earned_premium"] = rows.development.map(earned)
    marts = build(rows.assign(paid=rows.earned_premium / 2))
    wanted = [0, 0, 0, (12_000 - earned(18)) / 2, (6000 - earned(6)) / 2]
    for column in ("reserve", "unearned"):
        assert marts.column(f"select {column} from reserve_summary order by origin") == approx(
            wanted, abs=0.01
        )


def test_the_setting_overrules_the_heading(build):
    marts = build(UNDERWRITING, origins="accident")
    assert marts.one("select sum(unearned), max(origin_kind) from reserve_summary") == (0, "accident")
    assert "premium_developing" in marts.codes()
