"""The methods that need only ordinary triangles, one to a file.

Read registry for the list, link_ratio for the plainest, then group and patterns for what they share.
The actuary's part is in exclusions, picks and whole_pattern.
"""

from runoff.valuation.triangle_methods import on_premium
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.picks import Picks, doubt_of_tail
from runoff.valuation.triangle_methods.registry import cash_flows, group_of
from runoff.valuation.triangle_methods.tails import Curve, stated_tail
