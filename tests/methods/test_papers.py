"""The worked examples of the Claims Reserving Manual (section E), Orfanos and Bølviken."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import MANUAL, triangle
from runoff.methods import stresses, tails

EARLIER = [
    [27.5, 52.0, 66.8, 81.1, 90.3, 93.8],
    [28.1, 51.7, 66.0, 82.3, 91.2, 94.4],
    [26.1, 49.6, 64.9, 79.5, 90.4, 93.8],
]
PATTERN = np.array([25.9, 49.2, 65.2, 80.4, 90.0, 94.0, 96.0, 98.0, 100]) / 100
OUTLIER = [[200, 240, 260, 270, 270], [165, 235, 255, 265], [205, 245, 265], [195, 235], [203]]
LECTURE = [
    triangle(
        [
            [8525, 10285, 11304, 11884, 11922],
            [10063, 12405, 13685, 14138],
            [12265, 14101, 15633],
            [16943, 21586],
            [20175],
        ],
        2012,
        "intro",
    ),
    triangle(
        [[10000, 15000, 17000, 17000], [12050, 18075, 20475], [14500, 21750], [17465]],
        1996,
        "premium",
        premium=[25000, 29750, 33000, 38000],
        expected_loss_ratio=[0.68, 0.688, 0.7, 0.7],
    ),
    triangle(
        [
            [1780, 2673, 2874, 3094, 3157, 3166, 3166],
            [3226, 4219, 4532, 4881, 5144, 5199],
            [3652, 4989, 5762, 6436, 6720],
            [2723, 4301, 5526, 6231],
            [2923, 4666, 5349],
            [2990, 5417],
            [3917],
        ],
        1993,
        "averages",
    ),
    triangle(
        [
            [2000, 6000, 9000, 11200, 14000],
            [2600, 6840, 10920, 15600],
            [2380, 8960, 14400],
            [3120, 10800],
            [3800],
        ],
        1995,
        "settlement",
        closed_count=[
            [400, 700, 850, 930, 1000],
            [480, 790, 1000, 1140],
            [500, 950, 1190],
            [570, 1050],
            [600],
        ],
        ultimate_count=[1000, 1200, 1400, 1500, 1500],
    ),
    triangle(OUTLIER, 1998, "outlier"),
    triangle(OUTLIER, 1998, "corrected"),
]
BOLVIKEN = [
    [213.6, 117.2, 43.2, 10.4, 4.9, 0.8],
    [266.9, 111.7, 11.9, 16.5, 7.7],
    [253.1, 232.2, 24.2, 13.7],
    [319.8, 134.2, 16.8],
    [604.2, 222.6],
    [402.7],
]


@pytest.fixture(scope="module")
def manual(build):
    rows = [
        f"earlier_years,{n},{d},{share},100" for n, row in enumerate(EARLIER) for d, share in enumerate(row)
    ]
    return build(
        triangle(MANUAL, 1991),
        {"reference_patterns": "\n".join(["kind,name,delay,paid,ultimate", *rows])},
        tail="1/0.94",
    )


@pytest.fixture(scope="module")
def lecture(build):
    seeds = {
        "method_variants": (
            "method,average,last_n,reason\nsimple_3,simple,3,slide\nsimple_5,simple,5,slide\n"
            "volume_3,volume,3,slide"
        ),
        "cell_corrections": "segment,origin,delay,measure,amount,reason\ncorrected,1999,0,paid,195,miskeyed",
    }
    return build(pd.concat(LECTURE), seeds, discount_rate=0.05)


@pytest.mark.parametrize(
    ("method", "exact", "printed"),
    [
        ("gross_up_top_row", 12013.43, 12014),
        ("gross_up_earlier_average", 11800.26, 11796),
        ("gross_up_earlier_worst", 12443.15, 12444),
        ("gross_up_arabic_average", 12447.91, 12461),
        ("gross_up_arabic_worst", 12932.95, 12951),
        ("link_highest", 12932.95, 12931),
        ("link_simple", 12452.86, 12448),
        ("link_weighted_321", 12630.24, 12618),
        ("paid_chain_ladder", 12493.37, 12488),
        ("link_trend", 13043.93, 13042),
    ],
)
def test_manual_reserves(manual, method, exact, printed):
    assert manual.reserve(method) == approx(exact, abs=0.006)
    assert manual.reserve(method) == approx(printed, rel=0.0015)


def test_a_tail_is_paid_over_time(manual):
    flows = manual.column(
        "select amount from cash_flows where method = 'paid_chain_ladder' and year(origin) = 1991 "
        "order by payment_date"
    )
    assert flows == approx([3483 * (1 / 0.94 - 1) * share / 31 for share in (16, 8, 4, 2, 1)])


def test_manual_e12_stresses():
    assert 100 * stresses.settled_in(PATTERN, 8) == approx(
        [28.8, 53.2, 70.9, 85.2, 92.5, 95.5, 97.8, 100], abs=0.051
    )
    assert 100 * stresses.severity_shift(PATTERN) == approx(
        [29.9, 53.2, 69.2, 84.3, 92.0, 95.2, 96.8, 98.4, 100], abs=0.051
    )


def test_stresses_move_the_reserve_the_right_way(manual):
    change = dict(manual.rows("select stress, change from stresses"))
    assert change["settled_a_year_sooner"] < 0 < change["settled_a_year_later"]
    assert change["early_claims_dearer"] < 0
    flows = manual.rows("select amount, years from cash_flows where method = 'selected'")
    assert change["inflation_up_2_points"] == approx(sum(a * (1.02**t - 1) for a, t in flows))


def test_manual_e13_sherman():
    assert tails.fitted(np.array([[1.899, 1.329, 1.232, 1.120, 1.044]]), 5, "sherman").prod() == approx(
        1.1737, abs=5e-5
    )


def test_exponential_tail_continues_a_halving():
    assert tails.fitted(np.array([[1.8, 1.4, 1.2]]), 2, "exponential")[0] == approx([1.1, 1.05])


def test_manual_e13_tails_from_experience(build):
    seeds = {
        "reference_patterns": "kind,name,delay,paid,ultimate\n"
        "earlier_years,1,5,2969,3166\nearlier_years,2,5,3075,3257\n"
        "earlier_years,3,5,3200,3412\nindustry,market,5,100,110.1",
        "method_variants": "method,tail,reason\nown,earlier_years,E1\nmarket,industry,E13\ncurve,sherman,E13",
    }
    tail = dict(
        build(triangle(MANUAL), seeds).rows("select method, factor from development_factors where is_tail")
    )
    assert (tail["own"], tail["market"]) == approx((9835 / 9244, 1.101))
    assert tail["curve"] == approx(1.174, abs=0.002)


@pytest.mark.parametrize(
    ("segment", "method", "exact", "printed"),
    [
        ("intro", "link_simple", 12205.94, None),
        ("premium", "paid_chain_ladder", 15111.00, None),
        ("averages", "simple_3", 8372.17, 8361),
        ("averages", "simple_5", 6879.12, 6881),
        ("averages", "volume_3", 8499.89, 8498),
        ("settlement", "link_simple", 59239.33, 59212),
        ("settlement", "settlement_adjusted", 54860.85, 54892),
        ("corrected", "paid_chain_ladder", 111.20, None),
    ],
)
@pytest.mark.slow
def test_lecture_reserves(lecture, segment, method, exact, printed):
    assert lecture.reserve(method, segment) == approx(exact, abs=0.006)
    assert exact == approx(printed or exact, rel=0.0015)


def test_lecture_intro_by_origin(lecture):
    query = "select reserve from reserves where segment = 'intro' and method = 'link_simple' order by origin"
    assert lecture.column(query)[1:3] == approx([45.2, 711.9], abs=0.05)


def test_lecture_outlier_is_found_and_discounted(lecture):
    message = lecture.one("select message from findings where code = 'outlying_cell' and segment = 'outlier'")
    assert "1999-01-01, delay 0" in message
    query = "select present_value from durations where segment = 'corrected' and method = 'paid_chain_ladder'"
    assert lecture.one(query) == approx(106.18, abs=0.006)


def test_lecture_settlement_shift_is_found(lecture):
    assert "faster" in lecture.one("select message from findings where code = 'settlement_speed'")


def test_expected_loss_methods_by_hand(lecture):
    second = (17000 + 20475) / (15000 + 18075)
    expected = np.array([17000, 20468, 23100, 26600])
    paid, developed = (np.array([17000, 20475, 21750, 17465]), 1 / np.array([1, 1, second, 1.5 * second]))
    ferguson = expected * (1 - developed)
    assert lecture.reserve("expected_loss_ratio", "premium") == approx((expected - paid).sum())
    assert lecture.reserve("bornhuetter_ferguson", "premium") == approx(ferguson.sum())
    assert lecture.reserve("benktander", "premium") == approx(((paid + ferguson) * (1 - developed)).sum())


def test_medial_and_geometric_by_hand(lecture):
    ratios = np.array([10285 / 8525, 12405 / 10063, 14101 / 12265, 21586 / 16943])
    factor = dict(
        lecture.rows("select method, factor from development_factors where segment = 'intro' and delay = 0")
    )
    assert factor["link_medial"] == approx(ratios[:2].mean())
    assert factor["link_geometric"] == approx(ratios.prod() ** 0.25)


@pytest.mark.parametrize("cumulative", [False, None])
def test_bolviken(build, cumulative):
    marts = build(triangle(BOLVIKEN, 2010), cumulative=cumulative)
    factors = marts.column(
        "select factor from development_factors where method = 'paid_chain_ladder' order by delay"
    )
    assert factors[:5] == approx([1.4934, 1.0583, 1.0319, 1.0159, 1.0021], abs=5e-5)
    flows = marts.rows(
        "select year(payment_date), sum(amount) from cash_flows where method = 'paid_chain_ladder' "
        "group by 1 order by 1"
    )
    assert dict(flows) == approx(
        dict(zip(range(2016, 2021), [271.08, 71.77, 35.67, 12.34, 1.37], strict=True)), abs=0.006
    )
    assert ("read_as_incremental" in marts.codes()) == (cumulative is None)


def test_case_anchored_pays_exactly_the_case_reserves(build):
    marts = build(
        triangle([[100, 150, 165], [200, 300], [300]], incurred=[[170, 170, 170], [350, 352], [660]])
    )
    flows = marts.rows(
        "select year(origin), amount from cash_flows where method = 'case_anchored' "
        "order by origin, payment_date"
    )
    # 660 / (1.5 * 1.1) = 400 grows to 600 and then 660, from 300 paid.
    assert flows == [(2021, approx(5)), (2022, approx(52)), (2023, approx(300)), (2023, approx(60))]
