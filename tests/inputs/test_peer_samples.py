"""Every sample file that the chainladder package ships is read right, or refused with the setting needed."""

import warnings
from importlib.util import find_spec
from pathlib import Path

import chainladder
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from runoff.errors import InputError

pytestmark = pytest.mark.slow

FOLDER = Path(find_spec("chainladder").origin).parent / "utils" / "data"
SCHEDULE_P = {"columns.development": "DevelopmentLag", "columns.segment": "GRNAME,GRCODE,LOB"}
# Each error names the next of these.
NEEDED = {
    "clrd": SCHEDULE_P,
    "clrd2025": SCHEDULE_P,
    "friedland_qs": {"columns.incurred": "Gross Reported Claims"},
    "friedland_xol": {"columns.incurred": "Gross Reported Claims"},
    "friedland_us_auto": {"columns.segment": "Scenario"},
    "friedland_uspp": {"columns.segment": "Scenario"},
    "m3ir5": {"cumulative": False},  # chainladder lists it as cumulative, but it falls along every row
}
COLUMNS = {
    "paid": ("paid", "Paid", "Paid Claims", "CumPaidLoss", "values", "loss"),
    "incurred": (
        *("incurred", "Incurred", "Reported Claims", "Gross Reported Claims"),
        *("IncurLoss", "IncurredLosses", "Case Incurred"),
    ),
}


def expected(name):
    """The valuation date, and each measure's latest total."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        triangle = chainladder.load_sample(name)
    rows, totals = pd.read_csv(FOLDER / f"{name}.csv"), {}
    for measure, names in COLUMNS.items():
        for column in set(names) & set(triangle.columns):
            if name == "m3ir5" or not triangle.is_cumulative:
                totals[measure] = rows[column].sum()
            else:
                cumulative = triangle[column].sum("index").set_backend("numpy").values[0, 0]
                totals[measure] = np.nansum(pd.DataFrame(cumulative).ffill(axis=1).iloc[:, -1])
    return triangle.valuation_date.date(), totals


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.csv")))
def test_sample(build, name):
    settings = {}
    for setting, value in NEEDED.get(name, {}).items():
        with pytest.raises(InputError, match=setting):
            build(FOLDER / f"{name}.csv", **settings)
        settings[setting] = value
    marts = build(FOLDER / f"{name}.csv", **settings)
    date, totals = expected(name)
    assert totals and marts.one("select max(valuation_date) from triangles") == date
    for measure, total in totals.items():
        column = "paid" if name == "prism" else measure  # all its claims are closed, so it has no incurred
        latest = (
            f"select arg_max({column}, delay) as own from triangles where basis = 'accident' group by "
            "segment, origin"
        )
        assert marts.one(f"select sum(own) from ({latest})") == approx(total), measure


@pytest.mark.parametrize("name", ["quarterly", "friedland_auto_freq_sev"])
def test_periods_named_by_their_first_month_give_the_peers_factors(build, name):
    column = "incurred" if name == "quarterly" else "Reported Claims"
    theirs = chainladder.Development().fit(chainladder.load_sample(name)[column]).ldf_.values.ravel()
    ours = build(FOLDER / f"{name}.csv", backtests=0).column(
        "select factor from development_factors where method = 'incurred_chain_ladder' and not is_tail order "
        "by delay"
    )
    assert ours == approx(list(theirs[: len(ours)]))


def test_its_json_files_are_refused(build):
    for path in FOLDER.glob("*.json"):
        with pytest.raises(InputError, match="Save it as CSV"):
            build(path)
