"""The docs say what the product does. test_command_line.py runs their queries."""

import pkgutil
import re
from dataclasses import fields
from types import ModuleType

import pytest
from pytest import approx

from books import SMALL, published, runoff, triangle
from runoff.assumptions import TABLES, Assumptions
from runoff.generate import derived_files
from runoff.project.folders import ROOT
from runoff.settings import Settings
from runoff.valuation.triangle_methods import declared_methods

DOCS = ROOT / "docs"


def test_the_derived_files_are_current():
    files = derived_files()
    assert len(files) == 4
    for path, text in files.items():
        assert path.read_text() == text, f"{path.name}: run `make generate`"
    for name, table in TABLES.items():
        assert (ROOT / "seeds" / f"{name}.csv").read_bytes().startswith(table.empty_seed)


def test_every_setting_is_described():
    first_cells = re.findall(r"^\| `(\w+)` \|", (DOCS / "settings.md").read_text(), re.MULTILINE)
    assert set(first_cells) == {field.name for field in fields(Settings)}


@pytest.mark.slow
def test_every_example_of_judgement_works_on_the_sample_book(build, tmp_path):
    text = (DOCS / "judgement.md").read_text() + (DOCS / "booking.md").read_text()
    seeds = dict(re.findall(r"```csv (\w+)\n(.*?)```", text, re.DOTALL))
    assert seeds.keys() == TABLES.keys()
    build(None, seeds, out=tmp_path, until="publish", backtests=2)
    rows = sum(len(text.splitlines()) - 1 for text in seeds.values())
    assert published(tmp_path, "select count(*) from assumptions") == [(rows,)]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_worked_example_of_a_new_method(build, monkeypatch):
    """By itself. test_declarations.py adds it to a copy of Runoff, with its setting and its table."""
    (code,) = re.findall(
        r"```python \S+/additive.py\n(.*?)```", (DOCS / "development.md").read_text(), re.DOTALL
    )
    additive = ModuleType("additive")
    exec(code, vars(additive))
    monkeypatch.setitem(declared_methods(), "additive", *additive.METHODS)
    monkeypatch.setattr(Settings, "additive_loading", 0.0, raising=False)
    monkeypatch.setattr(Assumptions, "additive_ratios", [], raising=False)
    marts = build(triangle(SMALL, premium=[200, 300, 400]))
    second, third = (50 + 100) / (200 + 300), 15 / 200
    assert marts.reserve("additive") == approx(300 * third + 400 * (second + third))
    assert "no premium" in build(triangle(SMALL)).one(
        "select message from findings where method = 'additive'"
    )


@pytest.mark.slow
def test_three_claims_from_rows_to_reserve(tmp_path):
    page = (DOCS / "three-claims.md").read_text()
    assert runoff("init", tmp_path, cwd=tmp_path).returncode == 0
    for name, text in re.findall(r"```csv (\S+)\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text)
    (command,) = re.findall(r"```sh\nrunoff (.*)", page)
    result = runoff(*command.split(), cwd=tmp_path)
    assert result.returncode == 0, result.stderr

    steps = re.findall(r"```sql\n(.*?)```\n\n(.*?\|)\n(?!\|)", page, re.DOTALL)
    assert len(steps) == page.count("```sql") == 5
    for query, table in steps:
        header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
        shown = [row[: len(header) - ("By hand" in header)] for row in rows]
        by_hand = [tuple(approx(float(cell)) if cell[0].isdigit() else cell for cell in row) for row in shown]
        assert published(tmp_path / "output", query) == by_hand


def test_the_three_claims_pass_through_what_the_page_names():
    places = re.findall(r"^\| `(\S+)` \|", (DOCS / "three-claims.md").read_text(), re.MULTILINE)
    assert len(places) > 12
    for place in places:
        assert (ROOT / place).is_file() if "/" in place else callable(pkgutil.resolve_name(f"runoff.{place}"))
