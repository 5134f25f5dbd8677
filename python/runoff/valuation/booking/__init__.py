"""TODO"""

from runoff.valuation.booking.reinsurance import ceded
from runoff.valuation.booking.total_range import total_range
