"""Claims that pay regularly and seldom close, such as pensions. They are valued as annuities.

Each claim goes on paying, with escalation, and a steady share of the claims closes each year. The closure
rate is continuous: after t years, the share exp(-rate * t) is still open.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide

LONGEST_YEARS = 60
SELDOM = 1 / 8  # the most that may close in a year, as a share of the claims
LEAST_CLAIMS = 5
LONGEST_WAIT = 4  # years of paying regularly, before a claim counts as for life
ESCALATION_LIMITS = (-0.1, 0.06)  # on the observed escalation; below the first, the payments are not lasting
_USUAL_CLOSURES = 1 / 4  # a year: the slowest that ordinary claims are taken to close
_ONE_IN_A_HUNDRED = 2.3  # standard deviations
_TERM_LIMITS = (15.0, 30.0)  # years, for the term that the case estimates imply
_PRIOR_CLOSURES = 5.0  # the closures that the implied term counts for
_LARGEST_CHANGE = 1.4  # times: no claim's change in a year counts for more
_USUAL_ESCALATION = 0.02  # serves only to settle which years are odd
_ODD_YEAR = 0.1  # an odd year's log escalation is further than this from the median
_SLOWEST_CLOSURES = 1 / 40  # a year
_ESCALATION_ERROR = 0.005  # a year, for the whole term


@dataclass(frozen=True)
class Pace:
    """How fast the claims that pay regularly have closed.

    Attributes:
        wait: The years of paying regularly after which claims seldom close.
        closures: The number of claims that closed after that wait.
        years: The years that all the claims have been open after that wait, added up.

    Source:
        Runoff's own.
    """

    wait: int
    closures: float
    years: float

    @property
    def is_beyond_chance(self) -> bool:
        """Whether the closures are too few for these to be ordinary claims.

        Returns:
            True if the claims seldom close, and ordinary claims would look so about one time in a hundred.

        Source:
            Runoff's own.
        """
        most_closures = self.closures + 1 + _ONE_IN_A_HUNDRED * (self.closures + 1) ** 0.5
        return self.closures <= SELDOM * self.years and most_closures < _USUAL_CLOSURES * self.years

    def closure_rate(self, years_held: float) -> float:
        """Estimate the closure rate. The term that the case estimates imply counts as a little experience.

        Args:
            years_held: The claims' case estimates, over their yearly payments.

        Returns:
            The yearly closure rate.

        Example:
            Five closures at a term of 20 years join the experience: (15 + 5) / (100 + 5 * 20).

            >>> Pace(wait=0, closures=15, years=100).closure_rate(years_held=20)
            0.1

        Source:
            Runoff's own.
        """
        prior_years = _PRIOR_CLOSURES * float(np.clip(years_held, *_TERM_LIMITS))
        return max((self.closures + _PRIOR_CLOSURES) / (self.years + prior_years), _SLOWEST_CLOSURES)

    @property
    def error(self) -> float:
        """The uncertainty in the closure rate.

        Returns:
            The standard error of the closure rate's logarithm.

        Source:
            The textbook error of a Poisson count.
        """
        return float((self.closures + _PRIOR_CLOSURES) ** -0.5)


def pace(years_open: Floats, has_closed: Flags) -> Pace | None:
    """Find the shortest wait after which claims close at a slow and level rate.

    Temporary benefits are regular too, and end in the first years. So those years are passed over.

    Args:
        years_open: `[claim]` The time that each claim has been open since it was seen to pay regularly.
        has_closed: `[claim]` True if the claim has ended.

    Returns:
        The pace after that wait. It is None unless the claims may seldom close.

    Source:
        Runoff's own.
    """
    level_paces = []
    for wait in range(LONGEST_WAIT + 1):
        after_wait = years_open - wait
        closed_after_wait = has_closed & (after_wait > 0)
        closures = closed_after_wait.sum()
        years = after_wait.clip(0).sum()
        in_first_year = (closed_after_wait & (after_wait <= 1)).sum()
        expected_in_first_year = closures * divide(after_wait.clip(0, 1).sum(), years, 0.0)
        is_level = in_first_year <= expected_in_first_year + 2 * np.sqrt(expected_in_first_year)
        if is_level and min(years, (after_wait >= 0).sum()) >= LEAST_CLAIMS:
            level_paces.append(Pace(wait, float(closures), float(years)))

    for candidate in level_paces:
        if candidate.closures <= SELDOM * candidate.years:
            return candidate
    # Failing that, the shortest wait will do if its closures are within a standard deviation of seldom.
    if level_paces:
        shortest = level_paces[0]
        most_closures = SELDOM * shortest.years
        if shortest.closures <= most_closures + most_closures**0.5:
            return shortest
    return None


def observed_escalation(changes: Floats, compared: Flags) -> float:
    """Measure how fast the same claims' payments grow.

    Escalation is carried on for decades. So an odd year, as when a payment run is late, is left out.

    Args:
        changes: `[claim, year]` Each claim's payments, over its payments of the year before.
        compared: `[claim, year]` True for the changes that count.

    Returns:
        The yearly escalation, such as 0.03. It is nil if no change counts.

    Source:
        Runoff's own.
    """
    log_changes = np.log(changes.clip(1 / _LARGEST_CHANGE, _LARGEST_CHANGE)) * compared
    claims = compared.sum(0)
    if not claims.any():
        return 0.0
    by_year = divide(log_changes.sum(0), claims)
    is_usual = np.abs(by_year - np.nanmedian(np.append(by_year, _USUAL_ESCALATION))) <= _ODD_YEAR
    if not is_usual.any():
        is_usual[:] = True
    return float(np.expm1(log_changes[:, is_usual].sum() / claims[is_usual].sum()))


def surviving(closure_rate: float, per_year: int) -> Floats:
    """Follow the share of the claims that is still open, for LONGEST_YEARS.

    Args:
        closure_rate: The yearly closure rate.
        per_year: The number of periods in a year.

    Returns:
        `[period]` The share that is open in the middle of each future period.

    Source:
        Textbook survival at a constant rate.
    """
    return np.exp(-closure_rate * (np.arange(LONGEST_YEARS * per_year) + 0.5) / per_year)


def term(closure_rate: float) -> float:
    """Find how long a claim goes on paying.

    Args:
        closure_rate: The yearly closure rate.

    Returns:
        The mean number of years still to be paid, within LONGEST_YEARS.

    Example:
        >>> round(term(0.1), 2)  # (1 - exp(-0.1 * 60)) / 0.1
        9.98

    Source:
        Textbook survival at a constant rate.
    """
    return float(surviving(closure_rate, 12).sum() / 12)


def closure_rate_for(mean_term: float) -> float:
    """Invert `term`, by interpolating between the terms of many rates.

    Args:
        mean_term: The mean number of years still to be paid.

    Returns:
        The yearly closure rate that gives that term.

    Source:
        Textbook survival at a constant rate.
    """
    rates = np.append(0, np.geomspace(1e-4, 10, 2000))
    years = (np.arange(LONGEST_YEARS * 12) + 0.5) / 12
    terms = np.exp(-rates[:, None] * years).sum(1) / 12
    # The terms fall as the rates rise, and np.interp needs them to rise.
    return float(np.interp(-mean_term, -terms, rates))


def instalments(escalation: float, per_year: int) -> Floats:
    """Project the payments of a claim that stays open, for LONGEST_YEARS.

    Args:
        escalation: The yearly growth in the payments.
        per_year: The number of periods in a year.

    Returns:
        `[period]` The payments, for each unit paid in the last year. That unit is half a year old today.

    Source:
        Textbook compound interest.
    """
    years = (np.arange(LONGEST_YEARS * per_year) + 0.5) / per_year
    return (1 + escalation) ** (years + 0.5) / per_year


def value(closure_rate: float, escalation: float) -> float:
    """Value a claim as an annuity, without discounting.

    Args:
        closure_rate: The yearly closure rate.
        escalation: The yearly growth in the payments.

    Returns:
        All that the claim will pay, for each unit that it paid in the last year.

    Source:
        The textbook annuity.
    """
    return float(surviving(closure_rate, per_year=4) @ instalments(escalation, per_year=4))


def value_error(closure_rate: float, escalation: float, rate_error: float) -> float:
    """Find the parameter error in `value`, from the closure rate and the escalation together.

    Args:
        closure_rate: The yearly closure rate.
        escalation: The yearly growth in the payments.
        rate_error: The standard error of the closure rate's logarithm.

    Returns:
        The standard error, as a share of the value.

    Source:
        Runoff's own.
    """
    if_slower = value(closure_rate * np.exp(-rate_error), escalation)
    if_faster = value(closure_rate * np.exp(rate_error), escalation)
    escalation_effect = value(closure_rate, escalation + _ESCALATION_ERROR) / value(closure_rate, escalation)
    return float(np.hypot(np.log(if_slower / if_faster) / 2, np.log(escalation_effect)))


def relative_variance(closure_rate: float, escalation: float) -> float:
    """Find the process variance of one claim, which comes from not knowing when the claim will close.

    Args:
        closure_rate: The yearly closure rate.
        escalation: The yearly growth in the payments.

    Returns:
        The variance of all that the claim will pay, over the mean squared.

    Source:
        The textbook annuity.
    """
    still_open = surviving(closure_rate, per_year=1)
    payments = instalments(escalation, per_year=1)
    mean = (still_open * payments).sum()
    mean_square = (still_open * payments * (2 * np.cumsum(payments) - payments)).sum()
    return float(mean_square / mean**2 - 1)


def award_rates(awarded: Floats, claims: Floats) -> Floats:
    """Estimate the yearly payments that begin at each age of a claim.

    Args:
        awarded: `[age in years]` The yearly payments that have so far begun at each age.
        claims: `[age in years]` The number of claims that are of each age today.

    Returns:
        `[age in years]` The yearly payments that begin then, for each claim that reaches that age.

    Source:
        The textbook additive method.
    """
    reached_age = np.cumsum(claims[::-1])[::-1]
    return divide(awarded, reached_age, 0.0)
