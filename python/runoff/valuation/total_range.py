"""How far might the whole book's outcome fall from its reserve?"""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Row
from runoff.errors import Refusal, did_you_mean, listing
from runoff.methods import aggregation, ranges
from runoff.methods.arrays import Floats, divide
from runoff.settings import Settings
from runoff.tables import as_lists, schema, typed
from runoff.valuation.risk import LEVELS

_TOTAL = schema(
    "segments integer, mean double, standard_error double, p05 double, p50 double, p75 double, p95 double, "
    "p995 double, risk_percentile double, risk_margin double, undiversified_error double, "
    "diversification double, undiversified_risk_margin double, default_correlation double, "
    "correlations varchar"
)
_SHARES = schema("segment varchar, gross_margin double")


def total_range(
    every_range: pd.DataFrame, segments: Sequence[str], rows: Sequence[Row], settings: Settings
) -> pa.Table:
    """One row, with the total and each segment's share of its risk margin. None without any range."""
    own = every_range[(every_range.model == "calibrated") & (every_range.origin_month < 0)]
    own = own.sort_values(["segment", "basis"]).drop_duplicates("segment").set_index("segment")
    total, shares = pd.DataFrame(), pd.DataFrame()
    if len(own):
        named, matrix = _matrix(rows, segments, settings.correlation)
        order = [*named, *own.index.difference(named)]
        parts = aggregation.covariances(
            own.standard_error.reindex(order, fill_value=0).to_numpy(), matrix, settings.correlation
        )
        mean, error = np.array(own["mean"].sum()), np.sqrt(np.maximum(parts.sum(), 0))
        *levels, at_risk = ranges.percentiles(
            mean, error, [*LEVELS.values(), settings.risk_percentile], own["floor"].sum()
        )
        added = own.standard_error.sum()
        figures = dict(zip(LEVELS, levels, strict=True)) | {
            "segments": len(own),
            "mean": float(mean),
            "standard_error": error,
            "risk_percentile": settings.risk_percentile,
            "risk_margin": at_risk - mean,
            "undiversified_error": added,
            "diversification": added - error,
            "undiversified_risk_margin": own.risk_margin.sum(),
            "default_correlation": settings.correlation,
            "correlations": json.dumps([row.given for row in rows]),
        }
        total = pd.DataFrame([figures])
        shares = pd.DataFrame(
            {"segment": order, "gross_margin": (at_risk - mean) * divide(parts, parts.sum(), 0.0)}
        )
    return typed(_TOTAL, total).append_column(
        "shares", as_lists(typed(_SHARES, shares), [len(shares)] * len(total))
    )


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
            raise Refusal(f"{row.place}: there is no segment '{name}'.{did_you_mean(name, segments)}")
        if a == b and value != 1:
            raise Refusal(f"{row.place}: a segment's correlation with itself is 1.")
        if (first := given.setdefault(frozenset([a, b]), row))["correlation"] != value:
            raise Refusal(f"{row.place}: gives another correlation than {first.place}, for the same pair.")
        matrix[place[a], place[b]] = matrix[place[b], place[a]] = value
    if not aggregation.is_valid(matrix, len(segments) - len(named), default):
        raise Refusal(
            f"{listing(row.place for row in rows)}: these correlations, with {default:g} for every other "
            "pair, cannot all hold: their matrix is not positive semi-definite. Bring the most extreme "
            "nearer to the rest."
        )
    return named, matrix
