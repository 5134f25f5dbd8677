"""`runoff serve`: a local page for reviewing a valuation and recording judgement.

Read app for the requests and sitting for what they do, then edits, what_ifs, draft and booking,
and then to_save and saving. The page starts in workbench.js. guards says who may ask, and mapping_page
opens first if the input is refused.
"""

from runoff.workbench.app import make_app
from runoff.workbench.guards import LARGEST_REQUEST
from runoff.workbench.judgement import NO_PROJECT
from runoff.workbench.mapping_page import MappingPage, mapping_app
from runoff.workbench.review_session import ReviewSession
