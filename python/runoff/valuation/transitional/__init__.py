"""TODO"""

from runoff.valuation.transitional.claim_risk import ClaimRisk, claim_risks
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.kinds_of_claim import by_kind_of_claim, claims_to_come
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import PARTS
from runoff.valuation.transitional.unreported import StateReserve, on_basis
from runoff.valuation.transitional.workings import observed_ratios, projected_states, state_workings
