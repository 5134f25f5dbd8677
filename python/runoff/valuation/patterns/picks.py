"""The rows of factor_overrides for one method, as they reach its pattern.

Arrays here have one more origin than the triangle, which stands for any that has no pick of its own.
"""

import datetime as dt
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import InputError
from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.picks import Pick, with_picks
from runoff.valuation.book import Applied, Context, Output, Triangles, Where, within_ages

_USUAL_TAILS = (0.9, 1.5)


class Placed(NamedTuple):
    row: Row
    hit: Flags  # [segment, origin]
    pick: Pick | None  # None for a tail


def _precedence(row: Row) -> tuple[object, ...]:
    """The narrower of two rows wins or, if they are as narrow, the one decided later."""
    return *row.narrowness("origin", "segment", "basis"), row["decided_at"] or dt.date.min


class Picks:
    def __init__(self, method: str, triangles: Triangles, context: Context) -> None:
        self.method, self.triangles, self.steps = method, triangles, triangles.delays - 1
        rows = (row for row in context.assumptions.factor_overrides if row["method"] == method)
        placed = [own for row in sorted(rows, key=_precedence) if (own := self._placed(row))]
        self.tails = [own for own in placed if not own.pick]
        self.by_age = [(own.row, own.hit, own.pick) for own in placed if own.pick]
        self._replaced: dict[tuple[Row, int], float] = {}  # the pattern's own factor, by row and segment
        for one, other in combinations(placed, 2):
            if _precedence(one.row) == _precedence(other.row) and _overlap(one, other):
                raise InputError(
                    f"{other.row.location}: repeats or overlaps {one.row.location}. Keep one of them."
                )

    def _placed(self, row: Row) -> Placed | None:
        triangles, ages = self.triangles, self.triangles.ages(self.steps + 1)
        hit = triangles.covered_by(row) & triangles.present
        for_all = hit.any(1, keepdims=True) & (not row["origin"])
        hit = np.column_stack([hit | for_all, for_all])
        if not (hit.any() and row.covers(basis=triangles.basis)):
            return None
        if row["delay"] == TAIL:
            return Placed(row, hit, None)
        if row["delay"] is not None:  # a delay past the edge is more likely an age, typed in the wrong column
            span = ages[row["delay"] : row["delay"] + 2]
            return Placed(row, hit, Pick(span[0], span[1], row["factor"])) if len(span) == 2 else None
        pick = Pick(row["from_age"], row["to_age"], row["factor"])
        return Placed(row, hit, pick) if pick.to_age > ages[0] else None

    @property
    def reach(self) -> Ints:
        """[segment]: the steps of its triangle, and those beyond it up to its last pick."""
        reach, first_age = np.full(len(self.triangles.segments), self.steps), self.triangles.ages(1)[0]
        for _, hit, pick in self.by_age:
            needed = -(-(pick.to_age - first_age) // self.triangles.step)
            reach = np.maximum(reach, needed * hit.any(1))
        return reach

    def covered(self, steps: int) -> Flags:
        """[segment, origin, step]"""
        found = np.zeros((len(self.triangles.segments), len(self.triangles.origins) + 1, steps), bool)
        for _, hit, pick in self.by_age:
            found |= hit[..., None] & self._spanned(pick, steps)
        return found

    def _spanned(self, pick: Pick, steps: int) -> Flags:
        return within_ages(Row("", pick._asdict()), self.triangles.ages(steps), self.triangles.step)

    def put_on(self, factors: Floats) -> Floats:
        """`factors[segment, origin, step]` must run as far as `reach`."""
        if not self.by_age:
            return factors
        found, ages = factors.copy(), self.triangles.ages(factors.shape[-1] + 1)
        done: dict[object, tuple[Floats, Floats]] = {}  # most origins have the same factors and picks
        for at in zip(*np.nonzero(np.any([hit for _, hit, _ in self.by_age], 0)), strict=True):
            rows, picks = zip(*((row, pick) for row, hit, pick in self.by_age if hit[at]), strict=True)
            if np.isnan(factors[at]).any():
                continue
            if (key := (rows, factors[at].tobytes())) not in done:
                done[key] = with_picks(
                    factors[at], ages, picks, self.triangles.origin_months, ages[self.steps]
                )
            found[at], replaced = done[key]
            self._replaced |= {(row, at[0]): own for row, own in zip(rows, replaced, strict=True)}
        return found

    def sources(self, steps: int) -> Iterator[tuple[Flags, str, str]]:
        """For the picks that are for every origin: `[segment, step]`, the source and the reason."""
        ages = self.triangles.ages(steps + 1)
        for row, hit, pick in self.by_age:
            is_exact = pick.from_age in ages and pick.to_age - pick.from_age == self.triangles.step
            how = "" if is_exact else f", interpolated from {pick.from_age}-{pick.to_age} months"
            yield hit[:, -1:] & self._spanned(pick, steps), f"override: {row.location}{how}", row["reason"]

    def workings(self) -> Iterator[Output]:
        triangles, notes = self.triangles, self.triangles.notes(self.method)
        for row, hit, _ in (*self.by_age, *self.tails):
            yield Applied(row, triangles.segments[hit.any(1)])
        for row, hit, _ in (own for own in self.tails if own.row["factor"]):
            yield from doubt_of_tail(row, hit.any(1), triangles)
        for row, hit, pick in self.by_age:
            yield from self._doubts(row, hit.any(1), pick)
            age_now = triangles.ages(triangles.delays)[triangles.delay]
            has_passed = (hit[:, :-1] & (age_now >= pick.to_age)).any(1) & bool(row["origin"])
            message = (
                f"{row.location}: that origin is already {pick.to_age} months old, so this pick does nothing."
            )
            yield from notes.warn(has_passed, "pick_has_passed", message)

    def _doubts(self, row: Row, hit: Where, pick: Pick) -> Iterator[Output]:
        if pick.to_age > self.triangles.ages(self.steps + 1)[-1] and self.steps:
            yield from doubt_of_tail(row, hit, self.triangles)
            return
        own = np.array([self._replaced.get((row, i), np.nan) for i in range(len(self.triangles.segments))])
        is_far = (own > 1.5 * pick.factor) | (pick.factor > 1.5 * own)
        is_far |= np.abs(pick.factor - own) > 0.1 + 2 * np.abs(own - 1)
        yield from self.triangles.notes(self.method).implausible(
            is_far & bool(self.steps),
            row,
            lambda i: (
                f"a factor of {pick.factor:g} for {pick.from_age}-{pick.to_age} months "
                f"is far from the triangle's own {own[i]:.3f}."
            ),
        )


def _overlap(one: Placed, other: Placed) -> bool:
    if not (one.hit & other.hit).any():
        return False
    if one.pick and other.pick:
        return one.pick.from_age < other.pick.to_age and other.pick.from_age < one.pick.to_age
    return one.pick is other.pick


def doubt_of_tail(row: Row, hit: Where, triangles: Triangles) -> Iterator[Output]:
    factor = row["factor"]
    message = f"a factor of {factor:g} beyond the triangle moves ultimates by {factor - 1:+.0%}."
    is_odd = not _USUAL_TAILS[0] <= factor <= _USUAL_TAILS[1]
    return triangles.notes(row["method"]).implausible(hit & is_odd, row, message)
