"""TODO"""

from runoff.inputs.mapping import identities, labels, titles
from runoff.inputs.mapping.currency_codes import SAME_CURRENCY, check_named, code_of, refuse_several
from runoff.inputs.mapping.identities import (
    MOSTLY,
    Formula,
    Names,
    Sum,
    combined,
    share_held,
    tolerance,
    written,
)
from runoff.inputs.mapping.money import Amounts, Money, not_used, read_money, sole
from runoff.inputs.mapping.money_names import FAMILIES, MoneyName, currencies_in, describe, sounds_like_money
from runoff.inputs.mapping.names import (
    BLANK_SEGMENT,
    KNOWN,
    MONEY,
    SEGMENT_JOINER,
    Columns,
    is_key,
    lacks_dates,
    meanings,
    no_column,
    recognise,
    stated_money,
    status_flags,
)
from runoff.inputs.mapping.timing import LEVELS, Timing, of_history, timed_as
