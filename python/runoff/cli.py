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
from runoff.limits import reduce_garbage_collection

_LARGEST_PORT = 65535
# A subcommand's module in runoff.commands has the subcommand's name, unless it is listed here.
_MODULES = {"sql": "query", "export-sql": "export_sql"}


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise argparse.ArgumentTypeError(f"'{text}' must be written as NAME=VALUE")
    return key.strip(), value


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > _LARGEST_PORT:
        raise argparse.ArgumentTypeError(f"'{text}' must be a number from 0 to {_LARGEST_PORT}")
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
        "verify", "Work a final valuation out again from its archived folder. Exit 0 only if it agrees."
    )
    verify.add_argument("date", metavar="DATE", help="the name of its folder in valuations/, as 2025-12-31")
    init = command("init", "Make a dbt project of your own: settings, seeds and profile.")
    init.add_argument("folder", metavar="DIR", type=Path)
    export = command("export-sql", "Print the claim-level SQL for another database to run.")
    export.add_argument("--dialect", required=True)

    for subcommand in (run, serve, check, draft, export):
        subcommand.add_argument("input", nargs="?", metavar="INPUT", help="a file, folder or pattern")
        subcommand.add_argument("--as-of", metavar="DATE", help="ignore rows after this date")
        subcommand.add_argument("--set", type=_pair, action="append", metavar="KEY=VALUE", help="any setting")
    for subcommand in (run, serve, check):
        subcommand.add_argument("--mapping", metavar="FILE", help="as `runoff map` drafts it")
        subcommand.add_argument(
            "--with",
            dest="tables",
            type=_pair,
            action="append",
            metavar="TABLE=FILE",
            help="an assumption table in place of its seed",
        )
    for subcommand in (sql, triangle):
        subcommand.add_argument("--format", choices=["table", "csv", "spreadsheet", "json"], default="table")
    for subcommand in (run, serve, sql, triangle, verify):
        subcommand.add_argument("--out", metavar="DIR", help="the output folder (default: output)")
    return parser


def _run_command(args: argparse.Namespace) -> None:
    reduce_garbage_collection()
    # These are imported only when a command needs them, because dbt alone takes seconds to import.
    from runoff.project import find_project

    module = importlib.import_module(f"runoff.commands.{_MODULES.get(args.command, args.command)}")
    if args.command == "init":
        module.main(args.folder)
        return
    options = _setting_options(args)
    project = find_project(Path.cwd())
    if args.command in ("map", "serve"):
        # These commands make the settings themselves, as their mapping may still hold questions.
        module.main(args, options, project)
    else:
        module.main(args, project.settings(options, Path.cwd()), project)


def _setting_options(args: argparse.Namespace) -> dict[str, str]:
    """The settings that the command line gives, by name. Not every command has every flag."""
    arguments = vars(args)
    options = dict(arguments.get("set") or [])
    for table, file in arguments.get("tables") or []:
        options[f"assumptions.{table}"] = file
    for name in ("input", "mapping", "as_of", "out", "final", "supersede_final"):
        if arguments.get(name) == "":  # most likely a shell variable that is not set
            raise InputError(f"The {name} given is empty.")
        if arguments.get(name):
            options[name] = arguments[name]
    return options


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
