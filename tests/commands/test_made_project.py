"""A project made by `runoff init`, with seeds, models and tests of the user's own."""

from pathlib import Path

import pytest
from pytest import approx

from books import SMALL, published, runoff, triangle
from projects import dbt, write_files
from runoff.errors import InputError
from runoff.project import scaffold
from runoff.project.folders import Project

LOADED = """{{ config(tags=['runoff_publish'], materialized='table') }}
select sum(reserve * loading) as "Booked, loaded" from {{ ref('reserve_summary') }}, {{ ref('loadings') }}"""


@pytest.fixture
def made(tmp_path):
    scaffold.init(tmp_path)
    triangle(SMALL).to_csv(tmp_path / "paid.csv", index=False)
    return tmp_path


@pytest.mark.slow
def test_own_seeds_models_and_tests(made):
    write_files(
        made,
        {
            "seeds/loadings.csv": "loading\n1.2",
            "seeds/exclusions.csv": "Exclusions\n\norigin;delay;reason\n",  # not for `dbt seed`
            "models/loaded.sql": LOADED,
            "models/checked.sql": "select * from {{ ref('loaded') }}",
            "tests/affordable.sql": """from {{ ref('checked') }} where "Booked, loaded" > 300""",
        },
    )
    result, out = runoff("run", "paid.csv", cwd=made), made / "output"
    assert result.returncode == 0 and "not read" not in result.stdout, result.stderr
    assert published(out, "from loaded") == [(approx(270),)] and (out / "parquet" / "loaded.parquet").exists()
    assert dbt("test", cwd=made).returncode == 0
    shown = dbt("show", "--inline", "select sum(reserve)::int from {{ ref('reserve_summary') }}", cwd=made)
    assert " 225 " in shown.stdout

    result = runoff("run", "paid.csv", "--set", "tail=1.2", cwd=made)
    assert result.returncode == 1 and "affordable" in result.stderr
    assert published(out, "select count(*) from runs") == [(1,)]

    stale = dbt("run", "--select", "publish", "--vars", "{input: paid.csv}", cwd=made)
    assert stale.returncode == 1 and "built with another tail" in stale.stdout


@pytest.mark.slow
def test_a_project_that_lost_its_package_fails_loudly(made):
    (made / "dbt_packages" / "runoff").unlink()
    result = dbt("build", "--quiet", cwd=made)
    assert result.returncode != 0 and "runoff init ." in result.stdout


def test_copied_models_never_go_stale(tmp_path, monkeypatch):
    def not_allowed(*_, **__):
        raise OSError("as on Windows")

    monkeypatch.setattr(Path, "symlink_to", not_allowed)
    scaffold.init(tmp_path)
    project = Project(tmp_path)
    (project.package / "models" / "marts" / "reserves.sql").write_text("-- of an older release")
    with pytest.raises(InputError, match="not those of the installed Runoff"):
        scaffold.check_models(project)
    scaffold.link_models(project)
    scaffold.check_models(project)


def test_init_again_brings_a_later_releases_tables_and_hides_them_from_dbt(made):
    (made / "seeds" / "treaties.csv").unlink()
    (made / ".dbtignore").write_text("drafts/")
    assert scaffold.init(made) == [made / "seeds" / "treaties.csv"]
    assert (made / ".dbtignore").read_text() == "drafts/\nseeds/treaties.csv\n"


def test_whose_vars_are_whose(made):
    text = (made / "dbt_project.yml").read_text()
    (made / "dbt_project.yml").write_text(
        text.replace("vars:", "vars:\n  region: north\n  tail: 1.1\n  last_nn: 3")
    )
    project = Project(made)
    assert project.settings({}, made).tail == 1.1
    assert project.options({"region": "south", "budget": 1, "as_of": "2024-12-31"}) == {"as_of": "2024-12-31"}
    assert ["last_nn" in warning.message for warning in project.ignored_vars({"budget": 1})] == [True]
    with pytest.raises(InputError, match="Did you mean 'discount_rate'"):
        project.settings(project.options({"discount_rte": 0.03}), made)
