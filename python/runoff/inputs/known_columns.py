"""Under a mapping, the input is read as the mapping says, and money that the mapping lacks stops the run."""

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import OTHERS, columns_named
from runoff.inputs.sources import ADDED_COLUMNS, InspectedTypes, Source
from runoff.reading import is_number, squash
from runoff.settings import Settings


def columns_to_read(source: Source, settings: Settings) -> list[str]:
    """The columns that have a role, or whose names may give them a role."""
    if OTHERS not in settings.columns:
        return source.header
    named = set(map(squash, [*columns_named(source.header, settings.columns), *settings.report_by]))
    listed = named | set(map(squash, settings.columns[OTHERS]))
    unlisted = [column for column in source.header if squash(column) not in listed]
    unmapped = []
    if settings.mapping:
        unmapped = [column for column in unlisted if not _may_be_added_by_runoff(column)]
    if unmapped:
        _report_unmapped(source, unmapped, settings)
    left_to_recognise = set(unlisted) - set(unmapped)
    return [column for column in source.header if squash(column) in named or column in left_to_recognise]


def _may_be_added_by_runoff(column: str) -> bool:
    """A wide triangle gains columns such as "(origin)", and undated runs gain a valuation_date."""
    return column in ADDED_COLUMNS or column == "valuation_date"


def _report_unmapped(source: Source, columns: list[str], settings: Settings) -> None:
    """A column that may be money is an error. Any other column gets a warning."""
    values = InspectedTypes(source, settings).first_values
    possible_money = [
        column for column in columns if not values[column] or any(map(is_number, values[column]))
    ]
    if possible_money:
        raise InputError(
            f"{source.name} has the column {listing(map(repr, possible_money))}, which may be money "
            f"and is not in {settings.mapping}."
        )
    message = f"The column {listing(map(repr, columns))} is not in the mapping, and was not read."
    source.findings.append(Finding("warning", "column_not_mapped", message))


def check_all_used(findings: list[Finding], settings: Settings) -> None:
    unused_money = [finding for finding in findings if finding.code == "money_not_used"]
    if unused_money and settings.mapping:
        raise InputError(
            f"{settings.mapping}: {unused_money[0].message} If it does not, list it under columns.{OTHERS}."
        )
