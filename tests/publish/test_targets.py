"""Dev, CI and prod: what is rendered, what is read, and which builds are only dry runs."""

import pytest
from pytest import approx

from books import SMALL, published, triangle
from projects import write_files
from quick_build import Marts
from runoff.errors import InputError
from runoff.project import Project

OVERRIDE = "method,delay,factor,reason\npaid_chain_ladder,1,1.2,Picked"


@pytest.mark.slow
def test_a_build_on_another_target_publishes_nothing(build, tmp_path):
    build(triangle(SMALL), out=tmp_path, until="publish", target="prod")
    before = (tmp_path / "reserves.duckdb").read_bytes()
    dry_run = build(
        triangle([[1, 2, 3], [1, 2], [1]]), out=tmp_path, until="publish", target="dev", final="Mine"
    )
    assert "belongs to 'prod'" in dry_run.notice and (tmp_path / "reserves.duckdb").read_bytes() == before
    build(triangle(SMALL), out=tmp_path, until="publish", target="live", publish_target="live")
    assert published(tmp_path, "select target from runs order by run_number") == [("prod",), ("live",)]


def test_settings_render_target_var_and_env_var(tmp_path, monkeypatch):
    project = """
name: own
profile: own
vars:
  rate: 0.03
  runoff:
    out: "output/{{ target.name }}"
    discount_rate: "{{ var('rate') }}"
    backtests: "{{ env_var('TESTS') | as_number }}"
    simulations: "{{ 100 if target.name == 'prod' else 0 }}"
"""
    write_files(
        tmp_path,
        {"dbt_project.yml": project, "profiles.yml": "own: {target: dev, outputs: {dev: {type: duckdb}}}"},
    )
    with pytest.raises(InputError, match="environment variable TESTS"):
        Project(tmp_path).settings({}, tmp_path)
    monkeypatch.setenv("TESTS", "2")
    usual = Project(tmp_path).settings({}, tmp_path)
    assert (usual.out, usual.discount_rate, usual.backtests, usual.simulations) == (
        str(tmp_path / "output" / "dev"),
        0.03,
        2,
        0,
    )
    prod = Project(tmp_path).settings({}, tmp_path, {"rate": 0.05}, {"name": "prod"})
    assert (prod.out, prod.discount_rate, prod.simulations) == (str(tmp_path / "output" / "prod"), 0.05, 100)


@pytest.mark.parametrize(
    ("path", "reserve"), [("data/factor_overrides.csv", 300), ("seeds/reserving/factor_overrides.csv", 225)]
)
def test_a_seed_elsewhere_is_read_or_warned_of(tmp_path, path, reserve):
    files = {
        "dbt_project.yml": "name: own\nseed-paths: [seeds, data]",
        "paid.csv": triangle(SMALL).to_csv(index=False),
    }
    write_files(tmp_path, files | {path: OVERRIDE})
    marts = Marts(tmp_path, tmp_path / "output", {"input": tmp_path / "paid.csv"})
    assert marts.reserve("paid_chain_ladder") == approx(reserve)
    assert marts.one("select count(*) from findings where code = 'seed_not_read'") == (reserve == 225)
