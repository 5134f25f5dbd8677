"""A one-off revision of all case estimates, and restating the past to today's level.

Left in, such a revision is projected to happen again, and settle ratios from before it are
applied to estimates made after it. The restatement follows Berquist and Sherman (1977).
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil
from runoff.methods.state_ratios import States, following, staying_open

SIGNIFICANT = 4.5  # standard deviations
SMALLEST = 0.03
_CELL_LIMIT = 0.1  # on one cell's revision, so that a large claim cannot pass for a shift
_LEAST_PERIODS = 16
_LEAST_CELLS = 20  # revised within the run, so that a handful of claims cannot pass for the book
_PRIOR_VARIANCE = 0.25  # of a share that is as likely all practice as all real cost


@dataclass(frozen=True)
class LevelShift:
    level: Floats  # [segment, period]: log of today's level over that period's, on older claims
    start: Ints  # [segment]: the first period revised, or -1
    practice: Floats  # [segment]: the share of the shift that settlements do not bear out
    doubt: Floats  # [segment]: the standard deviation of that share

    @property
    def size(self) -> Floats:
        return np.expm1(self.level[:, 0])


def by_period(cells: Floats) -> Floats:
    """From `[segment, origin, delay]` to `[segment, period, delay]`, at the end of each step."""
    steps = np.arange(cells.shape[1])
    origin = steps[:, None] - steps - 1
    moved = cells.reshape(len(cells), -1).take(origin.clip(0) * len(steps) + steps, 1)
    return moved * np.where(origin >= 0, 1, np.nan)


def find(s: States, window: int, per_year: int, gap: int = 1, stated: Flags | None = None) -> LevelShift:
    """The strongest broad run of unusual revisions that touches the last `window` periods.

    Where snapshots were spread over `gap` periods, that many periods are one observation. With
    `stated[segment, period]`, those periods are the run and no other is looked for.
    """
    held = by_period(np.where(s.estimate_1 > 1e-5, s.estimate_1, np.nan))
    kept, paid = (by_period(following(x)) for x in (staying_open(s), s.open_payments))
    settled = by_period(following(s.settle_payments + s.settle_estimate))
    settling = by_period(s.estimate_2)
    level, start = np.zeros(held.shape[:2]), np.full(len(held), -1)
    practice, doubt = np.zeros((2, len(held)))
    # Each segment takes only its own periods, however far back its neighbours go.
    for i, first in enumerate(np.argmax(s.diagonal(s.claim_count) > 0, 1)):
        own = (cells[i, first:, : s.periods - first] for cells in (held, kept, paid, settled, settling))
        if stated is not None and not stated[i, first:].any():
            continue
        if found := _one_segment(
            tuple(own), window, per_year, gap, None if stated is None else stated[i, first:]
        ):
            levels, since, practice[i], doubt[i] = found
            level[i], start[i] = np.append(np.full(first, levels[0]), levels), first + since
    return LevelShift(level, start, practice, doubt)


def _one_segment(
    cells: tuple[Floats, ...], window: int, per_year: int, gap: int, run: Flags | None
) -> tuple[Floats, int, float, float] | None:
    """Its level by period, the first period revised, the share that is practice, and the doubt in that."""
    held, kept, paid, settled, settling = cells
    revisions = (kept + paid) / held - 1
    is_stated = run is not None
    if run is None:
        run = _unusual_run(_breadth(revisions) / gap**0.5, window, per_year)
        if run is None or (np.abs(revisions[run]) > 0.001).sum() < _LEAST_CELLS:
            return None
    # Claims reported since the shift began were estimated at the new level from the first.
    start, period = int(run.argmax()), np.arange(len(run))
    older = np.subtract.outer(period, period) <= start
    growth = _excess_growth(np.where(older | ~run[:, None], held, np.nan), kept, paid, run)
    if abs(growth.sum()) < SMALLEST and not is_stated:
        return None
    level = growth.sum() - np.cumsum(growth)
    cost, estimates = (np.nansum(x, 1) * (period >= start - 2 * per_year) for x in (settled, settling))
    share = divide(np.nansum(settling * older, 1), np.nansum(settling, 1), 0.0)
    return level, start, *_practice_share(cost, estimates, np.append(level[0], level[:-1]) * share)


def _breadth(revisions: Floats) -> Floats:
    """[period]: how far its cohorts' revisions lean one way, in standard deviations."""
    known = ~np.isnan(revisions)
    limited = np.where(known, revisions.clip(-_CELL_LIMIT, _CELL_LIMIT), 0)
    usual = divide(limited.sum(0), known.sum(0), 0.0)
    lean = divide(((limited - usual) * known).sum(1), np.sqrt(known.sum(1)))
    seen = lean[~np.isnan(lean)]
    if len(seen) < _LEAST_PERIODS:
        return np.zeros(len(lean))
    middle = np.median(seen)
    return or_nil((lean - middle) / max(1.4826 * np.median(np.abs(seen - middle)), 1e-3))


def _unusual_run(breadth: Floats, window: int, per_year: int) -> Flags | None:
    period, running = np.arange(len(breadth)), np.append(0, np.cumsum(breadth))
    ends = np.minimum(period[:, None] + np.arange(1, per_year + 1), len(breadth))
    score = (running[ends] - running[:-1, None]) / np.sqrt(ends - period[:, None])
    first, length = np.unravel_index(np.abs(score).argmax(), score.shape)
    strongest = score[first, length]
    # A handler may take a year to reach every claim.
    run = (period >= first) & (period < first + per_year)
    elsewhere = (ends <= first) | (period >= first + per_year)[:, None]
    recurs = (np.sign(strongest) * score[elsewhere] > abs(strongest) / 1.5).any()  # a yearly review
    in_window = first + per_year > len(breadth) - window
    return run if abs(strongest) > SIGNIFICANT and in_window and not recurs else None


def _excess_growth(held: Floats, kept: Floats, paid: Floats, run: Flags) -> Floats:
    """[period]: log of the estimates kept over what other periods' revisions would have left."""
    known = ~np.isnan(held + kept)
    held, kept, paid = (np.where(known, x, 0) for x in (held, kept, paid))
    total = held[~run].sum(0), (kept + paid)[~run].sum(0)
    overall, ballast = divide(total[1].sum(), total[0].sum(), 1.0), total[0].mean()
    usual = divide(total[1] + ballast * overall, total[0] + ballast, 1.0)
    growth = divide(kept.sum(1), (held * usual - paid).sum(1), 1.0)
    return np.log(growth.clip(0.25, 4)) * run


def _practice_share(cost: Floats, estimates: Floats, behind: Floats) -> tuple[float, float]:
    """Regress each period's settle ratio on how far `behind` its estimates were; prior a half.

    A change of practice moves the settle ratio against the estimates; a real change of cost
    leaves it alone.
    """
    used = (estimates > 0) & (cost > 0)
    if used.sum() < 4:
        return 0.5, _PRIOR_VARIANCE**0.5
    weight, y = estimates[used], np.log(cost[used] / estimates[used])
    x = behind[used]
    x, y = x - np.average(x, weights=weight), y - np.average(y, weights=weight)
    spread = (weight * x * x).sum()
    slope = float(divide((weight * x * y).sum(), spread, 0.0))
    noise = (weight * (y - slope * x) ** 2).sum() / (used.sum() - 2) + 1e-12
    precision = spread / noise + 1 / _PRIOR_VARIANCE
    share = (slope * spread / noise + 0.5 / _PRIOR_VARIANCE) / precision
    return float(np.clip(share, 0, 1)), float(precision**-0.5)


def restated(s: States, shift: LevelShift) -> States:
    """Estimates at today's level, and payments too as far as the shift is a real cost."""
    if (shift.start < 0).all():
        return s
    period = (s.periods - 1 - s.age).clip(max=s.periods - 1)
    older = (np.arange(s.periods) < shift.start[:, None])[..., None]
    now, before = (shift.level[:, at] * older for at in (period, (period - 1).clip(0)))
    factors = {f.name: np.exp(now) for f in fields(s) if "estimate" in f.name}
    factors["reopen_released"] = np.exp(before)
    real = np.exp(before * (1 - shift.practice)[:, None, None])
    factors |= dict.fromkeys(("open_payments", "settle_payments", "closed_payments"), real)
    return replace(s, **{name: getattr(s, name) * factor for name, factor in factors.items()})
