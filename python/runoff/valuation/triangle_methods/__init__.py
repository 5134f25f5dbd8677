"""TODO"""

from runoff.valuation.triangle_methods import on_premium
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.registry import cash_flows, group_of
