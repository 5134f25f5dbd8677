"""Spreadsheet formulas that carry their own values, for viewers that do not calculate.

A formula is made only of cells, numbers and the functions here. Text is never part of a formula.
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
    "IF": lambda test, if_true, if_false: if_true if test else if_false,
    "LN": lambda value: np.log(value) if value > 0 else np.nan,
    "MAX": max,
    "MIN": min,
    "PRODUCT": np.prod,
    "SUM": np.sum,
    "SUMPRODUCT": np.sum,  # it is given one operand, which is already the product
}


def term(operand: Operand) -> Term:
    if isinstance(operand, Term):
        return operand
    return Term(f"{operand:.15g}", operand, is_compound=operand < 0)


def _joined(left: Term, sign: str, right: Operand, operation: Callable[[Any, Any], Any]) -> Term:
    right_term = term(right)
    sides = [f"({side.text})" if side.is_compound else side.text for side in (left, right_term)]
    with np.errstate(all="ignore"):  # as in a sheet, an error matters only in the branch of IF that is taken
        return Term(sign.join(sides), operation(left.value, right_term.value), is_compound=True)


def call(name: str, *operands: Operand) -> Term:
    arguments = [term(operand) for operand in operands]
    text = ",".join(argument.text for argument in arguments)
    value = _FUNCTIONS[name](*(argument.value for argument in arguments))
    return Term(f"{name}({text})", value)


def ratio(numerator: Term, denominator: Term, if_nil: float = 0) -> Term:
    return call("IF", denominator.equals(0), if_nil, numerator / denominator)


def span(cells: Sequence[Term]) -> Term:
    """The range of these cells, which lie in one row or in one column."""
    return Term(f"{cells[0].text}:{cells[-1].text}", np.array([cell.value for cell in cells], float))


def cell_at(row: int, column: int, value: float | None) -> Term:
    return Term(xl_rowcol_to_cell(row, column), value or 0.0)


def typed_or(cell: Term, typed: float | None, otherwise: Term) -> Term:
    """A formula that gives the cell if it holds a number, or else `otherwise`. `typed` is its value now."""
    return call("IF", Term(f"ISNUMBER({cell.text})", typed is not None), cell, otherwise)
