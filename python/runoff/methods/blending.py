"""Weights for the default selected reserve: by maturity first, then moved by the book's evidence."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil

# Backtests at which hindsight has half its full say. It keeps a short history steady.
HALF_SAY = 3.0
# The transitional method's starting weight against all the triangle methods together.
# On simulated books it does better than any blend with less of it.
TRANSITIONAL_ODDS = 9.0
TOLERATED_ERROR = 0.2  # of the reserve: a standard error that halves a method's weight
TOLERATED_DISTANCE = 2.0
TOLERATED_EVENT = 0.1  # of the reserve: an event that halves the weight of a method that misses it
# Paid over incurred in the oldest origin: from where methods on paid have no say, to where they have it all.
PAID_REACH = (0.6, 0.85)
PAID_SHORTFALL = (0.25, 0.5)
LEAST_STANDING = 0.2  # the weight that the other methods need, to take over all that one gives up
UNKNOWN_ERROR = 0.3  # of the reserve, where the history is too short to measure one


def maturity_weights(
    paid_developed: Floats,
    incurred_developed: Floats,
    ran: dict[str, np.ndarray],
    reach: Floats | float = 1.0,
) -> dict[str, Floats]:
    """Starting weights `[segment, origin]` for each role that `ran`; they sum to 1.

    Without premiums or counts, a chain ladder earns the share that its measure has developed. With them,
    paid and incurred weigh the same, and each gives its Bornhuetter-Ferguson the share of cost
    that is not yet known, as in Benktander's method.

    A paid pattern calls its oldest origin finished, however little of it is paid. So paid loses its
    say where that origin's `reach[segment]`, which is paid over incurred, is low.
    """
    weights = {}
    known = np.where(np.isnan(incurred_developed), paid_developed, incurred_developed)
    for measure, developed in (("paid", paid_developed), ("incurred", incurred_developed)):
        share = np.where(ran[f"{measure}_premium"], known, developed)
        share = or_nil(share, 1.0).clip(0.01, 1)
        say = np.interp(np.reshape(reach, (-1, 1)), PAID_REACH, (0.001, 1)) if measure == "paid" else 1
        weights[measure] = say * share * ran[measure]
        weights[f"{measure}_premium"] = say * (1 - share) * ran[f"{measure}_premium"]
    total = sum(weights.values())
    weights["transitional"] = np.where(total > 0, total, 1) * TRANSITIONAL_ODDS * ran["transitional"]
    return normalised(weights)


def normalised(weights: dict[str, Floats]) -> dict[str, Floats]:
    total = sum(weights.values())
    return {name: divide(weight, total, 0.0) for name, weight in weights.items()}


def with_hindsight(weights: dict[str, Floats], errors: dict[str, Floats], tests: Floats) -> dict[str, Floats]:
    """Scale each weight by (its error / the least error) ** (-2 Z), Z = tests / (tests + 3).

    With Z = 1 that is weighting by inverse variance. `errors[segment]` are relative to the
    payments, and have a floor so that one lucky method cannot take all.
    """
    say = tests / (tests + HALF_SAY)
    return normalised(
        {
            name: weight * ((or_nil(errors[name]) + 0.02) ** (-2 * say))[:, None]
            for name, weight in weights.items()
        }
    )


def standing(reserves: Floats, errors: Floats, case: Floats, on_paid: Flags) -> tuple[Floats, Floats]:
    """Each of `reserves[method, segment]`: its error over the middle reserve, and its distance from support.

    A method `on_paid[method]` has not seen the case reserves `case[segment]`, so falling below half
    of them is error too. Support is the nearest other method, or the case reserves. Distance is
    counted in that one's error plus half of the smaller reserve, so a wild neighbour is no reproach.
    """
    errors = np.where(np.isnan(errors), UNKNOWN_ERROR * np.abs(reserves), errors)
    errors = np.hypot(errors, or_nil(np.maximum(case - 2 * reserves, 0)) * on_paid[:, None])
    voices, doubts = np.vstack([reserves, case]), np.vstack([errors, 0 * case])
    size = np.ma.median(np.ma.masked_invalid(np.abs(voices)), 0).filled(0.0)
    smaller = np.minimum(np.abs(reserves[:, None]), np.abs(voices))
    apart = divide(np.abs(reserves[:, None] - voices), doubts + np.maximum(smaller, size / 10) / 2, 0.0)
    apart[np.arange(len(reserves)), np.arange(len(reserves))] = np.nan
    return divide(errors, size, 0.0), or_nil(np.fmin.reduce(apart, 1))


def with_standing(
    weights: dict[str, Floats], error: dict[str, Floats], distance: dict[str, Floats], from_claims: Flags
) -> dict[str, Floats]:
    """Divide each weight by 1 + (error / 0.2)^2, and by 1 + (distance beyond 2)^4.

    Both grow faster than a wild reserve does, so the wilder a method is, the less it adds to the
    blend. Mack's errors rank two triangle methods poorly. So unless a method `from_claims[segment]`
    is there to compare with, only error beyond the whole reserve counts.
    """
    doubt = {}
    for name in weights:
        unsteady = np.maximum(or_nil(error[name]) - ~from_claims, 0) / TOLERATED_ERROR
        doubt[name] = (1 + unsteady**2) * (1 + np.maximum(distance[name] - TOLERATED_DISTANCE, 0) ** 4)
    return normalised({name: weight / doubt[name][:, None] for name, weight in weights.items()})


def despite_events(weights: dict[str, Floats], missed: dict[str, Floats]) -> dict[str, Floats]:
    """Divide each weight by 1 + (missed / 0.1)^2, for the share of the reserve that it cannot see."""
    return normalised(
        {
            name: weight / (1 + (missed[name][:, None] / TOLERATED_EVENT) ** 2)
            for name, weight in weights.items()
        }
    )


def paid_shortfall(on_paid: Floats, otherwise: Floats) -> Floats:
    """[segment]: from 0, where the reserve `on_paid` is half of what it is `otherwise`, to 1 at a quarter."""
    found: Floats = np.interp(divide(on_paid, otherwise, 1.0), PAID_SHORTFALL, (1, 0)) * (otherwise > 0)
    return found


def passed_on(
    weights: dict[str, Floats], blind: dict[str, Floats], last_resort: str, has_last_resort: Flags
) -> dict[str, Floats]:
    """Each method gives up the share `blind` of its weight to the rest, wherever another can take it.

    Where the rest have next to no weight themselves, it goes to the `last_resort`.
    """
    if not any(share.any() for share in blind.values()):
        return weights
    kept = {name: weight * (1 - blind.get(name, 0)) for name, weight in weights.items()}
    rest, whole = (np.sum(list(own.values()), 0) for own in (kept, weights))
    unclaimed = (whole - rest) * (1 - np.sqrt(rest / LEAST_STANDING)).clip(0) * has_last_resort[:, None]
    found = {
        name: np.where(rest + unclaimed > 0, own * divide(whole - unclaimed, rest, 0.0), weights[name])
        for name, own in kept.items()
    }
    return found | ({last_resort: unclaimed} if unclaimed.any() else {})
