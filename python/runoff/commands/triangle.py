"""`runoff triangle`: any published triangle, laid out wide."""

import argparse
from itertools import groupby

from runoff.commands.sql import open_marts
from runoff.commands.terminal import printable, show
from runoff.errors import InputError, did_you_mean, listing
from runoff.methods.state_ratios import RATIOS, SPLIT_RATIOS
from runoff.project import Project
from runoff.settings import Settings

_ORDINARY = ("paid", "incurred", "case_reserve", "reported_count", "closed_count", "open_count")
_LINKS = ("paid_link_ratios", "incurred_link_ratios")
_OF_STATES = ("paid", "estimate", "claim_count")
_RATIOS = tuple(ratio for ratio in RATIOS if ratio not in SPLIT_RATIOS)


def _cells(args: argparse.Namespace) -> str:
    """A query for segment, basis, origin, delay and value. Only known names enter it."""
    name, keys = args.name, "segment, origin, delay"
    if args.state:
        choices = _OF_STATES[: 2 if args.projected else 3]
        if name not in choices or (args.real and args.projected):
            advice = f"choose {listing(choices)}, and at most one of --real and --projected"
            raise InputError(f"With --state, {advice}.")
        mart = "state_projection" if args.projected else "state_triangles" + "_real" * args.real
        return f"select {keys}, 'report' as basis, {name} as value from {mart} where state = {args.state}"
    if args.real or args.projected or name in _OF_STATES[1:]:
        raise InputError("Say which state's triangle to print, with --state.")
    if name in _ORDINARY:
        return f"select {keys}, basis, {name} as value from triangles"
    if name in _LINKS:
        return f"select {keys}, basis, value from link_ratios where measure = '{name.split('_')[0]}'"
    if name in _RATIOS:
        return f"select {keys}, 'report' as basis, value from state_ratios where ratio = '{name}'"
    known = (*_ORDINARY, *_LINKS, *_RATIOS)
    advice = f"{did_you_mean(name, known)} Choose from {listing(known, 99)}."
    raise InputError(f"There is no triangle '{name}'.{advice}")


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    value = "value::double"
    if args.incremental:  # the movement into a first known cell is unknown, unless it is delay 0
        value += " - if(delay = 0, 0, lag(value) over (partition by segment, basis, origin order by delay))"
    query = f"""
        select segment, basis, origin, delay, {value}
        from ({_cells(args)})
        where value is not null and segment = coalesce($segment, segment)
        qualify basis = coalesce($basis, min(basis) over (partition by segment))
        order by all"""
    with open_marts(settings.out) as con:
        cells = con.execute(query, {"segment": args.segment, "basis": args.basis}).fetchall()
        segments = [row[0] for row in con.sql("select segment from reconciliation").fetchall()]
    if args.segment and args.segment not in segments:
        raise InputError(f"There is no segment '{args.segment}'. There are {listing(segments, 20)}.")
    if not cells:
        raise InputError(f"The last run has no {args.name} triangle of that kind.")
    delays = range(min(cell[3] for cell in cells), max(cell[3] for cell in cells) + 1)
    rows = []
    for keys, group in groupby(cells, lambda cell: cell[:3]):
        by_delay = {delay: value for *_, delay, value in group}
        rows.append([*keys, *map(by_delay.get, delays)])
    header = ["segment", "basis", "origin", *map(str, delays)]
    if args.format != "table":
        show(header, rows, args.format)
        return
    small = max(abs(cell[4] or 0) for cell in cells) < 10_000 and "count" not in args.name
    places = 3 if args.name in (*_LINKS, *_RATIOS) else 2 * small
    for (segment, basis), own in groupby(rows, lambda row: row[:2]):
        print(printable(f"{segment}: {args.name} by {basis} period and delay"))
        show(header[2:], [row[2:] for row in own], places=places)
        print()
