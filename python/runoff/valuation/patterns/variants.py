"""The link-ratio methods: the standard variants, and those that the actuary adds in method_variants."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from runoff.errors import InputError
from runoff.methods.link_ratios import AVERAGES
from runoff.valuation.book import Context, broadest_first, chain_ladder_of


@dataclass(frozen=True)
class Variant:
    method: str
    measure: str = "paid"
    average: str = "volume"
    terms: str = "nominal"
    last_n: int | None = None
    tail: float | str | None = None
    tail_source: str = "setting"  # or the file and line of the row that gives the tail
    reason: str | None = None
    # A chain ladder's link ratios are published, and its findings stand for every method on its measure.
    is_chain_ladder: bool = False


def variants(context: Context, reserved_names: Collection[str]) -> dict[str, Variant]:
    """Return every link-ratio method by name. The actuary's may not take one of the `reserved_names`."""
    by_name = _standard_variants(context.has_index)
    for row in broadest_first(context.assumptions.method_variants, (), ("method",)):
        name = row["method"]
        standard = by_name.get(name)
        definition = {column: row[column] for column in ("measure", "average", "terms") if row[column]}
        if name in reserved_names or (standard and replace(standard, **definition) != standard):
            raise InputError(
                f"{row.location}: '{name}' is a standard method. A row may change only the last_n "
                "and tail of a standard link-ratio method; otherwise choose a new name."
            )
        by_name[name] = replace(
            standard or Variant(name, **definition),
            last_n=row["last_n"],
            tail=row["tail"],
            tail_source=row.location if row["tail"] is not None else "setting",
            reason=row["reason"],
        )

    settings = context.settings
    default_tails = {"paid": settings.tail, "incurred": settings.incurred_tail or settings.tail}
    return {
        name: replace(
            variant,
            last_n=variant.last_n or settings.last_n,
            tail=variant.tail or default_tails[variant.measure],
        )
        for name, variant in by_name.items()
    }


def _standard_variants(has_index: bool) -> dict[str, Variant]:
    by_name = {}
    for measure, prefix in (("paid", ""), ("incurred", "incurred_")):
        for average in AVERAGES:
            name = chain_ladder_of(measure) if average == "volume" else f"{prefix}link_{average}"
            by_name[name] = Variant(name, measure, average, is_chain_ladder=average == "volume")
        if has_index:
            name = f"{chain_ladder_of(measure)}_real"
            by_name[name] = Variant(name, measure, terms="real")
    return by_name
