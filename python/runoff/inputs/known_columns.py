"""Under a mapping, the input is read as the mapping says, and money that it does not know stops the run."""

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.mapping import OTHERS, columns_named
from runoff.inputs.sources import InspectedTypes, Source
from runoff.reading import is_number, squash
from runoff.settings import Settings


def to_read(source: Source, settings: Settings) -> list[str]:
    """The columns that have a role, or whose names may give them one."""
    if OTHERS not in settings.columns:
        return source.header
    named = {*map(squash, columns_named(source.header, settings.columns)), *map(squash, settings.report_by)}
    known = named | set(map(squash, settings.columns[OTHERS]))
    unknown = [own for own in source.header if squash(own) not in known]
    new = [own for own in unknown if settings.mapping and not own.startswith("(") and own != "valuation_date"]
    values = InspectedTypes(source, settings).first_values if new else {}
    if amounts := [own for own in new if not values[own] or any(map(is_number, values[own]))]:
        raise InputError(
            f"{source.name} has the column {listing(map(repr, amounts))}, which may be money "
            f"and is not in {settings.mapping}."
        )
    if new:
        message = f"The column {listing(map(repr, new))} is not in the mapping, and was not read."
        source.findings.append(Finding("warning", "column_not_mapped", message))
    return [own for own in source.header if squash(own) in named or (own in unknown and own not in new)]


def check_all_used(findings: list[Finding], settings: Settings) -> None:
    for finding in (own for own in findings if settings.mapping and own.code == "money_not_used"):
        raise InputError(
            f"{settings.mapping}: {finding.message} If it does not, list it under columns.{OTHERS}."
        )
