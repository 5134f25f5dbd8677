"""From a claim history or a ledger to canonical rows.

Read canonical, which calls the rest in turn: claim_table and claim_rows (typed rows), claim_parts,
ledger_lines, claim_money and movements_or_balances (which columns count), components, currencies and
splits, positions or ledgers (the final SELECT), renumbered, catastrophes, unread and report_by. Then
calendars and parameters (the periods).
"""

from runoff.inputs.claims import calendars, parameters, report_by
from runoff.inputs.claims.calendars import Calendar, rows_by_month
from runoff.inputs.claims.canonical import Staged, stage
from runoff.inputs.claims.claim_rows import NO_ROWS
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.claims.ledger_lines import measure_of
from runoff.inputs.claims.parameters import NO_CAP
