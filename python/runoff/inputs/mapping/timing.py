"""Which amounts are movements and which are balances, once each name has been given a timing."""

from dataclasses import dataclass, replace

from runoff.inputs.mapping.identities import Formula, Names, combined
from runoff.inputs.mapping.money import Money
from runoff.inputs.mapping.money_names import MoneyName

# The timings that can make up an amount, with those that need the least conversion first.
_BEST_FOR_HISTORY = ({"balance"}, {"previous", "movement"}, {"movement"})
_BEST_FOR_LEDGER = ({"movement"}, {"previous", "movement"}, {"balance"})


@dataclass(frozen=True)
class Timing:
    """One way to read the columns."""

    names: Names  # only the columns that are to be added up, each with its timing
    movements: frozenset[str]
    payments_draw_down: bool = False  # a reserve line changes incurred, and each payment uses the reserve up

    def estimate(self, money: Money) -> Formula:
        """The formula for case reserves under this reading."""
        if not self.payments_draw_down:
            return dict(money.estimate)
        payments = {column: 1 for column in money.paid if self.names[column].measure == "paid"}
        return combined((1, money.estimate), (-1, payments))

    def moves(self, measure: str) -> bool:
        """Whether any column of this measure holds movements."""
        return any(self.names[column].measure == measure for column in self.movements)


def of_history(names: Names) -> Timing:
    """In a history, a column holds balances unless its name says otherwise."""
    timed = {column: replace(name, timing=name.timing or "balance") for column, name in names.items()}
    return timed_as(timed, is_ledger=False)


def timed_as(names: Names, is_ledger: bool) -> Timing:
    """For each measure, choose the columns that need the least conversion to what the shape holds."""
    preferences = _BEST_FOR_LEDGER if is_ledger else _BEST_FOR_HISTORY
    chosen: dict[str, MoneyName] = {}
    movements: set[str] = set()
    for measure in dict.fromkeys(name.measure for name in names.values()):
        measure_names = {column: name for column, name in names.items() if name.measure == measure}
        understood = [name for name in measure_names.values() if not name.unknown]
        available = {name.timing for name in understood or measure_names.values()}
        best_timings = next((timings for timings in preferences if timings <= available), set())
        for column, name in measure_names.items():
            if name.timing in best_timings:
                chosen[column] = name
                if best_timings == {"movement"}:
                    movements.add(column)
    return Timing(chosen, frozenset(movements))
