"""Each method's answer for a book at one date. Read every_method, then reserves."""

from runoff.valuation.estimates.every_method import MEASURES, Estimates, estimate, fit_states
from runoff.valuation.estimates.reserves import cash_flow_rows, origin_factors, projected_cells, reserve_rows
from runoff.valuation.estimates.standard_errors import add_errors, mack_errors
from runoff.valuation.estimates.timing import expected_payments, origin_months
