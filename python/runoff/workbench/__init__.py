"""`runoff serve`: a local page for reviewing a valuation and recording judgement.

Read app for the requests and sitting for what they do, then edits, trials, draft and booking,
and then to_save and saving. The page starts in workbench.js.
"""

from runoff.workbench.app import LARGEST_REQUEST, make_app
from runoff.workbench.judgement import NO_PROJECT
from runoff.workbench.sitting import Sitting
