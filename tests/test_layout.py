"""Each subject has a folder, with a package API and a reading order, and imports between them go one way."""

import ast
import re
from types import SimpleNamespace

import pytest
from dbt.parser.models import PythonParseVisitor

from runoff.project.folders import ROOT

SOURCE = ROOT / "python"
# A folder imports only those before it. "-" is the plain modules that all share, such as settings.
ORDER = """
    methods - project reading engines
    inputs.mapping inputs.sources inputs.judgement inputs.claims inputs.triangles inputs.summary inputs
    drafting
    valuation.book valuation.patterns valuation.triangle_methods valuation.events valuation.transitional
    valuation.estimates valuation.selection valuation.ranges valuation.review valuation.exhibits
    valuation.booking valuation report publish workbench commands entry
""".split()
ENTRY_POINTS = ("cli", "__main__", "notebook", "dbt_plugin", "generate")
SHARED_FOLDERS = ("settings", "assumptions")  # among the plain modules
FOLDERS = sorted(path.parent for path in SOURCE.glob("runoff/*/**/__init__.py"))


def place_of(module):
    """The module's entry in ORDER, and whether the module is that folder's package API."""
    names = module.split(".")[1:]
    is_package_api = SOURCE.joinpath("runoff", *names).is_dir()
    folder = ".".join(names if is_package_api else names[:-1])
    if folder in SHARED_FOLDERS:
        return "-", is_package_api
    return folder or ("entry" if names and names[0] in ENTRY_POINTS else "-"), is_package_api


def imports_in(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module == "runoff":
            yield from (f"runoff.{name.name}" for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield node.module


def faults(module, text):
    importing_folder, _ = place_of(module)
    for imported in (name for name in imports_in(text) if name.startswith("runoff.")):
        other, is_package_api = place_of(imported)
        if ORDER.index(other) > ORDER.index(importing_folder):
            yield f"{module} reaches up to {imported}"
        elif other not in (importing_folder, "-", "methods") and not is_package_api:
            yield f"{module} goes round the package API of {other}"


def test_imports_go_one_way_and_through_package_apis():
    modules = {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in SOURCE.glob("runoff/**/*.py")
    }
    found = [fault for module, path in modules.items() for fault in faults(module, path.read_text())]
    found += [
        fault for path in ROOT.glob("models/*/*.py") for fault in faults("runoff.cli", path.read_text())
    ]
    assert len(modules) > 100 and found == []


@pytest.mark.parametrize(
    ("module", "text"),
    [
        ("runoff.workbench.builds", "from runoff.commands import run"),
        ("runoff.methods.mack", "import runoff.settings"),
        ("runoff.valuation.book.book", "def late():\n    from runoff.valuation.selection import select"),
        ("runoff.publish.files", "from runoff.report.page import write_report"),
    ],
)
def test_a_wrong_import_is_seen(module, text):
    assert len(list(faults(module, text))) == 1


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_folder_says_where_to_start_reading(folder):
    docstring = ast.get_docstring(ast.parse((folder / "__init__.py").read_text()))
    (order,) = re.findall(r"\b[Rr]ead (.*)", docstring, re.DOTALL)
    assert set(re.findall(r"\w+", order)) & {path.stem for path in folder.iterdir()}


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*/*.py")), ids=lambda path: path.stem)
def test_dbt_sees_every_ref_of_a_python_model(path):
    """It misses one inside a comprehension or before an attribute, and fails only when that line runs."""
    visitor = PythonParseVisitor(SimpleNamespace())
    visitor.visit(ast.parse(path.read_text()))
    seen = {arguments[1] for name, arguments, _ in visitor.dbt_function_calls if name == "ref"}
    assert seen == set(re.findall(r'ref\("runoff", "(\w+)"', path.read_text()))
