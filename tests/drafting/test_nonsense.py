"""Books whose names say nothing, and files and mappings that are damaged."""

import contextlib
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mappings import EXPORTS, answer, draft_of, read
from runoff.errors import InputError
from runoff.mapping_file import NONE, OPEN, as_list

pytestmark = pytest.mark.slow

FORMS = ("history", "movements", "typed", "joined", "stacked")


def lines_of(rng, draws_down):
    """Simulated: a reserve, payments, a revision and for some a recovery, until the claim closes."""
    rows, today = [], pd.Timestamp("2024-12-31")
    for claim in range(int(rng.integers(60, 140))):
        happened = pd.Timestamp("2021-01-01") + pd.Timedelta(days=int(rng.integers(1380)))
        day = reported = happened + pd.Timedelta(days=int(rng.exponential(12)) % 60)
        held = round(rng.uniform(500, 9000), 2)
        claim_lines = [(day, "reserve", held, held)]
        for step in range(steps := int(rng.integers(2, 6))):
            day += pd.Timedelta(days=int(rng.integers(20, 150)))
            paid = round(held * rng.uniform(0.1, 0.6), 2)
            after = 0 if step + 1 == steps else round((held - paid) * rng.uniform(0.8, 1.6), 2)
            claim_lines += [
                (day, "payment", paid, after),
                (day, "reserve", round(after - held + paid * draws_down, 2), after),
            ]
            held = after
        claim_lines += [(day + pd.Timedelta(days=40), "recovery", round(paid / 2, 2), 0)] * (
            rng.random() < 0.15
        )
        keys = (f"K{claim * 7}", happened, reported, ["x", "y"][claim % 2])
        rows += [(*keys, *line) for line in claim_lines if line[0] <= today]
    return pd.DataFrame(
        rows, columns="claim_id accident_date report_date segment date kind amount held".split()
    )


def in_form(lines, form):
    """The tables, and the right answer to every question that could be asked of them."""
    keys = ["claim_id", "accident_date", "report_date", "segment"]
    truth = {role: role for role in keys} | {
        "valuation_date": "date",
        "transaction_date": "date",
        "shape": "ledger",
    }
    by_kind = pd.get_dummies(lines.kind).mul(lines.amount, axis=0)
    if form == "history":
        rows = lines[keys].assign(date=lines.date + pd.offsets.MonthEnd(0), held=lines.held)
        rows["paid"] = (by_kind.payment - by_kind.recovery).groupby(lines.claim_id).cumsum().round(2)
        rows = rows.drop_duplicates(["claim_id", "date"], keep="last")
        rows = rows.assign(
            state=np.where(rows.held > 0, "open", "closed"), whole=(rows.paid + rows.held).round(2)
        )
        return [rows], truth | {
            "shape": "history",
            "paid_to_date": "paid",
            "case_reserve": "held",
            "status": "state",
        }
    if form == "typed":
        return [lines.drop(columns="held")], truth | {"amount": "amount", "transaction_type": "kind"}
    if form == "stacked":
        tables = [of_kind.drop(columns=["held", "kind"]) for _, of_kind in lines.groupby("kind")]
        return tables, truth | {"amount": "amount", "transaction_type": "(sheet)"}
    truth |= {"paid_amount": "payment -recovery", "reserve_change": "reserve"}
    rows = pd.concat([lines[[*keys, "date"]], by_kind], axis=1)
    if form == "movements":
        return [rows], truth
    return [rows[keys].drop_duplicates(), rows.drop(columns=keys[1:])], truth


@pytest.mark.parametrize("seed", range(15))
def test_what_is_proposed_unasked_is_never_wrong(tmp_path, seed):
    rng, form = np.random.default_rng(seed), FORMS[seed % 5]
    draws_down = bool(rng.integers(2))
    lines = lines_of(rng, draws_down)
    tables, truth = in_form(lines, form)
    words = {*"payment recovery reserve open closed".split(), *(name for table in tables for name in table)}
    alias = {word: "Q" + "".join(rng.choice(list("bfghjkqvwxz"), 6)) for word in sorted(words)} | {
        "(sheet)": "(sheet)"
    }
    (folder := tmp_path / "extract").mkdir()
    for name, rows in zip(("payment", "recovery", "reserve"), tables, strict=False):
        rows = rows.replace({"kind": alias, "state": alias}).rename(columns=alias)
        rows[rng.permutation(rows.columns) if form != "stacked" else rows.columns].to_csv(
            folder / f"{alias[name]}.csv", index=False
        )

    def right(key):
        if key[0] in ("statuses", "transaction_types"):
            meanings = ("open", "closed") if key[0] == "statuses" else ("payment", "recovery", "reserve")
            return [next((word for word in meanings if alias[word] == key[1]), NONE)]
        if key[0] == "columns" and key[1] in truth:
            return ["-" * term.startswith("-") + alias[term.lstrip("-")] for term in truth[key[1]].split()]
        return [
            {
                "shape": truth["shape"],
                "reserve_lines": "incurred" if draws_down else "change",
                "tables": "read",
            }.get(key[0], NONE)
        ]

    draft = draft_of(folder, path := tmp_path / "mapping.yml")
    proposed = {
        key: as_list(value)
        for key, value in draft.values.items()
        if key[0] not in ("input", "query") and key[-1] != "others"
    }
    for key, terms in proposed.items():
        assert set(terms) - {OPEN} <= set(right(key)) and (OPEN in terms or terms == right(key)), key
    assert not {"claim_id", "accident_date", "report_date", "shape"} & {key[-1] for key in draft.questions}

    def typed(key):
        return (
            " + ".join(term for term in right(key) if term not in proposed[key]).replace("+ -", "- ") or NONE
        )

    answer(path, draft, typed)
    totals, _ = read(mapping=path)
    amounts = lines.groupby("kind").amount.sum()
    assert totals == approx(
        {
            "paid": amounts.payment - amounts.recovery,
            "case_reserve": lines.groupby("claim_id").held.last().sum(),
        }
    )


def damaged(content, rng):
    lines = content.split(b"\n")
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(lines), rng.choice([2, 60]))))
        cut = int(rng.integers(len(lines[at]) + 1))
        junk = [
            b"",
            b",",
            b'"',
            b": ",
            b"\x00",
            b"\xff",
            b"[",
            b"&a ",
            b"*a",
            b"\t",
            b"?",
            b"-",
            b"1e999",
            b"'",
            b" + ",
        ]
        lines[at : at + 1] = [
            [],
            [lines[at]] * 2,
            [lines[at][:cut]],
            [lines[at][:cut] + junk[rng.integers(len(junk))] + lines[at][cut + int(rng.integers(4)) :]],
        ][rng.choice(4, p=[0.15, 0.15, 0.1, 0.6])]
    return b"\n".join(lines[: None if rng.random() < 0.9 else rng.integers(1, 4)])


@pytest.mark.parametrize(
    "name", ["coded_ledger.csv", "no_status.csv", "origins_across.csv", "schedule_p_part_3.csv"]
)
def test_damage_gives_a_reading_or_an_error(tmp_path, name, seed=0, rounds=10):
    rng, given, path = (
        np.random.default_rng(seed),
        shutil.copyfile(EXPORTS / name, tmp_path / name),
        tmp_path / "mapping.yml",
    )
    answer(path, draft_of(given, path), {"SB": "recovery"})
    whole, refused = {file: file.read_bytes() for file in (given, path)}, 0
    for turn in range(rounds):
        for file, content in whole.items():
            file.write_bytes(damaged(content, rng) if (file == path) == turn % 2 else content)
        try:
            read(mapping=path)
        except InputError as error:
            refused += 1
            assert str(error)
        with contextlib.suppress(InputError):
            draft_of(given, path if turn % 2 else tmp_path / f"{turn}.yml")
    assert refused
