"""Data goes one way through the packages."""

import re

import pytest

from runoff.project import ROOT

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
