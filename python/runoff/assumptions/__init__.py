"""The actuary's judgement as tables: the one declaration of each, and a row of any of them.

Read declared for the tables, then table, columns and roles for the terms of a declaration, and rows and
row_checks for what a table holds.
"""

from runoff.assumptions import roles
from runoff.assumptions.columns import (
    Choice,
    Column,
    Date,
    Day,
    MethodName,
    MonthEnd,
    Number,
    Origin,
    Segment,
    Tail,
    Text,
    Yes,
)
from runoff.assumptions.declared import TABLES, Assumptions, row_from_entry, tables_where
from runoff.assumptions.rows import Row
from runoff.assumptions.table import FORMAT_VERSION, AssumptionTable
from runoff.assumptions.terms import (
    CHOICES,
    CURVE_TERMS,
    DECISIONS,
    EVENT_KINDS,
    RULES,
    TAIL,
    UNMODELLED_TERMS,
)
