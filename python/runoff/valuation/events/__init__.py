"""What has happened to a book: found in its flows of reports, closures and estimates, or declared.

Read log first. Then read reports, which finds surges and calls migrations and falls; handling, for purges,
batches and shifts in estimates; and lifetime_claims. transitional/ allows for what they find.
"""

from runoff.valuation.events import handling
from runoff.valuation.events.lifetime_claims import Annuities, LifetimeClaims
from runoff.valuation.events.log import Event, EventLog
from runoff.valuation.events.reports import Reports
