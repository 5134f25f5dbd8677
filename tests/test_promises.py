"""What was written against, or stored by, a release still works. The release's own code makes it."""

import json
import os
import re
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pytest
import yaml
from pytest import approx

from bench.portfolios import schedule_p
from books import awkward_history, cells_of, published, runoff
from mappings import EXPORTS
from runoff.project.catalog import marts as catalog
from runoff.project.folders import ROOT, SAMPLE_BOOK
from runoff.sql_text import identifier
from runoff.workbench import saving

pytestmark = pytest.mark.slow

RELEASES = {
    "bace25e": 1,
    "e448cc8": 2,
    "d418dc9": 3,
}  # and the format of the history and the cells that each wrote
# These name the run, its files or its version.
OF_ONE_RUN = ("run_id", "run_at", "version", "settings", "input_hashes", "target")
HISTORY = awkward_history(1, "a", claims=300)
SEEDS = {
    "exclusions": "segment,basis,method,origin,delay,valuation_date,reason\na,accident,,2022,0,,First year",
    "factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,tail,1.05,Still open",
    "state_overrides": "ratio,delay,to_delay,value,reason\nsettle_ratio,3,9,1.2,Awards",
}
# Run under each version: its settings and flags, and its public Python with each parameter.
INTERFACE = """
import dataclasses, importlib, inspect, json, pkgutil
import runoff.cli, runoff.methods, runoff.settings

found = {f"setting {field.name}": [] for field in dataclasses.fields(runoff.settings.Settings)}
for name, command in runoff.cli._parser()._subparsers._group_actions[0].choices.items():
    found |= {f"{name} {flag}": [] for action in command._actions for flag in action.option_strings}
modules = [f"runoff.methods.{module.name}" for module in pkgutil.iter_modules(runoff.methods.__path__)]
notebook = ["runoff.notebook"] if importlib.util.find_spec("runoff.notebook") else []
for module in [*modules, "runoff.simulate", *notebook]:
    for name, thing in vars(importlib.import_module(module)).items():
        if module in notebook and name not in ("read_build", "value"):
            continue
        if name.isupper() and name[0] != "_":
            found[f"{module}.{name}"] = []
        elif name[0] != "_" and getattr(thing, "__module__", None) == module:
            members = vars(thing).items() if inspect.isclass(thing) else []
            for path, member in [(name, thing), *((f"{name}.{n}", m) for n, m in members if n[0] != "_")]:
                given = inspect.signature(member).parameters.values() if callable(member) else []
                found[f"{module}.{path}"] = [(p.name, p.default is not p.empty) for p in given]
print(json.dumps(found))
"""


# A notebook, run under each version on the same build.
NOTEBOOK = """
import json
from runoff.notebook import read_build, value

tables = value(read_build(), settings={"discount_rate": 0.03})
print(json.dumps({name: rows.dtypes.astype(str).to_dict() for name, rows in tables.items()}))
"""
# A save that stops after its journal is written.
CUT_SHORT = """
from pathlib import Path
from runoff.workbench import saving

saving.finish = lambda *_: None
saving.save(Path("seeds"), {Path("seeds/exclusions.csv"): (None, b"origin,reason\\n2022,Caf\\xc3\\xa9\\n")})
"""


class Release:
    def __init__(self, commit, folder):
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip(f"release {commit} is not in this clone's history")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        self.folder, self.format = folder, RELEASES[commit]
        assert self.python("-c", "import runoff; print(runoff.__file__)").startswith(str(folder))

    def python(self, *arguments, cwd=None):
        environment = os.environ | {"PYTHONPATH": str(self.folder / "python")}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, cwd=cwd or self.folder, env=environment, text=True)


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    return Release(request.param, tmp_path_factory.mktemp("release"))


def test_its_settings_flags_functions_and_arguments_remain(release):
    then = json.loads(release.python("-c", INTERFACE))
    now = json.loads(subprocess.check_output([sys.executable, "-c", INTERFACE]))
    assert len(then) > 150 and set(then) - set(now) == set()
    for name, parameters in then.items():
        existing, added = now[name][: len(parameters)], now[name][len(parameters) :]
        assert existing == parameters and all(has_default for _, has_default in added), name


def test_every_mart_column_remains_in_its_place(release):
    for mart in yaml.safe_load((release.folder / "models" / "marts" / "marts.yml").read_text())["models"]:
        then = [(column["name"], column["data_type"]) for column in mart["columns"]]
        now = [(column.name, column.data_type) for column in catalog()[mart["name"]].columns]
        assert now[: len(then)] == then


def test_its_project_seeds_and_history_work_unchanged(release, tmp_path):
    release.python("-m", "runoff", "init", tmp_path)
    HISTORY.to_csv(tmp_path / "claims.csv", index=False)
    for table, text in SEEDS.items():
        (tmp_path / "seeds" / f"{table}.csv").write_text(text)
    run = ["run", "claims.csv", "--quiet", "--set", "backtests=1", "--as-of", "2023-12-31"]
    out = tmp_path / "output"
    release.python("-m", "runoff", *run, cwd=tmp_path)
    tables = ["runs", "reserve_history", "cash_flow_history", *["expected_payments"] * (release.format > 1)]
    tables += ["booked_history"] * (release.format > 2)
    stored = [f"from {table} order by all" for table in tables]
    before = [published(out, query) for query in stored]
    opening = published(out, "select sum(reserve) from reserve_summary")[0][0]

    if (release.folder / "python" / "runoff" / "notebook.py").exists():
        then = json.loads(release.python("-c", NOTEBOOK, cwd=tmp_path))
        now = json.loads(subprocess.check_output([sys.executable, "-c", NOTEBOOK], cwd=tmp_path))
        assert len(then) > 20 and all(then[name].items() <= now[name].items() for name in then)

    result = runoff(*run[:-1], "2024-06-30", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for query, rows in zip(stored, before, strict=True):
        assert set(rows) < {row[: len(rows[0])] for row in published(out, query)}
    assert published(out, "select format_version, is_final from runs order by run_number") == [
        (release.format, False),
        (3, False),
    ]
    assert published(out, "select max(abs(change_from_judgement)) from roll_forward") == [(0,)]
    assert published(out, "select count(*) from assumptions") == [(len(SEEDS),)]
    year_end = "select sum(ultimate - paid), sum(net_ultimate - net_paid) from claims_development"
    assert published(out, year_end) == [approx((opening, opening))]
    query = "select sum(opening_reserve) from roll_forward where basis = 'accident'"
    assert published(out, query) == [(approx(opening),)]

    dbt = [
        sys.executable,
        "-c",
        "from dbt.cli.main import cli; cli()",
        "build",
        "--vars",
        "{input: claims.csv, backtests: 0}",
    ]
    built = subprocess.run(dbt, cwd=tmp_path, capture_output=True, text=True)
    assert built.returncode == 0 and published(out, "select count(*) from runs") == [(3,)], built.stdout


def test_the_seeds_in_its_manual_give_the_same_figures(release, build, tmp_path):
    if release.format == 1:
        pytest.skip("its figures were corrected in the next release")
    manual = "".join(
        (release.folder / "docs" / f"{page}.md").read_text() for page in ("judgement", "booking")
    )
    seeds = dict(re.findall(r"```csv (\w+)\n(.*?)```", manual, re.DOTALL))
    if release.format == 2:
        del seeds["cell_corrections"]  # which it let into paid and case reserves
    release.python("-m", "runoff", "init", tmp_path)
    for table, text in seeds.items():
        (tmp_path / "seeds" / f"{table}.csv").write_text(text)
    release.python(
        "-m", "runoff", "run", "-q", "--set", "backtests=2", "--set", "simulations=0", cwd=tmp_path
    )
    ours = build(None, seeds, backtests=2)
    for mart in (
        "reserves",
        "development_factors",
        "backtest",
        "roll_forward",
        "claim_reserves",
        "net_reserves",
    ):
        with duckdb.connect(tmp_path / "output" / "reserves.duckdb", read_only=True) as con:
            then = con.sql(f"from marts.{mart} order by all").df()
        now = ours.frame(f"from {mart} order by all")[then.columns]
        now = (
            now[now.method.isin(then.method)].reset_index(drop=True) if "method" in now else now
        )  # some are new
        pd.testing.assert_frame_equal(now, then, obj=mart, rtol=1e-7, atol=1e-4)


def test_its_exported_cells_load(release, build):
    with duckdb.connect() as con:
        con.register("claims", HISTORY)
        sql = release.python("-m", "runoff", "export-sql", "--dialect", "duckdb")
        cells = con.sql(sql).df().convert_dtypes()
    loaded = build(cells)
    assert cells_of(loaded) == cells_of(build(HISTORY))
    assert ("nil_rate" in loaded.column("select diagnostic from diagnostics")) == (release.format > 1)


def test_a_save_that_it_cut_short_is_finished(release, tmp_path):
    if not (release.folder / "python" / "runoff" / "workbench").exists():
        pytest.skip("it had no workbench")
    release.python("-c", CUT_SHORT, cwd=tmp_path)
    seed = tmp_path / "seeds" / "exclusions.csv"
    assert not seed.exists() and saving.finish(seed.parent, {seed}) == [seed]
    assert seed.read_text("utf-8") == "origin,reason\n2022,Café\n"


def test_its_mapping_and_its_signed_valuation_still_stand(release, tmp_path):
    if release.format < 3:
        pytest.skip("it had no mappings, and archived nothing")
    release.python("-m", "runoff", "init", tmp_path)
    shutil.copy(EXPORTS / "german_history.csv", tmp_path)
    release.python("-m", "runoff", "map", "german_history.csv", "--to", "mapping.yml", cwd=tmp_path)
    mapping = tmp_path / "mapping.yml"
    answered, questions = re.subn(r'(?m)(?<=: )"\?"', "Sparte", mapping.read_text("utf-8"))
    assert questions == 1
    mapping.write_text(answered, "utf-8")
    segments = pd.read_csv(
        tmp_path / "german_history.csv", sep=None, engine="python", encoding="latin-1"
    ).Sparte.unique()
    seeds = {
        "factor_overrides": SEEDS["factor_overrides"],
        "correlations": "segment_a,segment_b,correlation\n{},{},0.25".format(*segments),
        "treaties": "kind,share\nquota_share,25%",
        "adjustments": "kind,amount,reason\nmargin,5000,The board's",
    }
    for table, text in seeds.items():
        (tmp_path / "seeds" / f"{table}.csv").write_text(text)
    run = ["run", "--mapping", "mapping.yml", "--set", "backtests=1", "--as-of"]
    release.python("-m", "runoff", *run, "2024-06-30", "--final", "Agreed", cwd=tmp_path)
    out = tmp_path / "output"
    ((signed,),) = published(out, "select sum(booked_reserve) from booked_reserves")
    archived = {path: path.read_bytes() for path in (out / "valuations").rglob("*.*")}

    verified = runoff("verify", "2024-06-30", cwd=tmp_path)
    assert verified.returncode == 0 and f"{signed:,.2f}" in verified.stdout, verified.stdout + verified.stderr
    repeated = runoff(*run, "2024-06-30", cwd=tmp_path)
    assert repeated.returncode == 0 and "Nothing has changed" in repeated.stdout, repeated.stderr
    year_end = runoff(*run, "2024-12-31", cwd=tmp_path)
    assert year_end.returncode == 0, year_end.stderr
    # The file's own totals, from exports/expected.csv.
    totals = published(out, "select sum(paid), sum(case_reserve) from reserve_summary")
    assert totals == [approx((1216780.96, 488621.45))]
    assert published(out, "select sum(opening_booked) from booked_roll_forward") == [(approx(signed),)]
    assert published(out, "select distinct status from judgement_changes") == [("unchanged",)]
    assert len(archived) > 5 and all(path.read_bytes() == content for path, content in archived.items())


@pytest.fixture(scope="module")
def last_release(tmp_path_factory):
    return Release(list(RELEASES)[-1], tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize("book", ["sample", "splice_5", "lossrx", "schedule_p"])
def test_every_mart_is_as_the_last_release_gave_it(last_release, build, request, tmp_path, book):
    settings = {"simulations": 1000}
    if book == "sample":
        settings["input"] = SAMPLE_BOOK
    elif book == "schedule_p":
        settings |= {"input": tmp_path / "clrd.csv", "simulations": 100}
        schedule_p("clrd").to_csv(settings["input"], index=False)
    else:
        settings["input"] = request.getfixturevalue("shared") / f"{book}.csv.gz"
        settings |= {"as_of": "1999-12-31"} if book == "splice_5" else {}
    options = [f"--set={name}={value}" for name, value in settings.items()]
    last_release.python("-m", "runoff", "run", "--quiet", "--out", tmp_path / "then", *options)
    ours = build(settings.pop("input"), **settings)

    with duckdb.connect(tmp_path / "then" / "reserves.duckdb", read_only=True) as con:
        names = [name for (name,) in con.sql("select table_name from duckdb_tables()").fetchall()]
        assert len(names) > 50
        for name in names:
            columns = [column for column in con.table(f"marts.{name}").columns if column not in OF_ONE_RUN]
            if name == "claims_development":
                columns.remove("source")  # it names the run
            keys = [key for key in catalog()[name].keys if key in columns]
            order = ", ".join(map(identifier, keys + columns))
            query = f"select {', '.join(map(identifier, columns))} from {name} order by {order}"
            then = con.execute(f"use marts; {query}").df()
            pd.testing.assert_frame_equal(ours.frame(query), then, obj=name, rtol=1e-9, atol=1e-5)
