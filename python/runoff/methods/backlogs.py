"""A fall in the claims that are recorded: a backlog of unkeyed claims, or fewer accidents?

The number alone cannot say. But fewer accidents leave each month's claims coming in at the usual pace,
and a backlog holds them up, those of older accidents too. Months count from the book's first.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil

LOOK_BACK, LONGEST = 24, 12  # months: for a fall's start, and for its length
LEAST_HISTORY = 12
# In standard deviations: a fall that is worth a closer look, and one that is beyond chance by itself.
SUSPECT, CLEAR = 2.0, 3.5
DECISIVE = 3.0  # log odds, from the pace alone
_CONVINCING = 10.0  # log odds, from the pace and the number together
_LEAST_FALL = 0.15
_DRIFT = 0.05  # how far a book's volume may wander from last year's, for no reason
_USUAL_GROWTH = 0.1
_KEYED = np.linspace(0.02, 0.98, 25)


@dataclass(frozen=True)
class Usual:
    """What each segment's past says of its monthly number of claims recorded."""

    recorded: Floats  # [segment, month]; NaN where it is not known
    typical: Floats  # the same, with any month that is far above its neighbours cut down to them
    season: Floats  # likewise
    scatter: Floats  # [segment]: a month's squared coefficient of variation, beyond Poisson's

    @classmethod
    def of(cls, recorded: Floats) -> "Usual":
        """Seasons come from the years before the latest, and are believed as far as those agree."""
        years = min(recorded.shape[1] // 12 - 1, 4)
        season, scatter = np.ones((len(recorded), 12)), np.zeros(len(recorded))
        if years >= 2:
            past = recorded[:, -12 * years - 12 : -12].reshape(len(recorded), years, 12)
            level = past.mean(-1, keepdims=True)
            whole = level > 0
            ratio, seen = np.where(whole, divide(past, level), 0), whole.sum(1)
            own = divide(ratio.sum(1), seen, 1.0)
            within = divide((whole * (ratio - own[:, None]) ** 2).mean(-1).sum(1), (seen[:, 0] - 1).clip(0))
            between = (own.var(1) - divide(within, seen[:, 0])).clip(0)
            season += (own - 1) * or_nil(divide(between, own.var(1)))[:, None]
            scatter = or_nil(within - divide(np.where(whole, divide(1, level), 0).sum(1), seen)[:, 0]).clip(
                0, 0.1
            )
        season = season[:, (np.arange(recorded.shape[1]) - recorded.shape[1]) % 12]
        return cls(recorded, _without_spikes(recorded, season), season, scatter)

    def expected(self, starts: np.ndarray, ahead: int, growing: bool = True) -> Floats:
        """`[segment, start, months on]`, from the year before each start. It is nil past the valuation."""
        months = self.recorded.shape[1]
        back = starts[:, None] - np.arange(1, 25)
        claims = np.where(back >= 0, self.typical[:, back.clip(0)], np.nan)
        known = ~np.isnan(claims[..., :12])
        level = divide(
            np.nansum(claims[..., :12], -1), (self.season[:, back[:, :12].clip(0)] * known).sum(-1)
        )
        last_year, year_before = claims[..., :12].sum(-1), claims[..., 12:].sum(-1)
        belief = divide(last_year, last_year + 2 / _USUAL_GROWTH**2)
        growth = or_nil(divide(last_year, year_before).clip(0.5, 1.5 if growing else 1) ** belief, 1.0)
        on, month = np.arange(ahead), starts[:, None] + np.arange(ahead)
        season = self.season[:, month.clip(max=months - 1)] * (month < months)
        found: Floats = level[..., None] * growth[..., None] ** ((on + 6.5) / 12) * season
        return found

    def error(self, expected: Floats) -> Floats:
        """Of the running total of `expected[segment, ..., months on]`."""
        total, months = np.cumsum(expected, -1), np.arange(1, expected.shape[-1] + 1)
        scatter = self.scatter.reshape(-1, *[1] * (expected.ndim - 1)) * np.cumsum(expected**2, -1)
        return np.sqrt((total + scatter) * (1 + months / 12) + (_DRIFT * total) ** 2 + 1)

    def falls(self) -> tuple[np.ndarray, Floats]:
        """The starts that are tried, and `[segment, start, months on]` each spell's shortfall in errors."""
        months = self.recorded.shape[1]
        starts = np.arange(max(months - LOOK_BACK, LEAST_HISTORY), months)
        expected, month = self.expected(starts, LONGEST, growing=False), starts[:, None] + np.arange(LONGEST)
        short = np.cumsum(expected - self.recorded[:, month.clip(max=months - 1)], -1)
        counts = (month < months) & (short > _LEAST_FALL * np.cumsum(expected, -1))
        counts &= ~np.isnan(self.recorded[:, starts - LEAST_HISTORY, None])
        return starts, np.where(counts, short / self.error(expected), 0)

    def one(self, segment: int) -> "Usual":
        return Usual(
            self.recorded[[segment]], self.typical[[segment]], self.season[[segment]], self.scatter[[segment]]
        )


def _without_spikes(recorded: Floats, season: Floats) -> Floats:
    """After a batch of claims, ordinary months would pass for a fall."""
    month = np.arange(recorded.shape[1])
    near = (np.abs(month[:, None] - month) <= 6) & (month[:, None] != month)
    usual = season * divide(or_nil(recorded) @ near, (season * ~np.isnan(recorded)) @ near)
    return np.where(recorded > 1.5 * usual + 4 * np.sqrt(usual.clip(0) + 1), usual, recorded)


def notices(rate: Floats, lags: Floats, start: int, expected: Floats) -> Floats:
    """`[accident month, months on]`: how the `expected` claims of each month from `start` would divide.

    `rate[accident month]` is known up to the start, and `lags` is the share recorded at each lag.
    """
    rate = np.where(np.arange(len(rate)) < start, rate, expected.mean())
    lag = start + np.arange(len(expected)) - np.arange(len(rate))[:, None]
    each = rate[:, None] * np.where(lag >= 0, lags[lag.clip(0)], 0)
    return each * divide(expected, each.sum(0), 0.0)


def _queues(arriving: Floats, keyed: float) -> list[Floats]:
    """`[month of notice, month]`: the share that is keyed then, so that `keyed` claims are in all.

    The pile may be worked at random or in order, or one source of claims may be stuck.
    """
    wait = np.arange(len(arriving)) - np.arange(len(arriving))[:, None]
    pace = _KEYED[:, None, None]
    at_random = np.where(wait >= 0, pace * (1 - pace) ** wait.clip(0), 0)
    running, done = np.cumsum(arriving), keyed / arriving.sum()
    reached = divide(done * running - (running - arriving)[:, None], arriving[:, None], 0.0).clip(0, 1)
    stuck = done * (wait == 0)
    in_order = np.diff(reached, prepend=0)
    return [
        at_random[np.abs(at_random.sum(2) @ arriving - keyed).argmin()],
        0.9 * in_order + 0.1 * stuck,
        stuck,
    ]


def held_up(before: Floats, during: Floats, due_before: Floats, due: Floats) -> float:
    """The log odds of a backlog against fewer accidents, from when each accident month's claims came in.

    Each month's number of claims is taken as given, so this owes nothing to the size of the fall. Claims
    were recorded `before[accident month]` the spell and `during[accident month, month]` it. At the usual pace
    they would have been in the proportions `due_before` and `due`.
    """
    counts = np.column_stack([before, during])

    def likelihood(shares: Floats) -> float:
        shares = np.column_stack([due_before, shares])
        return float((counts * np.log(divide(shares, shares.sum(1, keepdims=True), 0.0) + 1e-4)).sum())

    keyed = float(np.clip(during.sum(), 0.02 * due.sum(), due.sum()))
    queues = [likelihood(due @ queue) for queue in _queues(due.sum(0), keyed)]
    return float(np.logaddexp.reduce(queues) - np.log(len(queues)) - likelihood(due))


def is_backlog(fall: float, odds: float) -> bool:
    return odds > DECISIVE and fall**2 / 2 + odds > _CONVINCING


def caught_up(short: Floats, error: Floats, deepest: int) -> Flags:
    """[months on]: the running shortfall has by then been made good, as near as can be told."""
    peak = short[deepest]
    is_small = short < np.maximum(0.25 * peak, np.minimum(2.5 * error, 0.6 * peak))
    return np.logical_or.accumulate(is_small & (np.arange(len(short)) > deepest))
