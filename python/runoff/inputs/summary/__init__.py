"""TODO"""

from runoff.inputs.summary import cache, export
from runoff.inputs.summary.audit import audit
from runoff.inputs.summary.export import export_sql
from runoff.inputs.summary.unpacked import Summary, profile_in
