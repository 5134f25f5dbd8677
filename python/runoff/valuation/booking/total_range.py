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
_NUMBERS_DRAWN = 5_000_000
_SHARES = schema("segment varchar, gross_margin double")


def total_range(
    every_range: pd.DataFrame, calendars: pd.DataFrame, assumptions: Assumptions, settings: Settings
) -> pa.Table:
    """One row, with the total and each segment's share of its risk margin. None without any range."""
    own = every_range[(every_range.model == "calibrated") & (every_range.origin_month < 0)]
    own = own.sort_values(["segment", "basis"]).drop_duplicates("segment").set_index("segment")
    if own.empty:
        return typed(_TOTAL).append_column("shares", as_lists(typed(_SHARES), []))
    rows = assumptions.in_force(last_day(calendars.valuation_month.max())).correlations
    named, matrix = _matrix(rows, list(calendars.segment), settings.correlation)
    parts = own[["mean", "standard_error", "floor"]].reindex(
        [*named, *own.index.difference(named)], fill_value=0
    )
    with_total = aggregation.covariances(parts.standard_error.to_numpy(), matrix, settings.correlation)
    mean, error, added = own["mean"].sum(), np.sqrt(max(with_total.sum(), 0)), own.standard_error.sum()
    *levels, at_risk = _percentiles(parts, matrix, settings)
    total = dict(zip(LEVELS, levels, strict=True)) | {
        "segments": len(own),
        "mean": mean,
        "standard_error": error,
        "risk_percentile": settings.risk_percentile,
        "risk_margin": at_risk - mean,
        "undiversified_error": added,
        "diversification": added - error,
        "undiversified_risk_margin": own.risk_margin.sum(),
        "default_correlation": settings.correlation,
        "correlations": json.dumps([row.given for row in rows]),
    }
    margins = (at_risk - mean) * divide(with_total, with_total.sum(), 0.0)
    shares = typed(_SHARES, pd.DataFrame({"segment": parts.index, "gross_margin": margins}))
    return typed(_TOTAL, pd.DataFrame([total])).append_column("shares", as_lists(shares, [len(shares)]))


def _percentiles(parts: pd.DataFrame, matrix: Floats, settings: Settings) -> Floats:
    """Each segment keeps its own skew, which one lognormal for the total would spread over them all."""
    draws = int(np.clip(_NUMBERS_DRAWN // len(parts), 10_000, 100_000))
    scores = aggregation.normal_scores(
        matrix, len(parts) - len(matrix), settings.correlation, draws, settings.seed
    )
    total = np.zeros(draws)
    for (mean, error, floor), z in zip(parts.to_numpy(), scores, strict=True):
        total += ranges.at_scores(mean, error, z, floor)
    found: Floats = np.quantile(total, [*LEVELS.values(), settings.risk_percentile], method="hazen")
    return found


def _matrix(rows: Sequence[Row], segments: Sequence[str], default: float) -> tuple[list[str], Floats]:
    """The segments that the rows name, and the correlations between them."""
    named = sorted({row[side] for row in rows for side in ("segment_a", "segment_b")})
    place, known, given = (
        {name: at for at, name in enumerate(named)},
        set(segments),
        dict[frozenset[str], Row](),
    )
    matrix = np.where(np.eye(len(named), dtype=bool), 1.0, default)
    for row in rows:
        a, b, value = row["segment_a"], row["segment_b"], row["correlation"]
        for name in sorted({a, b} - known):
            raise InputError(f"{row.location}: there is no segment '{name}'.{did_you_mean(name, segments)}")
        if a == b and value != 1:
            raise InputError(f"{row.location}: a segment's correlation with itself is 1.")
        if (first := given.setdefault(frozenset([a, b]), row))["correlation"] != value:
            raise InputError(
                f"{row.location}: gives another correlation than {first.location}, for the same pair."
            )
        matrix[place[a], place[b]] = matrix[place[b], place[a]] = value
    if not aggregation.is_valid(matrix, len(segments) - len(named), default):
        raise InputError(
            f"{listing(row.location for row in rows)}: these correlations, with {default:g} for every other "
            "pair, cannot all hold: their matrix is not positive semi-definite. Bring the most extreme "
            "nearer to the rest."
        )
    return named, matrix
