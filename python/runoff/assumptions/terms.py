"""Values, and groups of columns, that the code which applies a table knows by name."""

TAIL = -1  # the delay that is written as "tail"
RULES = ("highest", "lowest", "above", "below", "last_n")  # by which link ratios may be excluded
CURVE_TERMS = ("fit_from_age", "fit_to_age", "attach_age")
CHOICES = ("ultimate", "ibnr", "loss_ratio", "hold")  # the ways of giving a selected ultimate
UNMODELLED_TERMS = ("reinstatements", "aggregate_limit", "aggregate_deductible", "indexation")
DECISIONS = ("confirm", "deny", "declare")
EVENT_KINDS = (
    "backlog",
    "lost_business",
    "surge",
    "migration",
    "purge",
    "late_batch",
    "reopened_batch",
    "estimate_shift",
    "lifetime_claims",
)
