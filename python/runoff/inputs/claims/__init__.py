"""From a claim history or a ledger to canonical rows.

Read canonical, which calls the other modules in this order:

- claim_table and claim_rows give the rows their types.
- catastrophes, report_by and claim_parts read the optional columns that group claims or divide them.
- ledger_lines, claim_money and movements_or_balances decide which columns of money count.
- components and currencies divide and convert that money.
- positions (for a history) or ledgers (for a ledger) gives the canonical SELECT.
- renumbered joins claims that changed number, and splits totals the money by currency and by component.
- unread warns of money that was left out.

Then calendars and parameters settle the periods. The longer queries are in the folder sql.
"""

from runoff.inputs.claims import calendars, parameters, report_by
from runoff.inputs.claims.calendars import Calendar, rows_by_month
from runoff.inputs.claims.canonical import Staged, stage
from runoff.inputs.claims.claim_rows import NO_ROWS
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.claims.ledger_lines import measure_of
from runoff.inputs.claims.parameters import NO_CAP
