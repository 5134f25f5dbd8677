"""The docs say what the product does. test_command_line.py runs their queries."""

import re
from dataclasses import fields
from types import ModuleType

from pytest import approx

from books import SMALL, published, triangle
from runoff.assumptions import TABLES
from runoff.project.folders import ROOT
from runoff.publish.catalog import reference
from runoff.settings import Settings
from runoff.valuation.triangle_methods import registry

DOCS = ROOT / "docs"


def test_the_marts_reference_is_current():
    assert (DOCS / "marts.md").read_text() == reference() + "\n", "run `make docs`"


def test_every_setting_is_described():
    first_cells = re.findall(r"^\| (`\w+`(?:, `\w+`)*) \|", (DOCS / "settings.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(first_cells))) == {field.name for field in fields(Settings)}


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
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "development.md").read_text(), re.DOTALL)
    additive = ModuleType("additive")
    exec(code, vars(additive))
    monkeypatch.setattr(registry, "METHODS", [*registry.METHODS, additive])
    marts = build(triangle(SMALL, premium=[200, 300, 400]))
    second, third = (50 + 100) / (200 + 300), 15 / 200
    assert marts.reserve("additive") == approx(300 * third + 400 * (second + third))
    assert "no premium" in build(triangle(SMALL)).one(
        "select message from findings where method = 'additive'"
    )
