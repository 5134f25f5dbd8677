"""The rows of factor_overrides for one method, and how they change its pattern.

Arrays here have one more origin than the triangle. That last one is the default origin: it takes only the
rows that name no origin, and its factors are the ones that the marts show.
"""

import datetime as dt
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import InputError
from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.picks import Pick, with_picks
from runoff.valuation.book import Applied, Context, Output, Triangles, Where, within_ages

_MIN_USUAL_TAIL = 0.9
_MAX_USUAL_TAIL = 1.5
# A pick is implausible if it is this many times larger or smaller than the factor that it replaces,
_FAR_RATIO = 1.5
# or if it differs by more than this gap plus this multiple of that factor's growth.
_FAR_GAP = 0.1
_FAR_GROWTH_MULTIPLE = 2


class Override(NamedTuple):
    """A row of factor_overrides that applies to these triangles."""

    row: Row
    covers: Flags  # [segment, origin]
    pick: Pick | None  # None for a tail


def _precedence(row: Row) -> tuple[object, ...]:
    """The narrower of two rows wins. If they are as narrow, the row that was decided later wins."""
    return *row.narrowness("origin", "segment", "basis"), row["decided_at"] or dt.date.min


class Picks:
    """One method's overrides: the picks `by_age`, and the `tails`. In each list a later entry wins."""

    def __init__(self, method: str, triangles: Triangles, context: Context) -> None:
        self.method = method
        self.triangles = triangles
        self.steps = triangles.delays - 1

        rows = [row for row in context.assumptions.factor_overrides if row["method"] == method]
        overrides = []
        for row in sorted(rows, key=_precedence):
            if override := self._override(row):
                overrides.append(override)
        for first, second in combinations(overrides, 2):
            if _precedence(first.row) == _precedence(second.row) and _overlap(first, second):
                raise InputError(
                    f"{second.row.location}: repeats or overlaps {first.row.location}. Keep one of them."
                )

        self.tails = [override for override in overrides if not override.pick]
        self.by_age = [(row, covers, pick) for row, covers, pick in overrides if pick]
        self._replaced: dict[tuple[Row, int], float] = {}  # the factor before the pick, by row and segment

    def _override(self, row: Row) -> Override | None:
        """Match a row to the triangles, or return None if it matches nothing."""
        triangles = self.triangles
        covers = triangles.covered_by(row) & triangles.present
        if not (covers.any() and row.covers(basis=triangles.basis)):
            return None
        if row["origin"]:
            covers = np.column_stack([covers, np.zeros(len(covers), bool)])
        else:
            covers = np.repeat(covers.any(1, keepdims=True), len(triangles.origins) + 1, axis=1)
        if row["delay"] == TAIL:
            return Override(row, covers, None)

        ages = triangles.ages(self.steps + 1)
        if row["delay"] is not None:
            span = ages[row["delay"] : row["delay"] + 2]
            if len(span) < 2:  # a delay past the edge is more likely an age, typed in the wrong column
                return None
            return Override(row, covers, Pick(span[0], span[1], row["factor"]))
        if row["to_age"] <= ages[0]:
            return None
        return Override(row, covers, Pick(row["from_age"], row["to_age"], row["factor"]))

    @property
    def steps_to_last_pick(self) -> Ints:
        """[segment]: the triangle's steps, and any more that are needed to reach the segment's last pick."""
        steps = np.full(len(self.triangles.segments), self.steps)
        first_age = self.triangles.ages(1)[0]
        for _, covers, pick in self.by_age:
            needed = math.ceil((pick.to_age - first_age) / self.triangles.step)
            steps = np.where(covers.any(1), np.maximum(steps, needed), steps)
        return steps

    def covered(self, steps: int) -> Flags:
        """[segment, origin, step]: whether a pick overlaps the step."""
        covered = np.zeros((len(self.triangles.segments), len(self.triangles.origins) + 1, steps), bool)
        for _, covers, pick in self.by_age:
            covered |= covers[..., None] & self._spanned(pick, steps)
        return covered

    def _spanned(self, pick: Pick, steps: int) -> Flags:
        return within_ages(Row("", pick._asdict()), self.triangles.ages(steps), self.triangles.step)

    def applied_to(self, factors: Floats) -> Floats:
        """Return `factors[segment, origin, step]` with the picks. They must have `steps_to_last_pick`."""
        if not self.by_age:
            return factors
        picked = factors.copy()
        ages = self.triangles.ages(factors.shape[-1] + 1)
        cache: dict[object, tuple[Floats, Floats]] = {}  # most origins have the same factors and picks
        has_pick = np.any([covers for _, covers, _ in self.by_age], 0)
        for segment, origin in np.argwhere(has_pick).tolist():
            before = factors[segment, origin]
            if np.isnan(before).any():
                continue
            picks = {row: pick for row, covers, pick in self.by_age if covers[segment, origin]}
            key = (tuple(picks), before.tobytes())
            if key not in cache:
                cache[key] = with_picks(
                    before, ages, list(picks.values()), self.triangles.origin_months, ages[self.steps]
                )
            picked[segment, origin], replaced_factors = cache[key]
            for row, replaced in zip(picks, replaced_factors, strict=True):
                self._replaced[row, segment] = replaced
        return picked

    def sources(self, steps: int) -> Iterator[tuple[Flags, str, str]]:
        """For each pick, yield the default origin's `[segment, step]` that it sets, its source and reason."""
        ages = self.triangles.ages(steps + 1)
        for row, covers, pick in self.by_age:
            source = f"override: {row.location}"
            is_one_step = pick.from_age in ages and pick.to_age - pick.from_age == self.triangles.step
            if not is_one_step:
                source += f", interpolated from {pick.from_age}-{pick.to_age} months"
            yield covers[:, -1:] & self._spanned(pick, steps), source, row["reason"]

    def workings(self) -> Iterator[Output]:
        triangles = self.triangles
        for row, covers, _ in (*self.by_age, *self.tails):
            yield Applied(row, triangles.segments[covers.any(1)])
        for row, covers, _ in self.tails:
            if row["factor"]:
                yield from tail_warnings(row, covers.any(1), triangles)
        for row, covers, pick in self.by_age:
            yield from self._pick_warnings(row, covers.any(1), pick)
            if row["origin"]:
                age_today = triangles.ages(triangles.delays)[triangles.delay]
                has_passed = (covers[:, :-1] & (age_today >= pick.to_age)).any(1)
                message = (
                    f"{row.location}: that origin is already {pick.to_age} months old, "
                    "so this pick does nothing."
                )
                yield from triangles.notes(self.method).warn(has_passed, "pick_has_passed", message)

    def _pick_warnings(self, row: Row, segments: Where, pick: Pick) -> Iterator[Output]:
        triangles = self.triangles
        if not self.steps:  # the triangle has no factor to compare the pick with
            return
        if pick.to_age > triangles.ages(self.steps + 1)[-1]:
            yield from tail_warnings(row, segments, triangles)
            return
        replaced = np.array([self._replaced.get((row, i), np.nan) for i in range(len(triangles.segments))])
        is_far = (replaced > _FAR_RATIO * pick.factor) | (pick.factor > _FAR_RATIO * replaced)
        is_far |= np.abs(pick.factor - replaced) > _FAR_GAP + _FAR_GROWTH_MULTIPLE * np.abs(replaced - 1)

        def message(i: int) -> str:
            return (
                f"a factor of {pick.factor:g} for {pick.from_age}-{pick.to_age} months "
                f"is far from the triangle's own {replaced[i]:.3f}."
            )

        yield from triangles.notes(self.method).implausible(is_far, row, message)


def _overlap(first: Override, second: Override) -> bool:
    if not (first.covers & second.covers).any():
        return False
    if first.pick and second.pick:
        return first.pick.from_age < second.pick.to_age and second.pick.from_age < first.pick.to_age
    both_are_tails = first.pick is None and second.pick is None
    return both_are_tails


def tail_warnings(row: Row, segments: Where, triangles: Triangles) -> Iterator[Output]:
    """Warn of an unusual factor beyond the triangle's edge."""
    factor = row["factor"]
    if not _MIN_USUAL_TAIL <= factor <= _MAX_USUAL_TAIL:
        message = f"a factor of {factor:g} beyond the triangle moves ultimates by {factor - 1:+.0%}."
        yield from triangles.notes(row["method"]).implausible(segments, row, message)
