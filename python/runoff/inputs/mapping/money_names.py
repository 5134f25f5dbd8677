"""What a column's name, a ledger line's type or a triangle's title says about an amount of money."""

import re
from dataclasses import dataclass
from functools import lru_cache

from runoff.reading import words

CURRENCIES = frozenset("usd eur gbp aud cad chf nzd jpy sek nok dkk zar inr cny hkd sgd mxn brl pln".split())
_CURRENCY_SIGNS = {"£": "gbp", "€": "eur", "¥": "jpy"}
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
# The two broad kinds of cost, each with the words for itself and for the narrower kinds that it includes.
FAMILIES = {
    "loss": frozenset(
        "loss indemnity ind medical med bi pd bodily injury property damage rehab liability comp".split()
    ),
    "expense": frozenset(
        "expense exp alae lae dcc ao fee legal defence defense cost adjuster adjusting expert".split()
    ),
}
# The words that can stand for a whole family.
HEADS = frozenset("loss expense exp alae lae".split())
_COST_WORDS = FAMILIES["loss"] | FAMILIES["expense"] | {"other", "misc", "salvage", "subrogation", "subro"}
# Beside one of these words, "reported" means incurred.
_REPORTED_MONEY = FAMILIES["expense"] | {"claims", "loss", "amount", "amounts"}
_REDUCING = frozenset("void voided reversal refund cancelled decrease release reduction takedown".split())
_NOT_MONEY = frozenset(
    "date dt count counts cnt number no num nbr id ref code type status flag year yr days ratio "
    "severity severities rate pct percent percentage name by method reason description desc currency "
    "ccy average avg factor factors".split()
)
# These words mean money that is neither a payment nor a case reserve of this book.
_OTHER_MONEY = frozenset(
    "premium prem limit deductible excess ceded reinsurance ri ibnr bulk ultimate initial exposure payroll "
    "last largest retention sir insured posted ytd ulae fee amount amt value values debit credit".split()
)
# These words do not change which amount a name means.
_FILLER_WORDS = frozenset(
    "total tot all claim claims amount amt amounts value values of the in and to on sum current "
    "received reported remaining future set new increase direct triangle triangles data".split()
)
_TOTAL_WORDS = frozenset({"total", "tot", "all"})
_UNDERSTOOD_WORDS = _MEASURE_WORDS | _FILLER_WORDS | _COST_WORDS | _REDUCING | CURRENCIES | {"net", "gross"}


@dataclass(frozen=True)
class MoneyName:
    # paid, reserve, incurred, recovery or recovery_reserve; None if the name gives only a kind of cost
    measure: str | None
    timing: str | None  # previous, movement or balance, if the name says
    parts: frozenset[str] = frozenset()  # kinds of cost, such as indemnity or expense
    basis: str | None = None  # gross or net
    is_total: bool = False
    reduces: bool = False  # as a reversal does
    unknown: frozenset[str] = frozenset()  # words that are not understood, and may change the meaning

    @property
    def is_sure(self) -> bool:
        """Whether the column must hold amounts, so that any other text in it is a fault.

        "Paid" must hold amounts, but "Subrogation" may hold yes and no.
        """
        return self.measure in ("paid", "reserve", "incurred") and not self.unknown

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """A sort key that puts first the names that are likeliest to hold the whole amount."""
        return self.basis != "net", not self.is_total, not self.is_whole

    @property
    def is_whole(self) -> bool:
        """Whether nothing in the name narrows the amount."""
        return not self.parts and not self.unknown


@lru_cache(maxsize=4096)
def describe(name: str) -> MoneyName | None:
    """What the name says, or None unless it names a payment, reserve, incurred, recovery or kind of cost."""
    text = " ".join(words(name))
    if re.search(r"\byear to date\b|\bpaid to$", text):
        return None
    text = re.sub(r"\bnon ?cumulative", "incremental", text)
    text = re.sub(r"\bloss adjust\w+ expenses?|\ballocated( expenses?)?|\bloss expenses?", "expense", text)
    text = re.sub(r"\b(net|gross) of (recover\w+|salvage|subro\w*|and| )+", r"\1 ", text)
    timing, text = _extract_timing(text)
    name_words = {_singular(word) for word in text.split()}
    measure = _measure_in(name_words)
    parts = name_words & _COST_WORDS
    is_other_money = (name_words - _FILLER_WORDS - _COST_WORDS) & _OTHER_MONEY
    if name_words & _NOT_MONEY or not (measure or parts) or is_other_money:
        return None

    is_total = bool(name_words & _TOTAL_WORDS)
    heads = parts & HEADS
    if heads & FAMILIES["loss"] and heads & FAMILIES["expense"]:  # "loss and expense" is the whole amount
        parts = set()
        is_total = True
    basis = None
    if "net" in name_words:
        basis = "net"
    elif "gross" in name_words:
        basis = "gross"
    return MoneyName(
        measure=measure,
        timing=timing,
        parts=frozenset(parts),
        basis=basis,
        is_total=is_total,
        reduces=bool(name_words & _REDUCING),
        unknown=frozenset(name_words - _UNDERSTOOD_WORDS),
    )


def sounds_like_money(name: str) -> bool:
    """Whether the name suggests money of any kind, including premiums and limits."""
    if describe(name) is not None:
        return True
    name_words = {_singular(word) for word in words(name)}
    has_money_word = bool(name_words & (_OTHER_MONEY | _MEASURE_WORDS))
    return has_money_word and not name_words & (_NOT_MONEY - {"date", "year"})


def currencies_in(text: str) -> set[str]:
    """The currencies that the text gives by code or by sign, as codes in lower case."""
    by_code = set(words(text)) & CURRENCIES
    by_sign = {code for sign, code in _CURRENCY_SIGNS.items() if sign in text}
    return by_code | by_sign


def _extract_timing(text: str) -> tuple[str | None, str]:
    """The first timing that the text mentions, and the text without any words of timing."""
    first_timing = None
    for timing, pattern in _TIMINGS.items():
        text, mentions = re.subn(rf"\b(?:{pattern})\b", " ", text)
        if mentions and first_timing is None:
            first_timing = timing
    return first_timing, text


def _singular(word: str) -> str:
    """The singular of a kind of cost, such as "fees" or "losses". Any other word is unchanged."""
    if word.endswith("s"):
        for stem in (word[:-1], word[:-2]):
            if stem in _COST_WORDS:
                return stem
    return word


def _measure_in(name_words: set[str]) -> str | None:
    measures = [measure for measure, synonyms in _MEASURES.items() if name_words & set(synonyms.split())]
    if not measures and "reported" in name_words and name_words & _REPORTED_MONEY:
        return "incurred"
    if "incurred" in measures:  # as in "case incurred"
        return "incurred"
    if "recovery" in measures:
        return "recovery_reserve" if "reserve" in measures else "recovery"
    return measures[0] if len(measures) == 1 else None
