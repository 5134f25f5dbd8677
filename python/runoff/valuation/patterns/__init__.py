"""Development patterns: averaged link ratios, completed by a tail and the actuary's picks.

Read pattern, then variants (for how ratios are averaged), exclusions, tails, picks and whole_pattern.
"""

from runoff.valuation.patterns import tails
from runoff.valuation.patterns.pattern import Pattern, Patterns
from runoff.valuation.patterns.picks import Picks, tail_warnings
from runoff.valuation.patterns.tails import Curve, stated_tail
from runoff.valuation.patterns.variants import Variant, variants
