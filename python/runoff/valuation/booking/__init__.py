"""From gross reserves to what is booked. Read treaties, then reinsurance, then total_range."""

from runoff.valuation.booking.reinsurance import ceded
from runoff.valuation.booking.total_range import total_range
