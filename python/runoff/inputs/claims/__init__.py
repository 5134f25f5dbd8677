"""TODO"""

from runoff.inputs.claims import calendars, parameters
from runoff.inputs.claims.calendars import Calendar, rows_by_month
from runoff.inputs.claims.canonical import Staged, stage
from runoff.inputs.claims.claim_rows import NO_ROWS
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.claims.parameters import NO_CAP, SUMMARY_FORMAT
