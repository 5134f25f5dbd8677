"""From a grid of text or a table to claims, triangles and assumptions.

Read intake_result (what a reading gives) and intake (how it is made), which goes through the folders in this
order: mapping, sources, judgement, claims or triangles, and summary. intake_claims has the steps for claims.
Then segment_calendars, read_back and all_findings (what is said of the input), and model_tables (how dbt's
models hand the input on). known_columns holds an input to its mapping, input_check reads an input outside
dbt, and archived_cells stands in for the input of a final valuation.
"""

from runoff.inputs import archived_cells
from runoff.inputs.all_findings import input_findings
from runoff.inputs.input_check import read_once
from runoff.inputs.intake import fingerprint, local_connection, read_input, reading
from runoff.inputs.intake_result import Intake, begin
from runoff.inputs.model_tables import assumptions_in, files_in, files_table, intake_in, intake_table
from runoff.inputs.segment_calendars import CALENDARS, PRICE_FACTORS, calendars_of, prices_of
