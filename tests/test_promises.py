"""What was written against, or stored by, a release still works. The release's own code makes it."""

import json
import os
import re
import subprocess
import sys

import duckdb
import pandas as pd
import pytest
import yaml
from pytest import approx

from books import awkward_history, cells_of, published, runoff
from runoff.project.catalog import marts as catalog
from runoff.project.folders import ROOT
from runoff.workbench import saving

RELEASES = {"bace25e": 1, "e448cc8": 2}  # and the format of the history and the cells that each wrote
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
            for path, own in [(name, thing), *((f"{name}.{n}", m) for n, m in members if n[0] != "_")]:
                given = inspect.signature(own).parameters.values() if callable(own) else []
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
        kept, added = now[name][: len(parameters)], now[name][len(parameters) :]
        assert kept == parameters and all(has_default for _, has_default in added), name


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
