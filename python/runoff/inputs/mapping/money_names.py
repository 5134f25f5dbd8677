"""What a name says about an amount of money: a column's, a ledger line's or a triangle's title."""

import re
from dataclasses import dataclass
from functools import lru_cache

from runoff.reading import words

CURRENCIES = frozenset("usd eur gbp aud cad chf nzd jpy sek nok dkk zar inr cny hkd sgd mxn brl pln".split())
_MEASURES = {
    "paid": "paid payment payments pmt pmts disbursement disbursements disbursed",
    "reserve": "reserve reserves reserved outstanding os oslr estimate estimates unpaid case rsv",
    "incurred": "incurred incur",
    "recovery": "recovery recoveries recovered salvage subrogation subro reimbursement reimbursements",
}
_MEASURE_WORDS = frozenset(" ".join(_MEASURES.values()).split())
_TIMINGS = {
    "previous": r"previous(ly)?|prior|opening|brought forward|bf",
    "movement": r"changes?|movements?|mvmt|incremental|increments?|incr|delta|mtd|qtd|adjustments?|"
    r"(this|in|in the|current|during|for) (month|quarter|period|year)|monthly|quarterly",
    "balance": r"to date|cumulative|cumul|cum|itd|ltd|ptd|balance|closing|running",
}
# A kind of cost, and the kinds that it may be the sum of.
FAMILIES = {
    "loss": frozenset(
        "loss indemnity ind medical med bi pd bodily injury property damage rehab liability comp".split()
    ),
    "expense": frozenset(
        "expense exp alae lae dcc ao fee legal defence defense cost adjuster adjusting expert".split()
    ),
}
HEADS = frozenset("loss expense exp alae lae".split())
_PARTS = FAMILIES["loss"] | FAMILIES["expense"] | {"other", "misc", "salvage", "subrogation", "subro"}
_REPORTED_MONEY = FAMILIES["expense"] | {"claims", "loss", "amount", "amounts"}
_REDUCING = frozenset("void voided reversal refund cancelled decrease release reduction takedown".split())
_NOT_MONEY = frozenset(
    "date dt count counts cnt number no num nbr id ref code type status flag year yr days ratio "
    "severity severities rate pct percent percentage name by method reason description desc currency "
    "ccy average avg factor factors".split()
)
# Money, but neither a payment nor a case reserve of this book.
_OTHER_MONEY = frozenset(
    "premium prem limit deductible excess ceded reinsurance ri ibnr bulk ultimate initial exposure payroll "
    "last largest retention sir insured posted ytd ulae fee amount amt value values debit credit".split()
)
_IDLE = frozenset(
    "total tot all claim claims amount amt amounts value values of the in and to on sum current "
    "received reported remaining future set new increase direct triangle triangles data".split()
)


@dataclass(frozen=True)
class MoneyName:
    measure: str | None  # paid, reserve, incurred, recovery or recovery_reserve; None for a bare part
    timing: str | None  # previous, movement or balance, if it says
    parts: frozenset[str] = frozenset()  # such as indemnity or expense
    basis: str | None = None  # gross or net
    is_total: bool = False
    reduces: bool = False  # as a reversal does
    unknown: frozenset[str] = frozenset()  # words that may make it something else

    @property
    def is_sure(self) -> bool:
        """It must hold amounts, so other text in it is a fault. "Subrogation" may hold yes and no."""
        return self.measure in ("paid", "reserve", "incurred") and not self.unknown

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """Sorts first the names likeliest to hold the whole amount."""
        return self.basis != "net", not self.is_total, not self.is_whole

    @property
    def is_whole(self) -> bool:
        return not self.parts and not self.unknown


@lru_cache(maxsize=4096)
def describe(name: str) -> MoneyName | None:
    """None unless it names a payment, reserve, incurred amount or recovery, or a kind of cost."""
    text, timing = " ".join(words(name)), None
    if re.search(r"\byear to date\b|\bpaid to$", text):
        return None
    text = re.sub(r"\bnon ?cumulative", "incremental", text)
    text = re.sub(r"\bloss adjust\w+ expenses?|\ballocated( expenses?)?|\bloss expenses?", "expense", text)
    text = re.sub(r"\b(net|gross) of (recover\w+|salvage|subro\w*|and| )+", r"\1 ", text)
    for kind, pattern in _TIMINGS.items():
        text, found = re.subn(rf"\b(?:{pattern})\b", " ", text)
        timing = timing or (kind if found else None)
    said = {_singular(word) for word in text.split()}
    measures = [measure for measure, own in _MEASURES.items() if said & set(own.split())]
    if not measures and "reported" in said and said & _REPORTED_MONEY:
        measures = ["incurred"]
    measure = _one_measure(measures)
    parts = said & _PARTS
    if said & _NOT_MONEY or not (measure or parts) or (said - _IDLE - _PARTS) & _OTHER_MONEY:
        return None
    if parts & FAMILIES["loss"] & HEADS and parts & FAMILIES["expense"] & HEADS:
        parts, said = set(), said - parts | {"total"}  # "loss and expense" is all of it
    basis = "net" if "net" in said else "gross" if "gross" in said else None
    is_total, reduces = bool(said & {"total", "tot", "all"}), bool(said & _REDUCING)
    unknown = said - _MEASURE_WORDS - _IDLE - _PARTS - _REDUCING - CURRENCIES - {"net", "gross"}
    return MoneyName(measure, timing, frozenset(parts), basis, is_total, reduces, frozenset(unknown))


def sounds_like_money(name: str) -> bool:
    said = {_singular(word) for word in words(name)}
    named = said & (_OTHER_MONEY | _MEASURE_WORDS)
    return describe(name) is not None or bool(named and not said & (_NOT_MONEY - {"date", "year"}))


def currencies_in(text: str) -> set[str]:
    signs = {"£": "gbp", "€": "eur", "¥": "jpy"}
    return set(words(text)) & CURRENCIES | {code for sign, code in signs.items() if sign in text}


def _singular(word: str) -> str:
    return next((word[:-cut] for cut in (1, 2) if word.endswith("s") and word[:-cut] in _PARTS), word)


def _one_measure(measures: list[str]) -> str | None:
    if "incurred" in measures:  # as in "case incurred"
        return "incurred"
    if "recovery" in measures:
        return "recovery_reserve" if "reserve" in measures else "recovery"
    return measures[0] if len(measures) == 1 else None
