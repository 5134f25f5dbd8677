"""Data goes one way through the packages."""

import ast
import re
from types import SimpleNamespace

import pytest
from dbt.parser.models import PythonParseVisitor

from runoff.project.folders import ROOT

LATER = "valuation|publish|report|commands"


@pytest.mark.parametrize(
    ("place", "forbidden"),
    [
        ("reading/*.py", f"engines|inputs|assumptions|methods|{LATER}"),
        ("engines/*.py", f"inputs|assumptions|{LATER}"),
        ("assumptions.py", f"reading|engines|inputs|{LATER}"),
        ("inputs/*.py", LATER),
        ("methods/*.py", r"(?!methods)\w+"),
    ],
)
def test_a_package_imports_nothing_from_further_on(place, forbidden):
    paths = list((ROOT / "python" / "runoff").glob(place))
    pattern = rf"^\s*(?:from|import) runoff(?:\.| import )(?:{forbidden})\b"
    assert paths and [path.name for path in paths if re.search(pattern, path.read_text(), re.MULTILINE)] == []


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*/*.py")), ids=lambda path: path.stem)
def test_dbt_sees_every_ref_of_a_python_model(path):
    """It misses one inside a comprehension or before an attribute, and fails only when that line runs."""
    visitor = PythonParseVisitor(SimpleNamespace())
    visitor.visit(ast.parse(path.read_text()))
    seen = {arguments[1] for name, arguments, _ in visitor.dbt_function_calls if name == "ref"}
    assert seen == set(re.findall(r'ref\("runoff", "(\w+)"', path.read_text()))
