"""TODO"""

from runoff.inputs.summary import cache, export
from runoff.inputs.summary.audit import abridged, audit
from runoff.inputs.summary.export import export_sql
