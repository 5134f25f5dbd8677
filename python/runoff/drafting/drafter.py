"""From an input, and any answers given before, to a draft of its mapping."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from runoff.drafting import claim_amounts, claim_codes, claim_keys, layouts, proofs, triangle_terms
from runoff.drafting.draft import Draft
from runoff.drafting.profile import Profile
from runoff.drafting.written import as_yaml
from runoff.errors import InputError
from runoff.inputs import local_connection, reading
from runoff.inputs.mapping import MONEY, OTHERS, columns_named, labels, lacks_dates, named_for, stated_money
from runoff.inputs.sources import Source, add_run_dates
from runoff.inputs.sources import wide_triangles as wide
from runoff.mapping_file import NONE, Key, MappingFile, Value, is_open
from runoff.moving import write_whole
from runoff.project import Project
from runoff.reading import find_files
from runoff.settings import Settings

_OF_READING = (
    "shape table sheet query where tables columns statuses transaction_types reserve_lines date_order "
    "decimal_mark encoding measure development_start"
).split()


def mapping_path(settings: Settings, project: Project) -> Path:
    folder = Path.cwd() if project.is_runoff else project.folder
    return Path(
        settings.mapping or folder / f"{Path(settings.input or 'input').name.partition('.')[0]}.mapping.yml"
    )


def drafted(base: Settings, path: Path, is_input_given: bool = True) -> Draft:
    """`base` is without the mapping, whose answers are kept if it exists."""
    earlier = _answers_in(path) if path.exists() else {}
    draft = Draft(base, _given_in(base) | {key: own for key, own in earlier.items() if not is_open(own)})
    draft.unfinished = {key: own for key, own in earlier.items() if is_open(own) and key[-1] in MONEY}
    kept = draft.answer("input")
    draft.values["input",] = str(base.input if is_input_given or not kept else path.parent / kept)
    if not base.input and not kept or base.engine != "duckdb" or draft.settings().input_model:
        raise InputError(
            "`runoff map` reads files. Give it a file or a folder, such as an export of that table."
        )
    files = find_files(str(draft.settings().input))
    with local_connection() as con, reading(files.name):
        source = layouts.one_table(con, files, draft)
        if _is_triangle(source, draft):
            _of_triangle(source, draft)
        else:
            _of_claims(source, draft)
    return draft


def save(draft: Draft, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, as_yaml(draft, path).encode())


def _given_in(base: Settings) -> dict[Key, Value]:
    values: dict[Key, Value] = {}
    for name in (own.name for own in fields(base) if own.name in _OF_READING):
        if isinstance(given := getattr(base, name), dict):
            values |= {(name, entry): NONE if own == [""] else own for entry, own in given.items()}
        elif given is not None:
            values[name,] = str(given)
    return values


def _answers_in(path: Path) -> dict[Key, Value]:
    values = MappingFile.read(path).values
    if str(values.get(("query",))).startswith(layouts.DRAFTED):
        del values["query",]
    return values


def _is_triangle(source: Source, draft: Draft) -> bool:
    if shape := draft.answer("shape"):
        return shape == "triangle"
    if wide.ACROSS in source.header or labels.is_wide(source.header):
        return True
    if any(named_for(role, source.header) for role in ("report_date", "accident_date", "status")):
        return False
    if named_for("origin", source.header) or named_for("development", source.header):
        return True
    if named_for("claim_id", source.header):
        return False
    dates = Profile.of(source, Draft(draft.base)).dates  # claims have some to the day
    return not any(own.dt.day.nunique() > 4 for _, own in dates.items())


def _of_triangle(source: Source, draft: Draft) -> None:
    draft.settle(("shape",), "triangle")
    if wide.ACROSS in source.header:
        triangle_terms.unnamed_sheets(cells := source.text_frame(None), source, draft)
        cells = cells[[wide.SHEET, wide.ORIGIN, wide.ACROSS, wide.AMOUNT]]
        draft.first_rows = [list(cells.columns), *cells.head(8).to_numpy().tolist()]
    else:
        profile = Profile.of(source, draft)
        triangle_terms.long_columns(profile, draft)
        _describe(profile, draft, None, list(profile.numbers.columns))
    if (intake := triangle_terms.terms(draft)) and not draft.questions:
        for role, own in intake.columns.items():
            if role != "amount" and set(own) <= set(draft.columns):
                draft.settle(("columns", role), own)
        draft.notes["shape",] = "; ".join(f"{name} is {words}" for name, words in intake.made_of.items())


def _describe(profile: Profile, draft: Draft, claims: "pd.Series[str] | None", money: list[str]) -> None:
    draft.columns = {name: profile.described(name, claims, name in money) for name in profile.texts.columns}
    draft.notes["columns",] = "Counts and dates are of the first rows." * profile.is_partial
    draft.first_rows = [list(profile.texts.columns), *profile.texts.head(8).fillna("").to_numpy().tolist()]


def _of_claims(source: Source, draft: Draft) -> None:
    settings = draft.settings()
    if layouts.DATED in source.header:
        draft.settle(("columns", "valuation_date"), layouts.DATED)
    elif lacks_dates(source.name, source.header, settings.columns, len(source.sheets) > 1):
        add_run_dates(source, settings)
    profile = Profile.of(source, draft)
    claim = claim_keys.claim_column(profile, draft)
    claims = profile.texts[claim].fillna("") if claim else None
    dated = claim_keys.row_date(profile, draft, claims)
    claim_keys.claim_dates(profile, draft, claims, dated)

    taken = {claim or "", *claim_keys.of_events(profile, draft, claims)}
    money = claim_amounts.money_columns(profile, claims, taken)
    codes = [own for own in profile.codes if own not in (*money, *taken)]
    fixed = [own for own in codes if claims is None or profile.is_constant(own, claims)]
    varying = [own for own in codes if claims is None or own not in fixed]
    rows = _in_order(profile, money, claims, dated)

    types = _amounts(profile, rows, money, varying)
    shape = draft.answer("shape")
    if dated and not {("columns", "valuation_date"), ("columns", "transaction_date")} & draft.values.keys():
        draft.settle(("columns", "transaction_date" if shape == "ledger" else "valuation_date"), dated)
    spoken_for = (*types, wide.SHEET, layouts.TABLE)
    # In a history, a status that never changes is today's, and says nothing of earlier dates.
    is_listing = claims is not None and not claims.duplicated().any()
    able = [own for own in (codes if shape == "ledger" or is_listing else varying) if own not in spoken_for]
    unnamed = [own for own in able if shape != "ledger" and profile.shareable(own, claims)]
    claim_codes.statuses(profile, able, _held(profile, rows), unnamed)
    if shape != "history" or not draft.answer("columns", "status"):
        claim_keys.close_date(profile, draft, dated)
    claim_codes.segment(profile, [own for own in fixed if own not in types])
    if shape != "history" and claims is not None:
        unused = [own for own in varying if own not in (*spoken_for, draft.answer("columns", "status"))]
        claim_codes.void_lines(profile, claims, unused, money)
    _parts(profile, rows)
    is_in_doubt = bool(draft.questions.keys() - {("columns", "segment")})
    if types and (is_in_doubt or not claim_amounts.as_named(profile, draft)):
        claim_codes.ask_of_reserve_lines(draft)

    _describe(profile, draft, claims, money)
    named = columns_named(source.header, draft.settings().columns)
    draft.values["columns", OTHERS] = [own for own in source.header if own not in named and own != wide.SHEET]


def _in_order(
    profile: Profile, money: list[str], claims: "pd.Series[str] | None", dated: str | None
) -> proofs.Rows | None:
    if claims is None or not dated:
        return None
    order = profile.dates[dated].dropna().sort_values(kind="stable").index
    return proofs.Rows(
        profile.numbers[money].fillna(0).loc[order], claims[order], profile.dates[dated][order]
    )


def _amounts(profile: Profile, rows: proofs.Rows | None, money: list[str], varying: list[str]) -> list[str]:
    """Gives the columns that may be the type of each line."""
    draft, header = profile.draft, profile.source.header
    if claim_amounts.is_answered(draft):
        amount = draft.answer("columns", "amount")
        claim_amounts.ask_again(draft, money)
        claim_amounts.ask_of_new(draft, header, money)
        return claim_codes.line_types(profile, rows, amount, varying) if amount else []
    named = claim_amounts.as_named(profile, draft)
    if named and claim_amounts.from_names(draft, named[1], header, money):
        draft.settle(("shape",), "ledger" if named[0] == "transactions" else "history")
        return []
    amounts = named_for("amount", header) if len(money) > 1 else money
    if varying and len(amounts) == 1 and not (rows and rows.are_snapshots):
        draft.settle(("shape",), "ledger")
        draft.settle(("columns", "amount"), amounts[0])
        claim_amounts.ask_of_new(draft, header, money)
        if sides := named_for("debit_credit", header):
            draft.settle(("columns", "debit_credit"), sides[0])
        return (
            claim_codes.line_types(profile, rows, amounts[0], [own for own in varying if own not in sides])
            + sides
        )
    claim_amounts.from_values(draft, rows, money)
    return []


def _held(profile: Profile, rows: proofs.Rows | None) -> "pd.Series[float] | None":
    """The case reserve on each row of a history, if the columns that make it are known."""
    draft = profile.draft
    if rows is None:
        return None
    formula = stated_money(profile.source.name, profile.source.header, draft.settings().columns).get(
        "case_reserve", {}
    )
    if not formula or not set(formula) <= set(rows.amounts) or draft.answer("shape") != "history":
        return None
    return rows.amounts[list(formula)] @ pd.Series(formula)


def _parts(profile: Profile, rows: proofs.Rows | None) -> None:
    """Claimants or coverages, whose balances are added up."""
    draft = profile.draft
    if named := named_for("claim_part", list(profile.texts.columns)):
        is_split = (
            rows is None
            or profile.texts[named].fillna("").agg("/".join, axis=1).groupby(rows.claims).nunique().max() > 1
        )
        if is_split:
            draft.settle(("columns", "claim_part"), named)
    elif (
        rows
        and draft.answer("shape") != "ledger"
        and rows.are_monthly
        and pd.DataFrame({0: rows.claims, 1: rows.dates}).duplicated().any()
    ):
        text = "A claim has several rows for one date. Which column tells its claimants or coverages apart?"
        others = [
            own
            for own in profile.texts.columns
            if own not in (*profile.dates, *rows.amounts) and not profile.is_constant(own, rows.claims)
        ]
        draft.ask(("columns", "claim_part"), text, [*others, NONE])
