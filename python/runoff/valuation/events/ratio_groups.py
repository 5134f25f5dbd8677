"""Groups of transitional ratios that are treated alike. methods/state_ratios.py defines each ratio."""

# These revise estimates in every period, so their effect compounds.
REVISION_RATIOS = ("open_liab", "closed_liab")

# These are the shares of the open claims' amounts that are about to settle, so they lie from 0 to 1.
SHARE_RATIOS = ("next_paid", "next_est", "split_paid", "split_est")

# These measure claims as they settle.
SETTLEMENT_RATIOS = ("settle_ratio", "settle_est")

# The next three groups make up SIDE_RATIOS. These measure movements on closed claims that held no estimate.
NIL_ESTIMATE_RATIOS = ("nil_paid", "nil_est")

# These measure closed claims that open again.
REOPENING_RATIOS = ("reopen_paid", "reopen_est", "reopen_carried", "reopen_released")

# These measure claims that were first recorded after their report period. Each is an amount per claim.
LATE_REPORT_RATIOS = ("late_open_paid", "late_open_est", "late_closed_paid", "late_closed_est")
