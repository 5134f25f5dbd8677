"""What an input's names and labels mean.

Read roles (the usual names of each column), column_settings (the setting `columns`), names (each column's
role, and the input's shape), money_names (what a name says about money), identities (the sums that hold in
a file), amounts (the candidate formulas for each amount), money (the choice among those formulas), timing
(movement or balance) and currency_codes. For triangles, read period_names (years and quarters), labels
(origins, ages and valuations) and titles.
"""

from runoff.inputs.mapping import currency_codes, identities, labels, titles
from runoff.inputs.mapping.amounts import Amounts
from runoff.inputs.mapping.column_settings import MONEY, OTHERS, Columns, columns_named, stated_money
from runoff.inputs.mapping.identities import Formula, Names, Sum, combined, written
from runoff.inputs.mapping.money import Money, choose_by_name, not_used, read_money
from runoff.inputs.mapping.money_names import FAMILIES, MoneyName, currencies_in, describe, sounds_like_money
from runoff.inputs.mapping.names import FIRST_MATCH_ROLES, lacks_dates, meanings, no_column, recognise
from runoff.inputs.mapping.period_names import MONTH_END_DAY, PLAIN_YEAR_ZERO, Periods
from runoff.inputs.mapping.roles import DATE_ROLES, is_key, named_for, role_of
from runoff.inputs.mapping.timing import Timing, of_history, timed_as
