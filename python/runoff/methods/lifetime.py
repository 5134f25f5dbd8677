"""Claims that pay regularly and seldom close, such as pensions. They are valued as annuities.

Each goes on paying, with escalation, and a steady share of them closes each year.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide

LONGEST_YEARS = 60
SELDOM = 1 / 8  # of them may close in a year
LEAST_CLAIMS = 5
LONGEST_WAIT = 4  # years of paying regularly, before a claim counts as for life
ESCALATION_LIMITS = (-0.1, 0.06)  # what is observed; below that, the payments are not lasting
_USUAL_CLOSURES = 1 / 4  # a year: the slowest that ordinary claims are taken to close
_TERM_LIMITS = (15.0, 30.0)  # years, for the term that the case estimates imply
_PRIOR_CLOSURES = 5.0  # that this term counts for
_JUMP = 1.4  # times: no claim's change in a year counts for more
_USUAL_ESCALATION, _ODD_YEAR = 0.02, 0.1  # the first only settles which years are odd
_SLOWEST = 1 / 40
_ESCALATION_ERROR = 0.005  # a year, for the whole term


@dataclass(frozen=True)
class Pace:
    wait: int  # years of paying regularly, after which they seldom close
    closures: float
    years: float  # that they have been open for since then, added up

    @property
    def is_beyond_chance(self) -> bool:
        """They seldom close, and ordinary claims would look so about one time in a hundred."""
        most = self.closures + 1 + 2.3 * (self.closures + 1) ** 0.5
        return self.closures <= SELDOM * self.years and most < _USUAL_CLOSURES * self.years

    def closure_rate(self, years_held: float) -> float:
        """A year. The case estimates' own term, of `years_held`, stands in for a little experience."""
        prior = _PRIOR_CLOSURES * float(np.clip(years_held, *_TERM_LIMITS))
        return max((self.closures + _PRIOR_CLOSURES) / (self.years + prior), _SLOWEST)

    @property
    def error(self) -> float:
        """Of the closure rate's logarithm."""
        return float((self.closures + _PRIOR_CLOSURES) ** -0.5)


def pace(years_open: Floats, has_closed: Flags) -> Pace | None:
    """From each claim's time open since it was seen to pay regularly. None unless they may seldom close.

    Temporary benefits are regular too, and end in the first years. So those years are passed over.
    """
    level = []
    for wait in range(LONGEST_WAIT + 1):
        beyond = years_open - wait
        closures, years = (has_closed & (beyond > 0)).sum(), beyond.clip(0).sum()
        in_first_year = (has_closed & (beyond > 0) & (beyond <= 1)).sum()
        due = closures * divide(beyond.clip(0, 1).sum(), years, 0.0)
        if in_first_year <= due + 2 * np.sqrt(due) and min(years, (beyond >= 0).sum()) >= LEAST_CLAIMS:
            level.append(Pace(wait, float(closures), float(years)))
    seldom = [own for own in level if own.closures <= SELDOM * own.years]
    nearly = [own for own in level[:1] if own.closures <= SELDOM * own.years + (SELDOM * own.years) ** 0.5]
    return next(iter(seldom + nearly), None)


def observed_escalation(changes: Floats, compared: Flags) -> float:
    """From each claim's payments over the year before's, `[claim, year]`.

    It is carried on for decades, so an odd year, as when a payment run slips, is left out.
    """
    logs, claims = np.log(changes.clip(1 / _JUMP, _JUMP)) * compared, compared.sum(0)
    if not claims.any():
        return 0.0
    by_year = divide(logs.sum(0), claims)
    is_usual = np.abs(by_year - np.nanmedian(np.append(by_year, _USUAL_ESCALATION))) <= _ODD_YEAR
    is_usual |= ~is_usual.any()
    return float(np.expm1(logs[:, is_usual].sum() / claims[is_usual].sum()))


def surviving(closure_rate: float, per_year: int) -> Floats:
    """[period]: the share that is open in the middle of it."""
    return np.exp(-closure_rate * (np.arange(LONGEST_YEARS * per_year) + 0.5) / per_year)


def term(closure_rate: float) -> float:
    """The mean years still to be paid."""
    return float(surviving(closure_rate, 12).sum() / 12)


def closure_rate_for(mean_term: float) -> float:
    rates = np.append(0, np.geomspace(1e-4, 10, 2000))
    years = (np.arange(LONGEST_YEARS * 12) + 0.5) / 12
    return float(np.interp(-mean_term, -np.exp(-rates[:, None] * years).sum(1) / 12, rates))


def instalments(escalation: float, per_year: int) -> Floats:
    """[period]: what an open claim pays, for each unit that it paid in the last year."""
    years = (np.arange(LONGEST_YEARS * per_year) + 0.5) / per_year
    return (1 + escalation) ** (years + 0.5) / per_year


def value(closure_rate: float, escalation: float) -> float:
    """All that a claim will pay, for each unit that it paid in the last year."""
    return float(surviving(closure_rate, 4) @ instalments(escalation, 4))


def value_error(closure_rate: float, escalation: float, rate_error: float) -> float:
    """As a share of that, from the error in the closure rate's logarithm and the doubt in the escalation."""
    slower, faster = (value(closure_rate * np.exp(own), escalation) for own in (-rate_error, rate_error))
    dearer = value(closure_rate, escalation + _ESCALATION_ERROR) / value(closure_rate, escalation)
    return float(np.hypot(np.log(slower / faster) / 2, np.log(dearer)))


def relative_variance(closure_rate: float, escalation: float) -> float:
    """Of what one claim will pay, over its mean squared."""
    open_still, each = surviving(closure_rate, 1), instalments(escalation, 1)
    mean = (open_still * each).sum()
    return float((open_still * each * (2 * np.cumsum(each) - each)).sum() / mean**2 - 1)


def award_rates(awarded: Floats, claims: Floats) -> Floats:
    """[age in years]: the yearly payments that begin then, for each claim, by the additive method.

    `awarded[age]` is what has begun so far, and `claims[age]` is the number that are of that age today.
    """
    return divide(awarded, np.cumsum(claims[::-1])[::-1], 0.0)
