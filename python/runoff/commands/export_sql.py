"""`runoff export-sql`: the claim-level SQL in another database's dialect."""

import argparse
from dataclasses import replace

from runoff.engines import EXECUTED, PARSED
from runoff.errors import InputError, listing
from runoff.inputs import local_connection, reading
from runoff.inputs.judgement import assumptions_of, read_files
from runoff.inputs.sources import open_source
from runoff.inputs.summary import export_sql
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    dialect = args.dialect.lower()
    if dialect == "postgresql":
        dialect = "postgres"
    if dialect not in EXECUTED + PARSED:
        known = f"Tests execute {listing(EXECUTED)}, and only parse {listing(PARSED)}"
        raise InputError(f"There is no dialect '{args.dialect}'. {known}.")
    header = None
    if args.input and settings.input:  # the input is a sample of the table, and gives its column names
        with local_connection() as con, reading(settings.input):
            sample = replace(settings, table=None, query=None)
            header = open_source(con, find_files(settings.input), sample).header
    assumptions = assumptions_of(read_files(project, settings))
    sql = export_sql(settings, dialect, header, assumptions.named_claims, assumptions.listed_above)
    checked = "executed" if dialect in EXECUTED else "parsed, but not executed,"
    print(f"-- Runoff's tests have {checked} this query for {dialect}.")
    print("-- Save its whole result as CSV or Parquet, with column names, and give that to runoff run.")
    if dialect == "trino":
        print("-- It makes and drops four tables named runoff_work_*, in the session's schema.")
    print(sql)
