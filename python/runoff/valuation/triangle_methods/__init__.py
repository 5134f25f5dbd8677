"""The methods that need only ordinary triangles. A file's list METHODS declares those that it projects.

Read method for the declaration, link_ratio for the plainest method, group for what they share, and registry
for how they are found and run.
"""

from runoff.valuation.triangle_methods import on_premium
from runoff.valuation.triangle_methods.group import Group
from runoff.valuation.triangle_methods.method import Method, Prior
from runoff.valuation.triangle_methods.on_level import applied_changes
from runoff.valuation.triangle_methods.registry import cash_flows, declared_methods, group_of, methods_of
