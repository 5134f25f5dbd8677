"""What an input's names and labels mean.

Read names (each column's role, and the input's shape), money_names (what a name says of money),
identities (the file's own sums), money (which columns make each amount), timing (movement or balance),
currency_codes, and for triangles, labels (origins and ages) and titles.
"""

from runoff.inputs.mapping import currency_codes, identities, labels, titles
from runoff.inputs.mapping.identities import Formula, Names, Sum, combined, written
from runoff.inputs.mapping.money import Amounts, Money, not_used, read_money, sole
from runoff.inputs.mapping.money_names import FAMILIES, MoneyName, currencies_in, describe, sounds_like_money
from runoff.inputs.mapping.names import (
    MONEY,
    OF_EVENTS,
    OTHERS,
    Columns,
    columns_named,
    is_key,
    lacks_dates,
    meanings,
    named_for,
    no_column,
    recognise,
    role_of,
    stated_money,
)
from runoff.inputs.mapping.timing import Timing, of_history, timed_as
