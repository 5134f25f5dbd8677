"""`runoff serve`: a local page for reviewing a valuation and recording judgement.

Read app for the requests, and review_session for what they do. The page starts in workbench.js.

- An edit goes through form, steps and edits to become rows, and questions asks about any that look wrong.
- builds runs dbt, build_copy holds the tables of a build, and live_models says which models are made again.
- what_ifs values one segment under the edits, and booking carries the result to the booked reserve.
- judgement holds the seeds, to_save lists the decisions, and seed_text and saving write the files.
- guards says who may send a request, and mapping_page opens first if the input cannot be read.
"""

from runoff.workbench.app import make_app
from runoff.workbench.guards import LARGEST_REQUEST
from runoff.workbench.judgement import NO_PROJECT
from runoff.workbench.mapping_page import MappingPage, mapping_app
from runoff.workbench.review_session import ReviewSession
