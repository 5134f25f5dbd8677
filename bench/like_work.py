"""Work comparable to Runoff's, in pandas and chainladder.

It fits four methods on both bases, at the valuation date and at six earlier year ends.
"""

import sys
import warnings
from collections.abc import Iterator

import chainladder as cl
import numpy as np
import pandas as pd
import pyarrow.parquet as pq

EARLIER_YEARS = 6


def yearly_movements(path: str) -> pd.DataFrame:
    rows = pq.read_table(path).to_pandas(date_as_object=False, ignore_metadata=True)
    rows = rows.sort_values(["claim_id", "valuation_date"])
    levels = pd.DataFrame({"paid": rows.paid_to_date, "incurred": rows.paid_to_date + rows.case_reserve})
    levels["reported"] = 1.0
    # A closed claim has no later rows, so movements are summed and not levels.
    movements = levels - levels.groupby(rows.claim_id).shift(fill_value=0)
    years = [rows[date].dt.year for date in ("accident_date", "report_date", "valuation_date")]
    return movements.groupby([rows.segment, *years]).sum().reset_index()


def ultimates(triangles: cl.Triangle) -> Iterator[tuple[str, cl.Triangle]]:
    amounts = triangles[["paid", "incurred"]]
    mack = cl.MackChainladder().fit(amounts)
    yield "chain ladder", mack.ultimate_
    yield "Mack's error", mack.total_mack_std_err_
    counts = cl.Chainladder().fit(triangles["reported"]).ultimate_
    for measure in ("paid", "incurred"):
        yield "Cape Cod on counts", cl.CapeCod().fit(amounts[measure], sample_weight=counts).ultimate_
    munich = cl.MunichAdjustment(paid_to_incurred=("paid", "incurred")).fit_transform(amounts)
    yield "Munich", cl.Chainladder().fit(munich).ultimate_
    yield "Clark", cl.Chainladder().fit(cl.ClarkLDF().fit_transform(amounts["paid"])).ultimate_


def main(path: str) -> None:
    warnings.simplefilter("ignore")
    cells = yearly_movements(path)
    last_year = cells.valuation_date.max()
    for basis in ("accident_date", "report_date"):
        triangles = cl.Triangle(
            cells,
            origin=basis,
            development="valuation_date",
            columns=["paid", "incurred", "reported"],
            index="segment",
            cumulative=False,
        ).incr_to_cum()
        for year in range(last_year - EARLIER_YEARS, last_year + 1):
            at_year_end = triangles[triangles.valuation < str(year + 1)]
            for method, result in ultimates(at_year_end):
                print(basis, year, method, np.nansum(result.values))


if __name__ == "__main__":
    main(sys.argv[1])
