"""Which of the amounts are movements, and which balances, once each name has been given a timing."""

from dataclasses import dataclass, replace

from runoff.inputs.mapping.identities import Formula, Names, combined
from runoff.inputs.mapping.money import Money
from runoff.inputs.mapping.money_names import MoneyName


@dataclass(frozen=True)
class Timing:
    """One way to read the columns."""

    names: Names  # each with its timing, and only those that are to be added up
    movements: frozenset[str]
    payments_draw_down: bool = False  # a reserve line changes incurred, and each payment uses the reserve up

    def estimate(self, money: Money) -> Formula:
        payments = {column: 1 for column in money.paid if self.names[column].measure == "paid"}
        return combined((1, money.estimate), (-self.payments_draw_down, payments))

    def moves(self, measure: str) -> bool:
        return any(self.names[column].measure == measure for column in self.movements)


def of_history(names: Names) -> Timing:
    timed = {column: replace(name, timing=name.timing or "balance") for column, name in names.items()}
    return timed_as(timed, is_ledger=False)


def timed_as(names: Names, is_ledger: bool) -> Timing:
    """Of each measure, the columns that need least turning into what the shape holds."""
    kept: dict[str, MoneyName] = {}
    movements: set[str] = set()
    for measure in dict.fromkeys(name.measure for name in names.values()):
        own = {column: name for column, name in names.items() if name.measure == measure}
        understood = [name for name in own.values() if not name.unknown]
        present = {name.timing for name in understood or own.values()}
        order = [{"balance"}, {"previous", "movement"}, {"movement"}]
        timings = next((t for t in (order[::-1] if is_ledger else order) if t <= present), set())
        kept |= {column: name for column, name in own.items() if name.timing in timings}
        movements |= {column for column in own if column in kept and timings == {"movement"}}
    return Timing(kept, frozenset(movements))
