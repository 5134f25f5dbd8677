"""Spreadsheet formulas that carry their own values, so that a viewer that does not calculate shows them too.

A formula is made only of cells, numbers and the functions here. Text is never part of one.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell


@dataclass(frozen=True)
class Term:
    text: str
    value: Any  # a number, or an array of them for a range. An empty cell is nil.
    is_compound: bool = False

    def __add__(self, other: "Operand") -> "Term":
        return _joined(self, "+", other, operator.add)

    def __sub__(self, other: "Operand") -> "Term":
        return _joined(self, "-", other, operator.sub)

    def __mul__(self, other: "Operand") -> "Term":
        return _joined(self, "*", other, operator.mul)

    def __truediv__(self, other: "Operand") -> "Term":
        return _joined(self, "/", other, np.divide)

    def __pow__(self, other: "Operand") -> "Term":
        return _joined(self, "^", other, np.power)

    def __gt__(self, other: "Operand") -> "Term":
        return _joined(self, ">", other, operator.gt)

    def equals(self, other: "Operand") -> "Term":
        return _joined(self, "=", other, operator.eq)


Operand = Term | float
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "EXP": np.exp,
    "IF": lambda test, then, otherwise: then if test else otherwise,
    "LN": lambda value: np.log(value) if value > 0 else np.nan,
    "MAX": max,
    "MIN": min,
    "PRODUCT": np.prod,
    "SUM": np.sum,
    "SUMPRODUCT": np.sum,  # of one product
}


def term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Term(f"{operand:.15g}", operand, operand < 0)


def _joined(left: Term, sign: str, right: Operand, work: Callable[[Any, Any], Any]) -> Term:
    sides = [f"({own.text})" if own.is_compound else own.text for own in (left, term(right))]
    with np.errstate(all="ignore"):  # as in a sheet, it matters only on the side of an IF that is taken
        return Term(sign.join(sides), work(left.value, term(right).value), is_compound=True)


def call(name: str, *operands: Operand) -> Term:
    terms = [term(operand) for operand in operands]
    return Term(
        f"{name}({','.join(own.text for own in terms)})", _FUNCTIONS[name](*(own.value for own in terms))
    )


def ratio(top: Term, bottom: Term, if_nil: float = 0) -> Term:
    return call("IF", bottom.equals(0), if_nil, top / bottom)


def span(cells: Sequence[Term]) -> Term:
    """Of cells that lie side by side, or one below another."""
    return Term(f"{cells[0].text}:{cells[-1].text}", np.array([cell.value for cell in cells], float))


def cell_at(row: int, column: int, value: float | None) -> Term:
    return Term(xl_rowcol_to_cell(row, column), value or 0.0)


def typed_or(cell: Term, typed: float | None, otherwise: Term) -> Term:
    """The cell if it holds a number, as it does today if `typed` is one."""
    return call("IF", Term(f"ISNUMBER({cell.text})", typed is not None), cell, otherwise)
