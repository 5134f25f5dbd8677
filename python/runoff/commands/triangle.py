"""`runoff triangle`: any published triangle, laid out wide."""

import argparse
from dataclasses import dataclass
from itertools import groupby

from runoff.commands.query import open_marts
from runoff.commands.terminal import printable, show
from runoff.errors import InputError, did_you_mean, listing
from runoff.methods.state_ratios import RATIOS, SPLIT_RATIOS
from runoff.project import Project
from runoff.settings import Settings
from runoff.sql_text import sql_file

_WHOLE_MONEY_FROM = 10_000  # a triangle whose amounts are all smaller is printed with decimals


@dataclass(frozen=True)
class _Triangle:
    """Where a triangle's values are, and what kind of figure they are."""

    mart: str
    column: str
    condition: str = "true"
    has_basis: bool = True  # a mart without that column is on the report basis
    is_count: bool = False
    is_ratio: bool = False


_TRIANGLES = {
    "paid": _Triangle("triangles", "paid"),
    "incurred": _Triangle("triangles", "incurred"),
    "case_reserve": _Triangle("triangles", "case_reserve"),
    "reported_count": _Triangle("triangles", "reported_count", is_count=True),
    "closed_count": _Triangle("triangles", "closed_count", is_count=True),
    "open_count": _Triangle("triangles", "open_count", is_count=True),
    "paid_link_ratios": _Triangle("link_ratios", "value", "measure = 'paid'", is_ratio=True),
    "incurred_link_ratios": _Triangle("link_ratios", "value", "measure = 'incurred'", is_ratio=True),
} | {
    ratio: _Triangle("state_ratios", "value", f"ratio = '{ratio}'", has_basis=False, is_ratio=True)
    for ratio in RATIOS
    if ratio not in SPLIT_RATIOS
}
_STATE_MEASURES = ("paid", "estimate", "claim_count")
_PROJECTED_STATE_MEASURES = ("paid", "estimate")


def _triangle(args: argparse.Namespace) -> _Triangle:
    """The triangle that the arguments ask for. Only known names are accepted, as they become part of SQL."""
    if args.state:
        return _state_triangle(args)
    is_only_for_states = args.name in _STATE_MEASURES and args.name not in _TRIANGLES
    if args.real or args.projected or is_only_for_states:
        raise InputError("Say which state's triangle to print, with --state.")
    if args.name not in _TRIANGLES:
        advice = f"{did_you_mean(args.name, _TRIANGLES)} Choose from {listing(_TRIANGLES, len(_TRIANGLES))}."
        raise InputError(f"There is no triangle '{args.name}'.{advice}")
    return _TRIANGLES[args.name]


def _state_triangle(args: argparse.Namespace) -> _Triangle:
    measures = _PROJECTED_STATE_MEASURES if args.projected else _STATE_MEASURES
    if args.name not in measures or (args.real and args.projected):
        advice = f"choose {listing(measures)}, and at most one of --real and --projected"
        raise InputError(f"With --state, {advice}.")
    if args.projected:
        mart = "state_projection"
    elif args.real:
        mart = "state_triangles_real"
    else:
        mart = "state_triangles"
    is_count = args.name == "claim_count"
    return _Triangle(mart, args.name, f"state = {args.state}", has_basis=False, is_count=is_count)


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    triangle = _triangle(args)
    query = sql_file(
        __file__,
        "triangle_cells",
        mart=triangle.mart,
        column=triangle.column,
        condition=triangle.condition,
        has_basis=triangle.has_basis,
        is_incremental=args.incremental,
    )
    with open_marts(settings.out) as con:
        cells = con.execute(query, [args.segment, args.basis]).fetchall()
        segments = [segment for (segment,) in con.sql("select segment from reconciliation").fetchall()]
    if args.segment and args.segment not in segments:
        raise InputError(f"There is no segment '{args.segment}'. There are {listing(segments, 20)}.")
    if not cells:
        raise InputError(f"The last run has no {args.name} triangle of that kind.")

    # A cell is its segment, basis, origin, delay and value.
    known_delays = {delay for *_, delay, _value in cells}
    delays = range(min(known_delays), max(known_delays) + 1)
    rows = []
    for keys, origin_cells in groupby(cells, lambda cell: cell[:3]):
        by_delay = {delay: value for *_, delay, value in origin_cells}
        rows.append([*keys, *map(by_delay.get, delays)])
    header = ["segment", "basis", "origin", *map(str, delays)]
    if args.format != "table":
        show(header, rows, args.format)
        return

    decimals = _decimals(triangle, largest=max(abs(value or 0) for *_, value in cells))
    for (segment, basis), segment_rows in groupby(rows, lambda row: row[:2]):
        print(printable(f"{segment}: {args.name} by {basis} period and delay"))
        show(header[2:], [row[2:] for row in segment_rows], decimals=decimals)
        print()


def _decimals(triangle: _Triangle, largest: float) -> int:
    if triangle.is_ratio:
        return 3
    if not triangle.is_count and largest < _WHOLE_MONEY_FROM:
        return 2
    return 0
