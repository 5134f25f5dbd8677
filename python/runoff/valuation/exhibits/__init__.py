"""What an actuary looks at before choosing, for one segment. Nothing here changes a reserve.

Read patterns, then ratios.
"""

from runoff.valuation.exhibits.patterns import development
from runoff.valuation.exhibits.ratios import ratio_sensitivities, transitional_ratios
