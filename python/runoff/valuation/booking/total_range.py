"""How far might the whole book's outcome fall from its reserve?"""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Assumptions, Row
from runoff.errors import InputError, did_you_mean, listing
from runoff.methods import aggregation, ranges
from runoff.methods.arrays import Floats, divide
from runoff.periods import last_day
from runoff.settings import Settings
from runoff.tables import as_lists, schema, typed
from runoff.valuation.ranges import LEVELS

_TOTAL = schema(
    "segments integer, mean double, standard_error double, p05 double, p50 double, p75 double, p95 double, "
    "p995 double, risk_percentile double, risk_margin double, undiversified_error double, "
    "diversification double, undiversified_risk_margin double, default_correlation double, "
    "correlations varchar"
)
_SHARES = schema("segment varchar, gross_margin double")
# The simulation draws about this many numbers over all segments, within these limits for each segment.
_NUMBERS_DRAWN = 5_000_000
_MIN_DRAWS = 10_000
_MAX_DRAWS = 100_000


def total_range(
    every_range: pd.DataFrame, calendars: pd.DataFrame, assumptions: Assumptions, settings: Settings
) -> pa.Table:
    """One row, with the total and each segment's share of its risk margin, or no row if there is no range."""
    # A negative origin month marks a segment's total. The accident basis sorts first, and is preferred.
    totals = every_range[(every_range.model == "calibrated") & (every_range.origin_month < 0)]
    totals = totals.sort_values(["segment", "basis"]).drop_duplicates("segment").set_index("segment")
    if totals.empty:
        return typed(_TOTAL).append_column("shares", as_lists(typed(_SHARES), []))
    rows = assumptions.in_force(last_day(calendars.valuation_month.max())).correlations
    named_segments, matrix = _correlation_matrix(rows, list(calendars.segment), settings.correlation)
    # The matrix is for the segments that come first.
    segment_order = [*named_segments, *totals.index.difference(named_segments)]
    segments = totals[["mean", "standard_error", "floor"]].reindex(segment_order, fill_value=0)

    covariances = aggregation.covariances(segments.standard_error.to_numpy(), matrix, settings.correlation)
    mean = totals["mean"].sum()
    error = np.sqrt(max(covariances.sum(), 0))
    undiversified_error = totals.standard_error.sum()
    *percentiles, at_risk_percentile = _percentiles(segments, matrix, settings)
    risk_margin = at_risk_percentile - mean
    total = dict(zip(LEVELS, percentiles, strict=True)) | {
        "segments": len(totals),
        "mean": mean,
        "standard_error": error,
        "risk_percentile": settings.risk_percentile,
        "risk_margin": risk_margin,
        "undiversified_error": undiversified_error,
        "diversification": undiversified_error - error,
        "undiversified_risk_margin": totals.risk_margin.sum(),
        "default_correlation": settings.correlation,
        "correlations": json.dumps([row.given for row in rows]),
    }
    margins = risk_margin * divide(covariances, covariances.sum(), 0.0)
    shares = typed(_SHARES, pd.DataFrame({"segment": segments.index, "gross_margin": margins}))
    return typed(_TOTAL, pd.DataFrame([total])).append_column("shares", as_lists(shares, [len(shares)]))


def _percentiles(segments: pd.DataFrame, matrix: Floats, settings: Settings) -> Floats:
    """The total at each of LEVELS, and then at the risk percentile.

    Each segment is simulated with its skew. One lognormal for the total would spread that over all segments.
    """
    draws = int(np.clip(_NUMBERS_DRAWN // len(segments), _MIN_DRAWS, _MAX_DRAWS))
    unnamed_count = len(segments) - len(matrix)
    is_symmetric = settings.correlation_root == "symmetric"
    scores = aggregation.normal_scores(
        matrix, unnamed_count, settings.correlation, draws, settings.seed, is_symmetric
    )
    total = np.zeros(draws)
    for (mean, error, floor), segment_scores in zip(segments.to_numpy(), scores, strict=True):
        total += ranges.at_scores(mean, error, segment_scores, floor)
    percentiles: Floats = np.quantile(total, [*LEVELS.values(), settings.risk_percentile], method="hazen")
    return percentiles


def _correlation_matrix(
    rows: Sequence[Row], segments: Sequence[str], default: float
) -> tuple[list[str], Floats]:
    """The segments that the rows name, and the correlations between those segments."""
    named = sorted({row["segment_a"] for row in rows} | {row["segment_b"] for row in rows})
    index = {name: i for i, name in enumerate(named)}
    known_segments = set(segments)
    first_row_by_pair: dict[frozenset[str], Row] = {}
    matrix = np.where(np.eye(len(named), dtype=bool), 1.0, default)
    for row in rows:
        segment_a, segment_b = row["segment_a"], row["segment_b"]
        correlation = row["correlation"]
        unknown = sorted({segment_a, segment_b} - known_segments)
        if unknown:
            name = unknown[0]
            raise InputError(f"{row.location}: there is no segment '{name}'.{did_you_mean(name, segments)}")
        if segment_a == segment_b and correlation != 1:
            raise InputError(f"{row.location}: a segment's correlation with itself is 1.")
        first_row = first_row_by_pair.setdefault(frozenset([segment_a, segment_b]), row)
        if first_row["correlation"] != correlation:
            raise InputError(
                f"{row.location}: gives another correlation than {first_row.location}, for the same pair."
            )
        i, j = index[segment_a], index[segment_b]
        matrix[i, j] = matrix[j, i] = correlation
    if not aggregation.is_valid(matrix, len(segments) - len(named), default):
        raise InputError(
            f"{listing(row.location for row in rows)}: these correlations, with {default:g} for every other "
            "pair, cannot all hold: their matrix is not positive semi-definite. Bring the most extreme "
            "nearer to the rest."
        )
    return named, matrix
