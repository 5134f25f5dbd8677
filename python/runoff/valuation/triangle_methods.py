"""Every triangle method, for segments of one shape. Most are one projection with another pattern."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from runoff.methods import development, expected_losses, grossing_up, separation, settlement_speed
from runoff.methods.arrays import Flags, Floats, divide, increments, latest, latest_delay
from runoff.methods.link_ratios import known_steps, volume
from runoff.tables import long_form
from runoff.valuation import patterns
from runoff.valuation.context import Context
from runoff.valuation.patterns import Pattern
from runoff.valuation.triangles import Triangles
from runoff.valuation.variants import Variant, chain_ladder_of, variants

TRANSITIONAL = {"report": "transitional_state", "accident": "transitional_state_with_ibnr"}
SELECTED = "selected"


class CannotRun(Exception):
    """The method lacks something for every segment in the group."""


class TriangleMethods:
    """A method gives future increments `[segment, origin, delay]`, NaN where it declines."""

    def __init__(self, context: Context, triangles: Triangles) -> None:
        self.context, self.t = context, triangles
        self.variants = variants(context, [*_OTHERS, *TRANSITIONAL.values(), SELECTED])
        self._patterns: dict[str, Pattern] = {}

    def cash_flows(self, only: Collection[str] | None = None) -> dict[str, Floats]:
        """`[segment, origin, period]` by method; NaN for a segment on which it cannot run."""
        t, results = self.t, {}
        methods: dict[str, Callable[[str], Floats]] = dict.fromkeys(self.variants, self.link)
        methods |= {name: partial(method, self) for name, method in _OTHERS.items()}
        for name in (name for name in methods if only is None or name in only):
            noted = len(self.context.findings)
            try:
                with np.errstate(all="ignore"):  # what is not finite is declined below
                    future = methods[name](name)
            except CannotRun as why:
                patterns.decline(self.context, t, name, True, str(why))
                continue
            cash = np.where((t.delay >= 0)[..., None], development.by_period(future, t.due), 0.0)
            failed = ~np.all(np.abs(cash) < 1e18, (1, 2))
            told = {
                f.segment
                for f in self.context.findings[noted:]
                if f.method == name and f.code == "method_not_run"
            }
            untold = failed & np.array([segment not in told for segment in t.segments])
            patterns.decline(self.context, t, name, untold, "the cells give it no usable pattern")
            cash[failed[:, None] | (t.delay < 0)] = np.nan
            if name in self.variants and self.variants[name].terms == "real":
                rate = self.context.prices.future_rate(t.segments, t.valuation)
                cash = development.inflated(cash, rate, t.step)
            results[name] = cash
        return results

    def measure(self, name: str) -> Floats:
        if not self.t.has(name).any():
            raise CannotRun(f"there is no {name}" + " (no case estimates)" * (name == "incurred"))
        return self.t.cells[name]

    def declined(self, method: str, future: Floats, where: Flags, why: str) -> Floats:
        patterns.decline(self.context, self.t, method, where, why)
        return np.where(where[:, None, None], np.nan, future)

    def pattern(self, method: str) -> Pattern:
        if method not in self._patterns:
            variant = self.variants[method]
            triangle = self.measure(variant.measure)
            if variant.terms == "real":
                triangle = self._in_real_terms(triangle)
            self._patterns[method] = patterns.link_pattern(self.context, self.t, variant, triangle)
        return self._patterns[method]

    def _in_real_terms(self, triangle: Floats) -> Floats:
        t, paid = self.t, self.measure("paid")
        if not self.context.prices.indexed(t.segments).any():
            raise CannotRun("there is no inflation index")
        factor = self.context.prices.factor(t.segments, t.periods, t.valuation)
        return development.in_real_terms(paid, factor) + (triangle - paid) * factor

    def timed(self, reserve: Floats) -> Floats:
        """A reserve found some other way, paid on the paid chain ladder's pattern."""
        measure = "paid" if self.t.has("paid").any() else "incurred"
        factors = np.nan_to_num(self.pattern(chain_ladder_of(measure)).factors, nan=1.0)
        return development.spread(reserve, factors, self.t.delay)

    def timed_by_period(self, reserve: Floats) -> Floats:
        return development.by_period(self.timed(reserve), self.t.due)

    def _from_measure(self, measure: str, triangle: Floats, future: Floats, base: Floats) -> Floats:
        """Incurred development says how much is left to pay, but not when."""
        if measure == "paid" or not self.t.has("paid").any():
            return future
        return self.timed(latest(triangle) + future.sum(-1) - latest(base))

    def link(self, method: str) -> Floats:
        pattern, variant = self.pattern(method), self.variants[method]
        triangle, base = pattern.triangle, self.t.base
        future = development.develop(latest(triangle), pattern.factors, latest_delay(triangle))
        if variant.terms == "real":
            base = self._in_real_terms(base)
        return self._from_measure(variant.measure, triangle, future, base)

    def _paid_variant(self, method: str, average: str = "volume") -> Variant:
        settings = self.context.settings
        return Variant(method, average=average, last_n=settings.last_n, tail=settings.tail)

    def _tail(self, method: str) -> tuple[Floats, str]:
        """For methods without link ratios of their own, a curve is fitted to the chain ladder's."""
        selected = self.pattern("paid_chain_ladder").selected[:, : self.t.delays - 1]
        return patterns.tail_factors(self.context, self.t, self._paid_variant(method), selected)

    def gross_up(self, method: str) -> Floats:
        t, paid, worst = self.t, self.measure("paid"), method.endswith("worst")
        tail, source = self._tail(method)
        shares = grossing_up.arabic(paid, worst) if "arabic" in method else grossing_up.top_row(paid)
        if "earlier" in method:
            earlier = divide(*patterns.reference_patterns(self.context, t, "earlier_years", "paid"))
            absent = np.isnan(earlier).all((1, 2))
            if absent.all():
                raise CannotRun("reference_patterns has no earlier years")
            own = shares / tail.prod(1, keepdims=True)
            shares = grossing_up.with_earlier_years(own, earlier[..., : t.delays], worst)
            shares[absent] = np.nan
            tail = patterns.stated_tail(self.context, t, np.nan_to_num(1 / shares[:, -1], nan=1.0))
            source = "top row and earlier years"
        factors = divide(shares[:, 1:], shares[:, :-1])[:, None]
        needed = np.arange(t.delays) >= np.where(t.delay >= 0, t.delay, t.delays).min(1)[:, None]
        gaps = (needed & ~(shares > 0)).any(1)
        if gaps.any():
            factors[gaps], tail[gaps] = np.nan, 1.0
        pattern = patterns.completed(
            self.context,
            t,
            self._paid_variant(method),
            paid,
            factors,
            known_steps(paid),
            "grossing-up shares",
            (tail, source),
        )
        return development.develop(t.to_date, pattern.factors, t.delay)

    def case_anchored(self, method: str) -> Floats:
        paid, incurred = latest(self.measure("paid")), latest(self.measure("incurred"))
        factors = np.nan_to_num(self.pattern("paid_chain_ladder").factors, nan=1.0)
        return development.case_anchored(paid, incurred, factors, self.t.delay)

    def claim_counts(self) -> Floats:
        """[segment, origin]: as given, or reported counts developed by the chain ladder."""
        given, reported = latest(self.t.cells["ultimate_count"]), self.t.cells["reported_count"]
        factors = np.nan_to_num(volume(reported, known_steps(reported)), nan=1.0)
        developed = latest(reported) * development.to_ultimate(factors, latest_delay(reported))
        return np.where(np.isnan(given), developed, given)

    def settlement_adjusted(self, method: str) -> Floats:
        paid, rate = (
            self.measure("paid"),
            divide(self.measure("closed_count"), self.claim_counts()[..., None]),
        )
        if np.isnan(rate).all():
            raise CannotRun("there is no ultimate_count or reported_count")
        adjusted = settlement_speed.adjusted_paid(paid, rate)
        adjusted = np.where(np.arange(self.t.delays) == self.t.delay[..., None], paid, adjusted)
        pattern = patterns.link_pattern(self.context, self.t, self._paid_variant(method, "simple"), adjusted)
        return development.develop(self.t.to_date, pattern.factors, self.t.delay)

    def premium_based(self, method: str) -> Floats:
        t, measure = self.t, "incurred" if method.startswith("incurred_") else "paid"
        premium, present = latest(self.measure("premium")), t.delay >= 0
        ratio = latest(t.cells["expected_loss_ratio"])
        if self.context.settings.expected_loss_ratio is not None:
            ratio = np.where(np.isnan(ratio), self.context.settings.expected_loss_ratio, ratio)
        if np.isnan(ratio).all() and not method.endswith("cape_cod"):
            raise CannotRun("there is no expected_loss_ratio")
        premium = np.where(np.isnan(premium) & (t.to_date == 0) & t.from_claims, 0.0, premium)
        lacking = (present & ~(premium > 0) & ~((premium == 0) & (t.to_date == 0))).any(1)
        if method == "expected_loss_ratio":
            future = self.timed(premium * ratio - t.to_date)
        else:
            pattern = self.pattern(chain_ladder_of(measure))
            to_date, delay = latest(pattern.triangle), latest_delay(pattern.triangle)
            developed = 1 / development.to_ultimate(pattern.factors, delay)
            developed[developed <= 0] = np.nan
            if method.endswith("cape_cod"):
                ratio = expected_losses.cape_cod_loss_ratio(to_date, developed, premium)
            expected = premium * ratio
            if method.endswith("benktander"):
                expected = expected_losses.bornhuetter_ferguson(to_date, developed, expected)
            future = development.develop(expected * developed, pattern.factors, delay)
            future = self._from_measure(measure, pattern.triangle, future, t.base)
        no_ratio = ~lacking & (present & np.isnan(ratio)).any(1) & (not method.endswith("cape_cod"))
        future = self.declined(method, future, no_ratio, "an origin has no expected_loss_ratio")
        return self.declined(method, future, lacking, "an origin has no positive premium")

    def on_counts(self, method: str) -> Floats:
        """Cape Cod with claim counts for premium. It adds to an origin's amount, and never multiplies it."""
        t, measure = self.t, "incurred" if method.startswith("incurred_") else "paid"
        pattern, claims = self.pattern(chain_ladder_of(measure)), self.claim_counts()
        if np.isnan(claims).all():
            raise CannotRun("there is no ultimate_count or reported_count")
        to_date, delay = latest(pattern.triangle), latest_delay(pattern.triangle)
        developed = 1 / development.to_ultimate(pattern.factors, delay)
        developed[developed <= 0] = np.nan
        if not t.finished[-1] and np.isnan(latest(t.cells["ultimate_count"])).all():
            claims[:, -1] *= t.exposed(t.delays + 1)[:, min(t.due[-1], t.delays)]
        expected = expected_losses.cape_cod_on_counts(to_date, developed, claims, 12 // t.origin_months)
        future = development.develop(expected * developed, pattern.factors, delay)
        return self._from_measure(measure, pattern.triangle, future, t.base)

    def separated(self, method: str) -> Floats:
        t = self.t
        paid, whole = separation.whole_diagonals(increments(self.measure("paid")))
        if t.step != t.origin_months or t.due[-1] != 0 or not t.finished[-1]:
            raise CannotRun("it needs whole origins up to the valuation, developed at their own grain")
        if t.delays < 3:
            raise CannotRun("it needs three delays")
        claims = self.claim_counts()
        claims = np.where(np.isnan(claims).any(1, keepdims=True), latest(t.cells["premium"]), claims)
        counted = np.all(claims > 0, 1)
        rate = self.context.settings.future_inflation
        growth = None if rate is None else (1 + rate) ** (t.step / 12)
        if method == "separation_taylor":
            result, unfit = separation.taylor(paid, claims, growth), ~counted
            why = "it needs a positive claim count or premium for every origin"
        else:
            claims = np.where(counted[:, None], claims, 1.0)
            result = separation.beard(paid, claims, growth, method.endswith("log"))
            unfit, why = (np.any(paid <= 0, (1, 2)), "zero or negative increments leave its ratios undefined")
        broken = ~unfit & (whole < 2)
        future = self.declined(method, result.future, unfit, why)
        future = self.declined(method, future, broken, "it needs two whole diagonals of payments")
        self.context.note(
            t.segments,
            ~unfit & ~broken & (whole < len(t.origins)),
            "info",
            "diagonals_left_out",
            lambda i: f"{method} uses the last {whole[i]} diagonals, as earlier ones have unknown payments.",
            t.basis,
            method,
        )
        tail, _ = self._tail(method)
        beyond = development.develop(t.to_date + future.sum(-1), tail[:, None], 0 * t.delay)
        future = np.concatenate([future, beyond[..., 1:]], -1)
        if self.context.recording:
            self._record_separation(method, result, np.all(np.isfinite(future), (1, 2)))
        return future

    def _record_separation(self, method: str, result: separation.Separation, ran: Flags) -> None:
        t = self.t
        rates = divide(result.index, np.insert(result.index[:, :-1], 0, np.nan, 1)) ** t.per_year - 1
        self.context.frames["calendar_index"].append(
            long_form(
                {"segment": t.segments, "period": t.periods[:, 0]},
                ran[:, None] & np.isfinite(result.index),
                basis=t.basis,
                method=method,
                index=100 * result.index,
                inflation=np.where(np.isfinite(rates), rates, np.nan),
                z=np.nan if result.z is None else result.z[:, None],
            )
        )


_GROSS_UP = ("top_row", "earlier_average", "earlier_worst", "arabic_average", "arabic_worst")
_ON_PREMIUM = ("bornhuetter_ferguson", "benktander", "cape_cod")
_OTHERS: dict[str, Callable[[TriangleMethods, str], Floats]] = {
    **{f"gross_up_{name}": TriangleMethods.gross_up for name in _GROSS_UP},
    "case_anchored": TriangleMethods.case_anchored,
    "settlement_adjusted": TriangleMethods.settlement_adjusted,
    "expected_loss_ratio": TriangleMethods.premium_based,
    **{prefix + name: TriangleMethods.premium_based for prefix in ("", "incurred_") for name in _ON_PREMIUM},
    **{f"{prefix}cape_cod_counts": TriangleMethods.on_counts for prefix in ("", "incurred_")},
    **{f"separation_{name}": TriangleMethods.separated for name in ("taylor", "beard", "beard_log")},
}
