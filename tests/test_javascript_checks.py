"""`make lint` holds a new JavaScript file to its formatter, its linter and its types."""

import json
import shutil
import subprocess

import pytest

from projects import write_files
from runoff.project.folders import ROOT

pytestmark = pytest.mark.slow

MONEY = "/** @param {number} amount */\nexport function money(amount) {\n  return amount.toFixed(2);\n}\n"
IMPORT = 'import { money } from "./money.js";\n\n'
MODULES = {
    "sound": (f"{IMPORT}export const total = money(1);\n", None),
    "unformatted": (f"{IMPORT}export const total=money( 1 )\n", "format"),
    "with no import": ("export const total = money(1);\n", "noUndeclaredVariables"),
    "with a loose comparison": (f'{IMPORT}export const isNil = money(1) == "0.00";\n', "noDoubleEquals"),
    "with a wrong type": (f'{IMPORT}export const total = money("1");\n', "TS2345"),
    "with an untyped argument": (f"{IMPORT}export const shown = (amount) => money(amount);\n", "TS7006"),
}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    if not shutil.which("npm"):
        pytest.skip("npm is not installed")
    folder = tmp_path_factory.mktemp("javascript")
    for name in ("Makefile", "package.json", "biome.json", "tsconfig.json"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.mark.parametrize("name", MODULES)
def test_a_new_module_is_checked(checkout, name):
    text, complaint = MODULES[name]
    write_files(checkout, {"python/runoff/report/money.js": MONEY, "python/runoff/report/total.js": text})
    result = subprocess.run(["make", "lint-javascript"], cwd=checkout, capture_output=True, text=True)
    printed = result.stdout + result.stderr
    assert (result.returncode == 0) == (complaint is None), printed
    assert complaint is None or complaint in printed


def test_both_tools_pass_over_the_same_older_scripts():
    patterns = json.loads((ROOT / "biome.json").read_text())["files"]["includes"]
    older = [pattern.removeprefix("!") for pattern in patterns if pattern.startswith("!")]
    assert older == json.loads((ROOT / "tsconfig.json").read_text())["exclude"]
    assert all((ROOT / name).is_file() for name in older)
