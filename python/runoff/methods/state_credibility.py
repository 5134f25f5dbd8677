"""How far to believe the development that the transitional ratios show (Bühlmann, 1967).

With no experience an estimate is worth its face. Experience moves it from there by
Z = usual^2 / (usual^2 + error^2), where the error comes from the surprises in the cells.
"""

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil
from runoff.methods.state_projection import cost_per_estimate
from runoff.methods.state_ratios import States
from runoff.methods.state_risk import surprises
from runoff.methods.state_selection import Ratios, Selection, band_sums, guarded

USUAL_DEVELOPMENT = 0.35  # how far from their face a book's estimates tend to be
FEW_CLAIMS_ERROR = 0.5  # variance of one claim's cost over its estimate, where too few show it
# Among the oldest claims, mark-ups may replace at most this share of the estimates that run off.
# So those claims cost at most about twice their estimates, however long they last.
MOST_MARK_UP = 0.5
MARK_UP_YEARS = 2.0  # that mark-ups go on for, past the oldest well-observed delay
_ON_CLOSED_PAID = ("nil_paid", "nil_est", "reopen_paid", "reopen_est")


def age_groups(selection: Selection, per_year: int) -> Ints:
    """[segment, delay]: years 1, 2, 3-4, 5-8 and so on, without splitting a band."""
    first = selection.pooled["open_liab"].first_delay
    groups: Ints = np.log2(np.maximum(2 * (first // per_year), 1)).astype(int)
    return groups


def credibility(s: States, selection: Selection, least: int, per_year: int) -> Floats:
    """`[segment, delay]`: Z, which is one figure for each age group."""
    observed = {name: pooled.value for name, pooled in selection.pooled.items()}

    def cost(ratios: Ratios) -> Floats:
        ratios = bounded(ratios, selection, well_observed(s, selection, least), per_year)
        run_off = guarded(ratios, np.maximum(selection.oldest, 0), per_year)
        return cost_per_estimate(run_off).clip(0, 5)

    surprise, used = surprises(s, selection, cost(observed))
    groups = age_groups(selection, per_year)

    def total(cells: Floats) -> Floats:
        return band_sums(np.where(used, or_nil(cells), 0).sum(1), groups)

    # An estimate feels a group's ratios until it runs off, or grows too old for the group.
    held = total(np.abs(s.estimate_1 + s.estimate_2))
    passing = np.where(groups == groups[:, -1:], 0, held / band_sums(np.ones(groups.shape), groups))
    through = total(np.abs(s.estimate_2)) + total(np.abs(np.roll(s.open_payments, -1, -1))) + passing
    variance = divide(total(surprise**2), through**2, np.inf)
    claims = total(s.settling_count) + divide(passing * total(s.open_count), held, 0.0)
    variance += FEW_CLAIMS_ERROR * np.maximum(divide(1, claims, np.inf) - 1 / least, 0)
    # A book whose estimates are plainly far from their face is not held to the usual distance.
    cautious = weights(USUAL_DEVELOPMENT**2 / (USUAL_DEVELOPMENT**2 + variance), selection.settlements, least)
    by_delay = np.where(used, np.abs(s.estimate_1 + s.estimate_2), 0).sum(1)
    own = divide((by_delay * (cost(credible(observed, cautious)) - 1)).sum(1), by_delay.sum(1), 0.0)
    usual = USUAL_DEVELOPMENT**2 + own[:, None] ** 2
    z: Floats = usual / (usual + variance)
    return z


def weights(z: Floats, settlements: Floats, least: int) -> Ratios:
    """Revisions and settlements are drawn to face value together, since one often offsets the other."""
    return {"open_liab": z, "settle_ratio": z * np.minimum(settlements / least, 1) ** 0.5}


def side_weights(selection: Selection, typical_claim: Floats, least: int) -> Ratios:
    """A ratio to closed claims' paid or estimates is believed as far as those came to `least` claims."""
    enough = least * typical_claim[:, None]
    return {
        name: np.minimum(divide(selection.pooled[name].denominator, enough, 1.0), 1).clip(0)
        for name in (*_ON_CLOSED_PAID, "closed_liab")
    }


def credible(ratios: Ratios, weights: Ratios) -> Ratios:
    """The rest of each weight goes to no development: 1 for a revision, and nil for a flow."""
    r = dict(ratios)
    for name, weight in weights.items():
        neutral = float(name not in _ON_CLOSED_PAID)
        r[name] = neutral + weight * (ratios[name] - neutral)
    if weights:
        # No more can be paid, or kept, than the revised estimate holds.
        r["open_paid"] = np.minimum(r["open_paid"], r["open_liab"])
        r["closed_est"] = np.minimum(r["closed_est"], np.minimum(r["closed_liab"], 1)).clip(0)
        r["closed_liab"] = np.minimum(r["closed_liab"], 2 - r["closed_est"])  # at most twice over, in all
    return r


def well_observed(s: States, selection: Selection, least: int) -> Ints:
    """[segment]: the delays before this one had `least` claims open, or are not in the oldest band."""
    open_claims = (or_nil(s.open_count) * selection.recent).sum(1)
    busy_until = np.where(open_claims >= least, np.arange(s.periods) + 1, 0).max(1)
    return np.minimum(
        np.maximum(busy_until, selection.pooled["open_liab"].first_delay[:, -1]), selection.oldest
    )


def bounded(ratios: Ratios, selection: Selection, observed_until: Ints, per_year: int) -> Ratios:
    """The oldest band's ratios apply for ever, so its mark-ups are limited.

    A mark-up is what revisions add beyond what settlements release, and beyond payments costing
    as much for each unit of estimate as settlements do. Past `observed_until[segment]` it is cut
    to what MARK_UP_YEARS of it would come to.
    """
    r, delay = ratios, np.arange(ratios["open_liab"].shape[1])
    released = r["next_est"] * np.maximum(1 - r["settle_ratio"], 0)
    level = 1 + released + r["open_paid"] * (1 - 1 / np.maximum(r["settle_ratio"], 1))
    running_off = (r["open_paid"] + r["next_est"] - released).clip(0)
    lasting = running_off / (running_off + 1 / (MARK_UP_YEARS * per_year))
    mark_up = (r["open_liab"] - level) * np.where(delay >= observed_until[:, None], lasting, 1)
    mark_up = np.minimum(mark_up, MOST_MARK_UP * running_off)
    oldest_band = delay >= selection.pooled["open_liab"].first_delay[:, -1:]
    limited = oldest_band & (level + mark_up < r["open_liab"] - 1e-12)
    return r | {"open_liab": np.where(limited, level + mark_up, r["open_liab"])}
