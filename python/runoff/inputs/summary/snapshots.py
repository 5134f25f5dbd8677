"""Whether a history lists every claim at every valuation, which decides what a missing row means."""

from dataclasses import dataclass

from runoff.inputs.summary.unpacked import Summary

MANY_ROWS = 30  # The absence or the repetition of this many rows is no accident.
_FEWEST_LATER_ROWS = 5  # With fewer rows after each claim's first row, no pattern can be seen.
_MOST_SKIPPED_SHARE = 0.02  # the share of those rows that may follow a skipped valuation
# Two- and four-monthly extracts that lose a claim get a warning and no error. Scheduled runs rely on that.
_WARNING_ONLY_SPACINGS = (2, 4)


@dataclass(frozen=True)
class Snapshots:
    months: list[int]  # the months that have rows, in order
    missing_months: list[int]  # the months between those in which a valuation was due, and that have no rows
    seem_complete: bool  # Hardly any claim skips a valuation.
    are_proved_complete: bool  # The extract also lists claims that did not move.
    end_before_valuation: bool


def snapshots_in(summary: Summary) -> Snapshots:
    parameters = summary.parameters
    spacing = parameters["spacing"]
    months = sorted(set(summary.profile.period.astype(int)))
    missing_months = sorted(set(range(months[0], months[-1], spacing)) - set(months))

    row_count = int(summary.profile.input_rows.sum())
    later_rows = row_count - int(summary.latest.claims.sum())
    seem_complete = (
        not parameters["is_ledger"]
        and later_rows >= _FEWEST_LATER_ROWS
        and _skipped_valuations(summary) <= _MOST_SKIPPED_SHARE * later_rows
    )
    are_proved_complete = False
    if seem_complete and spacing not in _WARNING_ONLY_SPACINGS:
        # Rows that repeat a claim's previous row prove that the extract lists claims that did not move.
        unchanged_rows = row_count - summary.steps.sum()
        are_proved_complete = unchanged_rows >= MANY_ROWS
    end_before_valuation = months[-1] < parameters["valuation_month"]
    return Snapshots(months, missing_months, seem_complete, are_proved_complete, end_before_valuation)


def _skipped_valuations(summary: Summary) -> int:
    """A claim has skipped a valuation only if its segment had that valuation."""
    profile = summary.profile
    valuations = set(zip(profile.segment, profile.period, strict=True))
    # Format 1 does not give a gap's segment, so a blank segment stands for any segment.
    valuations |= {("", month) for month in profile.period}

    gaps = summary.gaps
    months_due = gaps.period - summary.parameters["spacing"]
    skipped = 0
    for segment, month, claims in zip(gaps.segment.fillna(""), months_due, gaps.claims, strict=True):
        if (segment, month) in valuations:
            skipped += claims
    return skipped
