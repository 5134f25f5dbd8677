"""The transitional-state reserve for reported claims: today's claims run off, part by part."""

from functools import cached_property

import numpy as np

from runoff.methods.arrays import Floats, divide, padded
from runoff.methods.development import inflated
from runoff.valuation import holdings
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context
from runoff.valuation.loadings import Loading, loadings
from runoff.valuation.state_fit import StateFit
from runoff.valuation.state_run_off import PARTS, RunOffs
from runoff.valuation.triangles import Triangles


class Transitional:
    """Amounts are in the money of the valuation date unless said."""

    def __init__(self, context: Context, claims: Claims, fit: StateFit) -> None:
        self.context, self.claims, self.cohorts = context, claims, claims.cohorts
        self.fit = fit
        self.runs = self.fit.runs
        self.rate = context.prices.future_rate(self.cohorts.segments, self.cohorts.valuation)
        self.delay = np.arange(self.cohorts.states.periods)[::-1]  # [cohort]
        self.held = holdings.today(claims, self.fit)
        self.run_offs = RunOffs(self.fit, self.held)
        self.payments = self.run_offs.payments()  # [segment, cohort, period] by part, before any loading

    @cached_property
    def loadings(self) -> dict[str, Loading]:
        reserves = {part: np.abs(payments.sum((1, 2))) for part, payments in self.payments.items()}
        # The past's exposure is of limited estimates, so the future's must be too.
        limited = np.abs(self.fit.states.diagonal(self.fit.states.estimate_1))
        share = divide(limited, np.abs(self.held.estimates.sum(-1)), 1.0).clip(0, 1)
        to_come = np.abs(self.run_offs["open"].estimate[:2].sum(0)).sum(-1) * share
        return loadings(self.fit, reserves, to_come.sum(1))

    @cached_property
    def cash(self) -> dict[str, Floats]:
        """As `payments`, but loaded and in the money of the day."""
        return {
            part: inflated(
                payments * (1 + self.loadings[part].share[:, None, None]), self.rate, self.cohorts.grain
            )
            for part, payments in self.payments.items()
        }

    @cached_property
    def reported_cash(self) -> Floats:
        return np.sum(list(self.cash.values()), 0)

    @cached_property
    def inflation_uplift(self) -> Floats:
        """[segment]: the reserve in the money of the day paid, over that in today's."""
        real = np.abs(np.sum(list(self.payments.values()), 0).sum(1))
        return divide(inflated(real, self.rate, self.cohorts.grain).sum(1), real.sum(1), 1.0)

    @cached_property
    def large_reserves(self) -> Floats:
        """For each large claim: its estimate, developed as far as the book has experience of its size."""
        claims = self.fit.large.latest
        worth = self.fit.cost_per_estimate[claims.segment, self.delay[claims.cohort]]
        return (claims.estimate_after - self.held.at_face) * np.where(
            claims.is_open, worth, 1
        ) + self.held.at_face

    @cached_property
    def large_excess(self) -> Floats:
        """For each large claim: its ultimate above the threshold."""
        claims, s = self.fit.large.latest, self.cohorts.states
        excess = np.maximum(claims.paid_after + self.large_reserves - self.fit.large.limit, 0)
        to_real = divide(
            s.diagonal(s.paid_1 + s.paid_3 + s.paid_4), s.diagonal(self.cohorts.nominal_paid), 1.0
        )
        return excess + np.minimum(excess, claims.paid_after).clip(0) * (
            to_real[claims.segment, claims.cohort] - 1
        )

    @cached_property
    def cohort_cost(self) -> Floats:
        """[segment, cohort]: the ultimate of its recorded claims, each up to the threshold."""
        s = self.cohorts.states
        reserve = sum(self.payments[part].sum(-1) for part in PARTS if part != "late")
        cost: Floats = (
            s.diagonal(s.paid_1 + s.paid_3 + s.paid_4)
            + reserve
            - self.held.of_large(self.large_excess).sum(-1)
        )
        return cost

    @cached_property
    def accident_shares(self) -> dict[str, Floats]:
        """`[segment, cohort, accident origin]`: where each part's claims lie."""
        count, origins = self.claims.mix("reported_count"), self.claims.accident_origins
        own = np.eye(len(origins))[np.searchsorted(origins, self.cohorts.origins, "right") - 1]

        def shares(amounts: Floats, otherwise: Floats) -> Floats:
            total = amounts.sum(-1, keepdims=True).round(4)
            return np.where(total != 0, divide(amounts, amounts.sum(-1, keepdims=True)), otherwise)

        by_count = shares(count, own)
        worth = self.held.placeholders * self.fit.value_per_claim[..., self.delay, None]
        return {
            "open": shares(self.held.estimates, by_count),
            "placeholder": shares(worth.sum(0), by_count),
            "face": shares(self.held.of_large(self.held.at_face), by_count),
            "closed": by_count,
            "late": by_count,
        }

    def by_origin(self, part: str, values: Floats, t: Triangles) -> Floats:
        """From a part's `[segment, cohort, ...]` to `[segment, origin, ...]`."""
        if t.basis == "report":
            return regrouped(values, self.cohorts.origins, t)
        flat = self.accident_shares[part].transpose(0, 2, 1) @ values.reshape(*values.shape[:2], -1)
        return regrouped(flat.reshape(*flat.shape[:2], *values.shape[2:]), self.claims.accident_origins, t)


def in_blocks(values: Floats, each: int) -> Floats:
    """Sums of `each` periods along the last axis."""
    whole = padded(values, -(-values.shape[-1] // each) * each)
    totals: Floats = whole.reshape(*values.shape[:-1], -1, each).sum(-1)
    return totals


def regrouped(values: Floats, months: np.ndarray, t: Triangles) -> Floats:
    """From `[segment, month, ...]` to `[segment, origin, ...]`."""
    member = (months - t.origins[0]) // t.origin_months == np.arange(len(t.origins))[:, None]
    grouped: Floats = np.einsum("om,sm...->so...", member.astype(float), values, optimize=True)
    return grouped
