"""claim_summary: the claims, reduced to cells, faults and control totals.

Read unpacked (its rows, by name), audit (the findings in them), cache (keeping it between runs), and
export (making it on another database, and loading it back).
"""

from runoff.inputs.summary import cache, export
from runoff.inputs.summary.audit import audit
from runoff.inputs.summary.export import export_sql
from runoff.inputs.summary.unpacked import Summary, profile_in
