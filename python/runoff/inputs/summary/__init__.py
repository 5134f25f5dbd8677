"""claim_summary: the claims, reduced to cells, faults and control totals.

Read unpacked (its rows, by name), and then audit (the findings in those rows), which calls snapshots (how
regular the extract is), faults (findings about claims) and dates (findings about the calendar). Then cache
(reusing the summary between runs), and export (making the summary on another database, and loading it back).
"""

from runoff.inputs.summary import cache, export
from runoff.inputs.summary.audit import audit
from runoff.inputs.summary.export import export_sql
from runoff.inputs.summary.unpacked import Summary, profile_in
