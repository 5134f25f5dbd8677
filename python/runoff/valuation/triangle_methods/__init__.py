"""The methods that need only ordinary triangles, one to a file.

Read registry for the list, link_ratio for the plainest, then group for what they share.
"""

from runoff.valuation.triangle_methods import on_premium
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.on_level import applied_changes
from runoff.valuation.triangle_methods.registry import cash_flows, group_of
