"""Lovick's transitional-state chain ladder, applied to a book. Its formulae are in methods/state_*.py.

Read reported first. It takes ratios from experience, which sees the past through limited_states, and hands
todays_claims to run_off. Then read loadings, catastrophes and unreported. The other modules explain the
result, or measure its risk.
"""

from runoff.valuation.events import (
    LATE_REPORT_RATIOS,
    NIL_ESTIMATE_RATIOS,
    REOPENING_RATIOS,
    REVISION_RATIOS,
    SETTLEMENT_RATIOS,
    SHARE_RATIOS,
)
from runoff.valuation.transitional.claim_risk import ClaimRisk, claim_risks
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.kinds_of_claim import by_kind_of_claim, claims_to_come
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME
from runoff.valuation.transitional.unreported import StateReserve, catastrophe_claims, on_basis
from runoff.valuation.transitional.workings import observed_ratios, projected_states, state_workings
