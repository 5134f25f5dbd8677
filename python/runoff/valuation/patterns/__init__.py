"""Development patterns: link ratios averaged, and made whole by a tail and the actuary's picks.

Read pattern, then variants (which average), exclusions, tails, picks and whole_pattern.
"""

from runoff.valuation.patterns import tails
from runoff.valuation.patterns.pattern import Pattern, Patterns
from runoff.valuation.patterns.picks import Picks, doubt_of_tail
from runoff.valuation.patterns.tails import Curve, stated_tail
from runoff.valuation.patterns.variants import Variant, variants
