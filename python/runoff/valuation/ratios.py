"""What did the claims do from one period to the next?"""

import pandas as pd
import pyarrow as pa

from runoff.valuation.cells import chunks
from runoff.valuation.claims import Cohorts
from runoff.valuation.outputs import gathered
from runoff.valuation.state_tables import observed_ratios

COLUMNS = {
    "state_ratios": "segment varchar, origin_month integer, delay integer, period integer, ratio varchar, "
    "numerator double, denominator double",
}


def ratios(calendars: pd.DataFrame, real_state_cells: pd.DataFrame) -> pa.Table:
    states = real_state_cells
    outputs = (
        rows
        for segments, grid in chunks(calendars[calendars.has_claims == 1], states.report_origin.min())
        for rows in observed_ratios(Cohorts.from_frame(states[states.segment.isin(segments)], segments, grid))
    )
    return gathered(outputs, COLUMNS)["state_ratios"]
