"""What an actuary might write instead: pandas, then paid and incurred chain ladder."""

import sys

import chainladder as cl
import pyarrow.parquet as pq


def main(path: str) -> None:
    rows = pq.read_table(path).to_pandas(date_as_object=False, ignore_metadata=True)
    rows = rows.sort_values(["claim_id", "valuation_date"])
    rows["incurred"] = rows.paid_to_date + rows.case_reserve
    levels = rows[["paid_to_date", "incurred"]]
    # A closed claim has no later rows, so movements are summed and not levels.
    movements = levels - levels.groupby(rows.claim_id).shift(fill_value=0)
    years = [rows.accident_date.dt.year, rows.valuation_date.dt.year]
    cells = movements.groupby([rows.segment, *years]).sum().reset_index()
    triangles = cl.Triangle(
        cells,
        origin="accident_date",
        development="valuation_date",
        columns=list(levels),
        index="segment",
        cumulative=False,
    )
    print(cl.Chainladder().fit(triangles.incr_to_cum()).ultimate_.sum().sum())


if __name__ == "__main__":
    main(sys.argv[1])
