"""TODO"""

from runoff.inputs.sources import run_dates, wide_triangles
from runoff.inputs.sources.open_files import add_run_dates, open_source, typed_source
from runoff.inputs.sources.plain_csv import open_plain
from runoff.inputs.sources.source import PLACE, Source
from runoff.inputs.sources.typed_columns import GivenTypes, InspectedTypes, doubtful_number, text_of
from runoff.inputs.sources.wide_triangles import NAMED
