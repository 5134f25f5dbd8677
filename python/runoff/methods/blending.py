"""Weights for the default selected reserve: by maturity first, then moved by hindsight."""

import numpy as np

from runoff.methods.arrays import Floats, divide

# Backtests at which hindsight has half its full say. It keeps a short history steady.
HALF_SAY = 3.0
# The transitional method's starting weight against all the triangle methods together.
# On simulated books it does better than any blend with less of it.
TRANSITIONAL_ODDS = 9.0


def maturity_weights(
    paid_developed: Floats, incurred_developed: Floats, ran: dict[str, np.ndarray]
) -> dict[str, Floats]:
    """Starting weights `[segment, origin]` for each role that `ran`; they sum to 1.

    Without premiums, a chain ladder earns the share that its measure has developed. With them,
    paid and incurred weigh the same, and each gives its Bornhuetter-Ferguson the share of cost
    that is not yet known, as in Benktander's method.
    """
    weights = {}
    known = np.where(np.isnan(incurred_developed), paid_developed, incurred_developed)
    for measure, developed in (("paid", paid_developed), ("incurred", incurred_developed)):
        share = np.where(ran[f"{measure}_premium"], known, developed)
        share = np.nan_to_num(share, nan=1.0).clip(0.01, 1)
        weights[measure] = share * ran[measure]
        weights[f"{measure}_premium"] = (1 - share) * ran[f"{measure}_premium"]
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
            name: weight * ((np.nan_to_num(errors[name]) + 0.02) ** (-2 * say))[:, None]
            for name, weight in weights.items()
        }
    )
