"""Whether a fall in the claims recorded is a backlog of unkeyed claims, or fewer accidents.

The number of claims alone cannot say. But fewer accidents leave each accident month's claims coming in at
the usual pace, and a backlog holds claims up, including the claims of older accidents.

Months count from the book's first month. A spell is a run of months from a start month.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil

LOOK_BACK = 24  # months before the valuation in which a fall may start
LONGEST = 12  # months that a fall may last
LEAST_HISTORY = 12  # months before a fall
SUSPECT = 2.0  # standard deviations: a fall that is worth a closer look
CLEAR = 3.5  # standard deviations: a fall that is beyond chance by itself
DECISIVE = 3.0  # log odds of a backlog, from the pace alone
_CONVINCING = 10.0  # log odds of a backlog, from the pace and the number together
_LEAST_FALL = 0.15  # of the expected claims

# The expected number of claims.
_DRIFT = 0.05  # how far a book's volume may wander from last year's, for no reason
_USUAL_GROWTH = 0.1  # a year
_LOWEST_GROWTH, _HIGHEST_GROWTH = 0.5, 1.5  # factors on the year before
_MONTHS_SINCE_MID_YEAR = 6.5  # from the middle of the year before a start, to the middle of the start month
_MOST_SEASONAL_YEARS = 4
_MOST_SCATTER = 0.1

# A spike is a month above this multiple of its neighbours, by this many Poisson deviations.
_SPIKE_TIMES, _SPIKE_DEVIATIONS = 1.5, 4
_NEIGHBOURING_MONTHS = 6  # on each side

# The ways of working through a backlog.
_KEYING_RATES = np.linspace(0.02, 0.98, 25)  # the shares of the waiting claims that may be keyed in a month
_LEAST_KEYED = 0.02  # of the claims that were due
_IN_ORDER, _OUT_OF_ORDER = 0.9, 0.1  # the shares of the claims, when a backlog is worked in order
_LEAST_PROBABILITY = 1e-4  # so that one stray claim cannot rule out an explanation

# A backlog has been caught up when its shortfall is small, or moderate and within chance.
_SMALL_SHORTFALL, _MODERATE_SHORTFALL = 0.25, 0.6  # of the deepest shortfall
_WITHIN_CHANCE = 2.5  # standard errors


@dataclass(frozen=True)
class Usual:
    """What each segment's past says of its monthly number of claims recorded.

    Attributes:
        recorded: `[segment, month]` The claims recorded, with NaN for unknown.
        typical: `[segment, month]` The same, with any month far above its neighbours cut down to their level.
        season: `[segment, month]` The seasonal factor, which is 1 for an average month.
        scatter: `[segment]` A month's squared coefficient of variation, beyond that of a Poisson count.

    Source:
        Runoff's own.
    """

    recorded: Floats
    typical: Floats
    season: Floats
    scatter: Floats

    @classmethod
    def of(cls, recorded: Floats) -> "Usual":
        """Measure the seasons and the scatter of each segment.

        Seasons come from the years before the latest, and are believed as far as those years agree.

        Args:
            recorded: `[segment, month]` The claims recorded up to the valuation, with NaN for unknown.

        Returns:
            The segments' usual flow of claims.

        Source:
            Runoff's own.
        """
        segments, months = recorded.shape
        years = min(months // 12 - 1, _MOST_SEASONAL_YEARS)
        if years >= 2:
            past_years = recorded[:, -12 * years - 12 : -12].reshape(segments, years, 12)
            season, scatter = _season_and_scatter(past_years)
        else:
            season = np.ones((segments, 12))
            scatter = np.zeros(segments)
        month_of_year = (np.arange(months) - months) % 12
        season = season[:, month_of_year]
        return cls(recorded, _without_spikes(recorded, season), season, scatter)

    def expected(self, starts: np.ndarray, ahead: int, growing: bool = True) -> Floats:
        """Forecast the claims recorded from each start on, from the year before that start.

        Args:
            starts: `[start]` The first month of each forecast.
            ahead: The number of months to forecast.
            growing: Whether past growth continues. A past decline always does.

        Returns:
            `[segment, start, months on]` The expected claims, which are nil past the valuation.

        Source:
            Runoff's own.
        """
        months = self.recorded.shape[1]
        past_month = starts[:, None] - np.arange(1, 2 * 12 + 1)  # two years, the newest month first
        claims = np.where(past_month >= 0, self.typical[:, past_month.clip(0)], np.nan)
        known = ~np.isnan(claims[..., :12])
        past_season = self.season[:, past_month[:, :12].clip(0)]
        level = divide(np.nansum(claims[..., :12], -1), (past_season * known).sum(-1))

        last_year = claims[..., :12].sum(-1)
        year_before = claims[..., 12:].sum(-1)
        credibility = divide(last_year, last_year + 2 / _USUAL_GROWTH**2)
        highest_growth = _HIGHEST_GROWTH if growing else 1
        observed_growth = divide(last_year, year_before).clip(_LOWEST_GROWTH, highest_growth)
        growth = or_nil(observed_growth**credibility, 1.0)

        months_on = np.arange(ahead)
        month = starts[:, None] + months_on
        season = self.season[:, month.clip(max=months - 1)] * (month < months)
        years_of_growth = (months_on + _MONTHS_SINCE_MID_YEAR) / 12
        forecast: Floats = level[..., None] * growth[..., None] ** years_of_growth * season
        return forecast

    def error(self, expected: Floats) -> Floats:
        """Find the standard error of a forecast's running total.

        Args:
            expected: `[segment, ..., months on]` The expected claims of each month.

        Returns:
            `[segment, ..., months on]` The standard error of the claims up to and including each month.

        Source:
            Runoff's own.
        """
        total = np.cumsum(expected, -1)
        months = np.arange(1, expected.shape[-1] + 1)
        segment_scatter = np.expand_dims(self.scatter, tuple(range(1, expected.ndim)))
        scatter = segment_scatter * np.cumsum(expected**2, -1)
        return np.sqrt((total + scatter) * (1 + months / 12) + (_DRIFT * total) ** 2 + 1)

    def falls(self) -> tuple[np.ndarray, Floats]:
        """Measure the shortfall of claims in every recent spell.

        Returns:
            `[start]` The start months that are tried, and `[segment, start, months on]` each spell's
            shortfall in standard errors. A shortfall is nil if it is slight or the history is too short.

        Source:
            Runoff's own.
        """
        months = self.recorded.shape[1]
        starts = np.arange(max(months - LOOK_BACK, LEAST_HISTORY), months)
        expected = self.expected(starts, LONGEST, growing=False)
        month = starts[:, None] + np.arange(LONGEST)
        shortfall = np.cumsum(expected - self.recorded[:, month.clip(max=months - 1)], -1)
        is_fall = (month < months) & (shortfall > _LEAST_FALL * np.cumsum(expected, -1))
        is_fall &= ~np.isnan(self.recorded[:, starts - LEAST_HISTORY, None])
        return starts, np.where(is_fall, shortfall / self.error(expected), 0)

    def one(self, segment: int) -> "Usual":
        """Select a single segment.

        Args:
            segment: The segment's index.

        Returns:
            That segment's figures, with a segment axis of length 1.

        Source:
            Plain array handling.
        """
        return Usual(
            self.recorded[[segment]], self.typical[[segment]], self.season[[segment]], self.scatter[[segment]]
        )


def _season_and_scatter(past_years: Floats) -> tuple[Floats, Floats]:
    """From claims `[segment, year, month]`, find the season `[segment, month]` and scatter `[segment]`."""
    level = past_years.mean(-1, keepdims=True)
    is_usable = level > 0
    years = is_usable.sum(1)
    ratio = np.where(is_usable, divide(past_years, level), 0)
    observed_season = divide(ratio.sum(1), years, 1.0)

    squares = (is_usable * (ratio - observed_season[:, None]) ** 2).mean(-1).sum(1)
    noise_variance = divide(squares, (years[:, 0] - 1).clip(0))
    seasonal_variance = (observed_season.var(1) - divide(noise_variance, years[:, 0])).clip(0)
    credibility = or_nil(divide(seasonal_variance, observed_season.var(1)))
    season = 1 + (observed_season - 1) * credibility[:, None]

    poisson_variance = divide(np.where(is_usable, divide(1, level), 0).sum(1), years)[:, 0]
    return season, or_nil(noise_variance - poisson_variance).clip(0, _MOST_SCATTER)


def _without_spikes(recorded: Floats, season: Floats) -> Floats:
    """Cut each spike down to its neighbours. After a batch, ordinary months would pass for a fall."""
    month = np.arange(recorded.shape[1])
    near = (np.abs(month[:, None] - month) <= _NEIGHBOURING_MONTHS) & (month[:, None] != month)
    usual = season * divide(or_nil(recorded) @ near, (season * ~np.isnan(recorded)) @ near)
    is_spike = recorded > _SPIKE_TIMES * usual + _SPIKE_DEVIATIONS * np.sqrt(usual.clip(0) + 1)
    return np.where(is_spike, usual, recorded)


def notices(rate: Floats, lags: Floats, start: int, expected: Floats) -> Floats:
    """Divide each month's expected claims between the accident months that they would come from.

    Args:
        rate: `[accident month]` The ultimate number of claims. Only months before the start are read.
        lags: `[lag]` The share of an accident month's claims that is recorded at each lag.
        start: The spell's first month.
        expected: `[months on]` The claims expected to be recorded in each month of the spell.

    Returns:
        `[accident month, months on]` The claims that would be recorded at the usual pace.

    Source:
        Runoff's own.
    """
    rate = np.where(np.arange(len(rate)) < start, rate, expected.mean())
    lag = start + np.arange(len(expected)) - np.arange(len(rate))[:, None]
    unscaled = rate[:, None] * np.where(lag >= 0, lags[lag.clip(0)], 0)
    return unscaled * divide(expected, unscaled.sum(0), 0.0)


def _queues(arriving: Floats, keyed: float) -> list[Floats]:
    """Model three ways of keying only `keyed` of the claims `arriving[month]`.

    The backlog may be worked at random or in order, or one source of claims may be stuck. Each result is
    `[month of notice, month]`: the share of a month's notices that is keyed in each month.
    """
    wait = np.arange(len(arriving)) - np.arange(len(arriving))[:, None]
    share_keyed = keyed / arriving.sum()

    keying_rate = _KEYING_RATES[:, None, None]
    at_each_rate = np.where(wait >= 0, keying_rate * (1 - keying_rate) ** wait.clip(0), 0)
    at_random = at_each_rate[np.abs(at_each_rate.sum(2) @ arriving - keyed).argmin()]

    arrived = np.cumsum(arriving)
    ahead_in_queue = (arrived - arriving)[:, None]
    keyed_to_date = divide(share_keyed * arrived - ahead_in_queue, arriving[:, None], 0.0).clip(0, 1)
    in_order = np.diff(keyed_to_date, prepend=0)

    source_stuck = np.where(wait == 0, share_keyed, 0.0)
    return [at_random, _IN_ORDER * in_order + _OUT_OF_ORDER * source_stuck, source_stuck]


def held_up(before: Floats, during: Floats, due_before: Floats, due: Floats) -> float:
    """Weigh a backlog against fewer accidents, from when each accident month's claims came in.

    Each accident month's number of claims is taken as fixed, so the odds owe nothing to the size of the fall.

    Args:
        before: `[accident month]` The claims recorded before the spell.
        during: `[accident month, months on]` The claims recorded in each month of the spell.
        due_before: `[accident month]` The claims that the usual pace would have recorded before the spell.
        due: `[accident month, months on]` The claims that the usual pace would have recorded during it.

    Returns:
        The log odds of a backlog. Negative odds favour fewer accidents.

    Source:
        Runoff's own.
    """
    counts = np.column_stack([before, during])

    def log_likelihood(expected_during: Floats) -> float:
        expected = np.column_stack([due_before, expected_during])
        probability = divide(expected, expected.sum(1, keepdims=True), 0.0)
        return float((counts * np.log(probability + _LEAST_PROBABILITY)).sum())

    keyed = float(np.clip(during.sum(), _LEAST_KEYED * due.sum(), due.sum()))
    by_queue = [log_likelihood(due @ queue) for queue in _queues(due.sum(0), keyed)]
    with_backlog = np.logaddexp.reduce(by_queue) - np.log(len(by_queue))
    return float(with_backlog - log_likelihood(due))


def is_backlog(fall: float, odds: float) -> bool:
    """Decide whether a fall in the claims recorded is a backlog.

    Args:
        fall: The spell's shortfall in standard errors, from `Usual.falls`.
        odds: The log odds of a backlog, from `held_up`.

    Returns:
        True if the pace points to a backlog, and the pace and the fall together leave no room for chance.

    Source:
        Runoff's own.
    """
    return odds > DECISIVE and fall**2 / 2 + odds > _CONVINCING


def caught_up(short: Floats, error: Floats, deepest: int) -> Flags:
    """Find when a backlog was cleared.

    Args:
        short: `[months on]` The running total of expected less recorded claims.
        error: `[months on]` The standard error of that total.
        deepest: The index of the month in which the fall ended.

    Returns:
        `[months on]` True once the shortfall has been made good, as near as can be told.

    Source:
        Runoff's own.
    """
    peak = short[deepest]
    within_chance = np.minimum(_WITHIN_CHANCE * error, _MODERATE_SHORTFALL * peak)
    is_small = short < np.maximum(_SMALL_SHORTFALL * peak, within_chance)
    return np.logical_or.accumulate(is_small & (np.arange(len(short)) > deepest))
