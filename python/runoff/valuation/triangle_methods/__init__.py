"""The methods that need only ordinary triangles. Each file declares its methods in a list, METHODS.

Read method for the declaration, link_ratio for the plainest method, group for the steps that methods share,
and registry for how they are found and run.
"""

from runoff.valuation.triangle_methods import on_premium
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.method import Method, Prior
from runoff.valuation.triangle_methods.on_level import applied_rate_changes
from runoff.valuation.triangle_methods.registry import cash_flows, declared_methods, group_of, methods_of
