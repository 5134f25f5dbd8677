"""Findings and sensitivities for a reviewer of the selected reserve. Nothing here changes that reserve.

Read plausibility, triangle_findings, settlement_speed and typed_judgement, then event_list, then
sensitivities and stresses, then earlier_judgement.
"""

from runoff.valuation.review.earlier_judgement import (
    NoLongerApplies,
    StoredRun,
    as_judged_before,
    counted_as_data,
    judgement_in,
    with_judgement_of,
)
from runoff.valuation.review.event_list import event_rows
from runoff.valuation.review.plausibility import (
    handling_findings,
    negative_ibnr,
    reserve_warnings,
    weight_findings,
)
from runoff.valuation.review.sensitivities import sensitivity_rows
from runoff.valuation.review.stresses import stress_rows
from runoff.valuation.review.triangle_findings import triangle_findings
from runoff.valuation.review.typed_judgement import judgement_findings
from runoff.valuation.review.volumes import unused_exposures, volume_rows
