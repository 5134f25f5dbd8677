"""The `runoff` command: a thin convenience over the dbt project."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from runoff import __version__
from runoff.commands import printable
from runoff.errors import InputError, RunError
from runoff.limits import collect_seldom


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"'{text}' must be written as NAME=VALUE")
    return key.strip(), value


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"'{text}' must be a number from 0 to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("runoff", description="Claims reserving with dbt and DuckDB.")
    parser.add_argument("--version", action="version", version=f"runoff {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    run = command("run", "Value the input and publish the marts, report and workbook.")
    run.add_argument("-q", "--quiet", action="store_true", help="print nothing but errors")
    run.add_argument("--all-methods", action="store_true", help="print every method's reserve")
    run.add_argument("--final", metavar="NOTE", help="mark this valuation final, with a note")
    run.add_argument(
        "--supersede-final", action="store_const", const="true", help="replace a final valuation of this date"
    )
    serve = command("serve", "Review the valuation in a browser, try judgement on it, save and publish.")
    serve.add_argument("--port", type=_port, default=0, help="by default, any that is free")
    serve.add_argument("--no-browser", action="store_true", help="only print the address")
    check = command("check", "Show what was understood of the input and what is wrong with it.")
    draft = command("map", "Draft a mapping of the input, with every open question in it.")
    draft.add_argument("--to", metavar="FILE", help="by default, NAME.mapping.yml in the project")
    sql = command("sql", "Query the published marts.")
    sql.add_argument("statement", metavar="QUERY")
    triangle = command("triangle", "Print a published triangle, origins down and delays across.")
    triangle.add_argument(
        "name",
        nargs="?",
        default="paid",
        metavar="MEASURE",
        help="paid (the default), incurred, a count, paid_link_ratios, or a ratio such as settle_ratio",
    )
    triangle.add_argument("--segment", help="by default, each in turn")
    triangle.add_argument("--basis", choices=["accident", "report"])
    triangle.add_argument("--state", type=int, choices=[1, 2, 3, 4], help="for paid, estimate or claim_count")
    triangle.add_argument("--real", action="store_true", help="a state in the money of the valuation date")
    triangle.add_argument("--projected", action="store_true", help="a state's future cells")
    triangle.add_argument("--incremental", action="store_true", help="each period's movement")
    verify = command(
        "verify", "Work a final valuation out again from its kept folder. Exit 0 only if it agrees."
    )
    verify.add_argument("date", metavar="DATE", help="the name of its folder in valuations/, as 2025-12-31")
    init = command("init", "Make a dbt project of your own: settings, seeds and profile.")
    init.add_argument("folder", metavar="DIR", type=Path)
    export = command("export-sql", "Print the claim-level SQL for another database to run.")
    export.add_argument("--dialect", required=True)

    for reader in (run, serve, check, draft, export):
        reader.add_argument("input", nargs="?", metavar="INPUT", help="a file, folder or pattern")
        reader.add_argument("--as-of", metavar="DATE", help="ignore rows after this date")
        reader.add_argument("--set", type=_pair, action="append", metavar="KEY=VALUE", help="any setting")
    for reader in (run, serve, check):
        reader.add_argument("--mapping", metavar="FILE", help="as `runoff map` drafts it")
        reader.add_argument(
            "--with",
            dest="tables",
            type=_pair,
            action="append",
            metavar="TABLE=FILE",
            help="an assumption table in place of its seed",
        )
    for printer in (sql, triangle):
        printer.add_argument("--format", choices=["table", "csv", "spreadsheet", "json"], default="table")
    for user in (run, serve, sql, triangle, verify):
        user.add_argument("--out", metavar="DIR", help="the output folder (default: output)")
    return parser


def _run_command(args: argparse.Namespace) -> None:
    collect_seldom()
    # Imported only when asked for: dbt alone takes seconds.
    from runoff.project import find_project

    module = importlib.import_module(f"runoff.commands.{args.command.replace('-', '_')}")
    if args.command == "init":
        module.main(args.folder)
        return
    options = vars(args)
    given = dict(options.get("set") or [])
    given |= {f"assumptions.{table}": file for table, file in options.get("tables") or []}
    for key in ("input", "mapping", "as_of", "out", "final", "supersede_final"):
        if options.get(key) == "":  # most likely a shell variable that is not set
            raise InputError(f"The {key} given is empty.")
        if options.get(key):
            given[key] = options[key]
    project = find_project(Path.cwd())
    # Those two start from a mapping that may still hold questions.
    is_drafting = args.command in ("map", "serve")
    module.main(args, given if is_drafting else project.settings(given, Path.cwd()), project)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Files and pipes get UTF-8 whatever the locale. A terminal gets what it can show.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        _run_command(_parser().parse_args(argv))
        sys.stdout.flush()
    except BrokenPipeError:  # piped into head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError, OSError) as error:
        print(f"runoff: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("runoff: interrupted.", file=sys.stderr)
        return 1
    return 0
