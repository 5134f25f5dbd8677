"""How far to believe the development that the transitional ratios show (Bühlmann, 1967).

With no experience an estimate is worth its face. Experience moves it from there by
Z = usual^2 / (usual^2 + error^2), where the error comes from the surprises in the cells.
"""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide
from runoff.methods.state_projection import cost_per_estimate
from runoff.methods.state_ratios import States
from runoff.methods.state_risk import surprises
from runoff.methods.state_selection import Ratios, Selection, band_sums, guarded

USUAL_DEVELOPMENT = 0.2  # how far from their face a book's estimates tend to be
FEW_CLAIMS_ERROR = 0.5  # variance of one claim's cost over its estimate, where too few show it
# Among the oldest claims, mark-ups may replace at most this share of the estimates that run off.
# So those claims cost at most about twice their estimates, however long they last.
MOST_MARK_UP = 0.5


def age_groups(selection: Selection, per_year: int) -> Ints:
    """[segment, delay]: years 1, 2, 3-4, 5-8 and so on, without splitting a band."""
    first = selection.pooled["open_liab"].first_delay
    groups: Ints = np.log2(np.maximum(2 * (first // per_year), 1)).astype(int)
    return groups


def credibility(s: States, selection: Selection, least: int, per_year: int) -> Floats:
    """`[segment, delay]`: Z, which is one figure for each age group."""
    observed = {name: pooled.value for name, pooled in selection.pooled.items()}
    ratios = guarded(bounded(observed, selection), np.maximum(selection.oldest, 0), per_year)
    surprise, used = surprises(s, selection, cost_per_estimate(ratios).clip(0, 5))
    groups = age_groups(selection, per_year)

    def total(cells: Floats) -> Floats:
        return band_sums(np.where(used, np.nan_to_num(cells), 0).sum(1), groups)

    # An estimate feels a group's ratios until it runs off, or grows too old for the group.
    held = total(np.abs(s.estimate_1 + s.estimate_2))
    passing = np.where(groups == groups[:, -1:], 0, held / band_sums(np.ones(groups.shape), groups))
    through = total(np.abs(s.estimate_2)) + total(np.abs(np.roll(s.open_payments, -1, -1))) + passing
    variance = divide(total(surprise**2), through**2, np.inf)
    claims = total(s.settling_count) + divide(passing * total(s.open_count), held, 0.0)
    variance += FEW_CLAIMS_ERROR * np.maximum(divide(1, claims, np.inf) - 1 / least, 0)
    return USUAL_DEVELOPMENT**2 / (USUAL_DEVELOPMENT**2 + variance)


def weights(z: Floats, settlements: Floats, least: int) -> Ratios:
    """Revisions and settlements are drawn to face value together, since one often offsets the other."""
    return {"open_liab": z, "settle_ratio": z * np.minimum(settlements / least, 1) ** 0.5}


def credible(ratios: Ratios, weights: Ratios) -> Ratios:
    return ratios | {name: 1 + weight * (ratios[name] - 1) for name, weight in weights.items()}


def bounded(ratios: Ratios, selection: Selection) -> Ratios:
    """The oldest band's ratios apply for ever, so its mark-ups are limited by its run-off."""
    oldest_band = selection.pooled["open_liab"].last_delay >= selection.oldest[:, None]
    running_off = np.maximum(ratios["open_paid"] + ratios["next_est"], 0)
    released = ratios["next_est"] * np.maximum(1 - ratios["settle_ratio"], 0)
    most = 1 + released + MOST_MARK_UP * (running_off - released).clip(0)
    return ratios | {
        "open_liab": np.where(oldest_band, np.minimum(ratios["open_liab"], most), ratios["open_liab"])
    }
