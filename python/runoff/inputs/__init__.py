"""From a grid of text or a table to claims, triangles and assumptions.

Read intake, which goes through the folders: mapping, sources, judgement, claims or triangles, summary.
Then segment_calendars, read_back and all_findings (what is said of the input), and model_tables (how
dbt's models hand it on). known_columns holds an input to its mapping, trial reads one outside dbt, and
archived_cells stands in for the input of a final valuation.
"""

from runoff.inputs import archived_cells
from runoff.inputs.all_findings import input_findings
from runoff.inputs.input_check import read_once
from runoff.inputs.intake import Intake, begin, fingerprint, local_connection, reading, take_in
from runoff.inputs.model_tables import assumptions_in, files_in, files_table, intake_in, intake_table
from runoff.inputs.segment_calendars import CALENDARS, PRICE_FACTORS, calendars_of, prices_of
