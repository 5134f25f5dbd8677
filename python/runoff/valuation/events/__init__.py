"""What has happened to a book: events that are found in its reports, closures and estimates, or declared.

Read log first. Then read reports, which finds surges and calls migrations and falls; handling, for purges,
batches and shifts in estimates; and lifetime_claims, with regular_payers. ratio_groups names the groups of
transitional ratios. transitional/ allows for the events that are found here.
"""

from runoff.valuation.events import handling
from runoff.valuation.events.lifetime_claims import Annuities, LifetimeClaims
from runoff.valuation.events.log import Event, EventLog
from runoff.valuation.events.ratio_groups import (
    LATE_REPORT_RATIOS,
    NIL_ESTIMATE_RATIOS,
    REOPENING_RATIOS,
    REVISION_RATIOS,
    SETTLEMENT_RATIOS,
    SHARE_RATIOS,
)
from runoff.valuation.events.reports import Reports
