"""The sizes below which an amount of money counts as zero."""

HALF_A_CENT = 0.005  # less than this shows as zero to two decimal places
HALF_A_UNIT = 0.5  # less than this shows as zero in a message that gives whole units
