"""A rerun values only what changed, on any number of cores, and never shows a stale figure."""

import shutil
from collections import Counter
from dataclasses import dataclass, field

import loky
import numpy as np
import pandas as pd
import pytest

from books import SMALL, awkward_history, triangle
from runoff import workers
from runoff.assumptions import Assumptions
from runoff.project.catalog import marts as catalog
from runoff.settings import Settings
from runoff.valuation import batches, whole_book
from runoff.valuation.book.cells import CELL_MODELS
from runoff.valuation.selection import history

SEGMENTS = ["a", "b", "c"]
BOOK = pd.concat(
    [awkward_history(seed, name, 70, 36) for seed, name in enumerate(SEGMENTS)], ignore_index=True
)
OF_THE_RUN = {"runs", "reserve_history", "cash_flow_history", "expected_payments", "ultimate_history"}
OF_THE_RUN |= {"booked_history", "claims_development"}
# Each table's header, and a row that is filled with a segment and a random number near 1.
JUDGEMENT = {
    "factor_overrides": ("segment,method,delay,factor", "{segment},paid_chain_ladder,0,{x}"),
    "selected_ultimates": ("segment,origin,ultimate", "{segment},2023,{large}"),
    "adjustments": ("segment,kind,amount", "{segment},best_estimate,{limit}"),
    "state_overrides": ("segment,ratio,value", "{segment},settle_ratio,{x}"),
    "exclusions": ("segment,claim_id", ",{claim}"),
    "cell_corrections": (
        "segment,basis,origin,delay,measure,amount",
        "{segment},accident,2022,0,paid,{large}",
    ),
    "selection_weights": ("segment,basis,origin,method,weight", "{segment},accident,2023,{method},1"),
    "exposures": ("segment,origin,exposure", "{segment},2023,{large}"),
    "inflation_index": ("segment,date,index", "{segment},2021-01-31,1,\n{segment},2024-12-31,{x}"),
    "yield_curve": ("years,rate", "1,{small}"),
    "method_variants": ("method,average,tail", "own,simple,{x}"),
    "treaties": ("segment,kind,share,retention,limit", "{segment},excess_of_loss,1,{limit},9000"),
}
SETTINGS = {
    "as_of": ["2024-09-30", "2024-12-31"],
    "backtests": [0, 1, 2],
    "claim_cap": [3000, 5000],
    "large_claim": [2500, 4000],
    "grain": ["month", "quarter"],
    "state_window": [12, 24],
    "state_min_claims": [5, 10],
    "state_projection": ["plain", "adjusted"],
    "tail": [1.05, "sherman"],
    "discount_rate": [0.02, 0.05],
    "future_inflation": [0.01, 0.06],
    "simulations": [0, 200],
    "seed": [1, 2],
}


@dataclass
class Project:
    claims: pd.DataFrame
    rows: dict = field(default_factory=dict)  # by table, then by segment
    settings: dict = field(default_factory=lambda: {"grain": "quarter", "backtests": 1})

    @property
    def seeds(self):
        return {
            table: f"{JUDGEMENT[table][0]},reason\n" + "".join(f"{row},Because\n" for row in rows.values())
            for table, rows in self.rows.items()
        }

    def change_claims(self, rng):
        claim = self.claims.claim_id == rng.choice(self.claims.claim_id)
        column = rng.choice(["paid_to_date", "case_reserve", "segment", "all"])
        if column == "all":
            self.claims = self.claims[~claim]
        else:
            self.claims = self.claims.copy()
            self.claims.loc[claim, column] = (
                rng.choice(SEGMENTS) if column == "segment" else self.claims[column][claim] * 2 + 0.01
            )
        self.rows.pop("exclusions", None)  # it may have named that claim

    def change_judgement(self, rng):
        table, segment, x = (
            rng.choice(list(JUDGEMENT)),
            rng.choice(SEGMENTS),
            round(rng.uniform(1.05, 1.5), 3),
        )
        if table == "yield_curve":  # only one of the two may be given
            self.settings.pop("discount_rate", None)
        template, rows = JUDGEMENT[table][1], self.rows.setdefault(table, {})
        key = segment if "{segment}" in template else None
        if key in rows and rng.random() < 0.4:
            del rows[key]
            return
        early = self.claims[pd.to_datetime(self.claims.valuation_date) < "2024"]
        rows[key] = template.format(
            segment=segment,
            x=x,
            small=round(x / 30, 4),
            large=round(x * 9000),
            limit=round(x * 2000),
            claim=rng.choice(early.claim_id),
            method=rng.choice(["paid_chain_ladder", "incurred_chain_ladder"]),
        )

    def change_settings(self, rng):
        name = str(rng.choice(list(SETTINGS)))
        if name == "discount_rate":
            self.rows.pop("yield_curve", None)
        others = [value for value in SETTINGS[name] if value != self.settings.get(name)]
        self.settings[name] = others[rng.integers(len(others))]


@pytest.fixture
def valued(monkeypatch):
    """The segments that each build valued."""
    found = []

    def in_batches(segments, room):
        found.append([segment.name for segment in segments])
        return batches.in_batches(segments, room)

    monkeypatch.setattr(whole_book, "in_batches", in_batches)
    return found


def figures(marts):
    frames = {name: marts.frame(f"from {name}") for name in sorted(set(catalog()) - OF_THE_RUN)}
    for name, frame in frames.items():
        amounts = list(frame.select_dtypes(float))
        order = (
            frame.round(dict.fromkeys(amounts, 4)).sort_values([*frame.columns.drop(amounts), *amounts]).index
        )
        frames[name] = frame.loc[order].reset_index(drop=True)
    return frames


def assert_same(ours, theirs, **tolerance):
    for name, frame in ours.items():
        pd.testing.assert_frame_equal(
            frame, theirs[name], obj=name, **(tolerance or {"rtol": 1e-9, "atol": 1e-6})
        )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_after_any_changes_a_rerun_equals_a_fresh_run(build, tmp_path, valued, seed):
    rng, project, out, reused = np.random.default_rng(seed), Project(BOOK), tmp_path / "output", 0
    build(project.claims, out=out, until="publish", **project.settings)
    for step in range(6):
        changes = [project.change_claims, project.change_judgement, project.change_settings]
        for change in [changes[step % 3], *rng.choice(changes[:2], rng.integers(2))]:
            change(rng)
        # The fresh run has the same history, and nothing to reuse.
        uncached_out = shutil.copytree(
            out, tmp_path / f"fresh{step}", ignore=shutil.ignore_patterns(".runoff")
        )
        fresh = figures(build(project.claims, project.seeds, out=uncached_out, **project.settings))
        assert valued[-1] == SEGMENTS
        rerun = build(project.claims, project.seeds, out=out, **project.settings)
        assert_same(figures(rerun), fresh)
        reused += len(SEGMENTS) - len(valued[-1])
        if rng.random() < 0.4:
            rerun.publish()
    assert reused >= 3


def test_only_the_segment_that_changed_is_valued_again(build, tmp_path, valued):
    def run(claims, seeds=None, **settings):
        build(claims, seeds, out=tmp_path, until="valuation", grain="quarter", backtests=0, **settings)
        return valued[-1]

    override = {"state_overrides": "segment,ratio,value,reason\nb,settle_ratio,1.2,Awards"}
    assert run(BOOK) == SEGMENTS
    assert run(BOOK, correlation=0.1) == []
    assert run(BOOK, override) == ["b"]
    a_penny_more = BOOK.assign(paid_to_date=BOOK.paid_to_date + 0.01 * (BOOK.claim_id == "c7"))
    assert run(a_penny_more, override) == ["c"]
    assert run(a_penny_more, override, state_window=24) == SEGMENTS


def test_other_code_or_a_damaged_result_is_not_reused(build, tmp_path, valued):
    marts = build(triangle(SMALL), out=tmp_path, until="valuation")
    folder = tmp_path / ".runoff" / "segments"
    (cached_file,) = folder.iterdir()
    content = bytearray(cached_file.read_bytes())
    content[len(content) // 2] ^= 1
    cached_file.write_bytes(content)
    assert build(triangle(SMALL), out=tmp_path).reserve("paid_chain_ladder") == pytest.approx(225)

    models = {name: marts.table(name) for name in CELL_MODELS}
    valuation = whole_book.Valuation(models, Settings(out=str(tmp_path)), Assumptions(), None)
    for code in ("one release", "one release", "the next"):
        list(valuation.value_with_cache(code))
    assert valued == [["all"], ["all"], ["all"], [], ["all"]]
    assert len(list(folder.iterdir())) == 1


@pytest.mark.slow
def test_spawned_workers_give_the_figures_of_one_core(build, monkeypatch):
    monkeypatch.setattr(batches, "_LEAST_BATCH", 1)
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(loky, "cpu_count", lambda cores=cores: cores)
        found.append(figures(build(BOOK, backtests=1, simulations=200)))
        # A worker that was forked, or work that stayed in this process, would meet this.
        monkeypatch.setattr(history.History, "__init__", None)
    assert_same(*found, rtol=1e-12, atol=1e-8)


@pytest.mark.parametrize(
    ("limit", "count", "cells"), [("64GB", 16, 200_000), ("4GB", 3, 100_000), ("500MB", 1, 60_000)]
)
def test_workers_keep_within_what_duckdb_leaves(monkeypatch, limit, count, cells):
    """35% of 4 GB, less the run's own 350 MB, is 350 each for three: 150 at rest, and 2 KB a cell."""
    monkeypatch.setattr(loky, "cpu_count", lambda: 16)
    assert workers.capacity(Settings(memory_limit=limit)) == pytest.approx((count, cells))


def test_the_book_is_fitted_once_for_each_date(build, monkeypatch):
    fitted, fit_states = Counter(), history.fit_states

    def counted(book, *arguments, **options):
        fitted[book.triangles["accident"].valuation] += 1
        return fit_states(book, *arguments, **options)

    monkeypatch.setattr(history, "fit_states", counted)
    figures(build(awkward_history(1, "a", 200, 36), grain="quarter", simulations=200))
    assert fitted == {year * 12 + 11: 1 for year in (2022, 2023, 2024)}
