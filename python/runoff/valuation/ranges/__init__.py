"""How far the outcome might fall from each reserve. Read risk_models, then blended_error."""

from runoff.valuation.ranges.blended_error import widening
from runoff.valuation.ranges.risk_models import LEVELS, RANGE_FINDINGS, calibrated_rows, range_rows
