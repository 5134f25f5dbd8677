"""From a grid of text or a table to claims, triangles and assumptions."""

from runoff.inputs.all_findings import input_findings
from runoff.inputs.intake import REDUCED, Intake, begin, fingerprint, local_connection, reading, take_in
from runoff.inputs.model_tables import assumptions_in, files_in, files_table, intake_in, intake_table
from runoff.inputs.segment_calendars import CALENDARS, PRICE_FACTORS, calendars_of, prices_of
