"""Link-ratio methods as rows: the standard ones, and the actuary's from method_variants."""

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
    origin_of_tail: str = "setting"
    reason: str | None = None
    is_chain_ladder: bool = False  # its link ratios are published, and its findings speak for its measure


def variants(context: Context, reserved: Collection[str]) -> dict[str, Variant]:
    settings, found = context.settings, {}
    for measure, prefix in (("paid", ""), ("incurred", "incurred_")):
        for average in AVERAGES:
            name = chain_ladder_of(measure) if average == "volume" else f"{prefix}link_{average}"
            found[name] = Variant(name, measure, average, is_chain_ladder=average == "volume")
        if context.has_index:
            name = f"{chain_ladder_of(measure)}_real"
            found[name] = Variant(name, measure, terms="real")
    for row in broadest_first(context.assumptions.method_variants, (), ("method",)):
        name, standard = row["method"], found.get(row["method"])
        given = {key: row[key] for key in ("measure", "average", "terms") if row[key]}
        if name in reserved or (standard and replace(standard, **given) != standard):
            raise InputError(
                f"{row.location}: '{name}' is a standard method. A row may change only the last_n "
                "and tail of a standard link-ratio method; otherwise choose a new name."
            )
        found[name] = replace(
            standard or Variant(name, **given),
            last_n=row["last_n"],
            tail=row["tail"],
            origin_of_tail=row.location if row["tail"] is not None else "setting",
            reason=row["reason"],
        )
    tails = {"paid": settings.tail, "incurred": settings.incurred_tail or settings.tail}
    return {
        name: replace(v, last_n=v.last_n or settings.last_n, tail=v.tail or tails[v.measure])
        for name, v in found.items()
    }
