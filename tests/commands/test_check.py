"""`runoff check` refuses the rows that a run would, and leaves the project as it was."""

import pandas as pd
import pytest

from books import SMALL, runoff, triangle
from runoff.project.scaffold import init

pytestmark = pytest.mark.slow

BOOK = pd.concat([triangle(SMALL, segment=name) for name in ("home", "motor")])
FACTORS = "segment,method,delay,factor,reason\n"


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    init(folder)
    BOOK.to_csv(folder / "claims.csv", index=False)

    def run(table, text):
        (folder / "given.csv").write_text(text)
        result = runoff("check", "claims.csv", "--with", f"{table}=given.csv", cwd=folder)
        assert not (folder / "output").exists() and not (folder / "target").exists()
        return result

    return run


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("factor_overrides", FACTORS + "home,paid_chain_ladder,5,1.1,x", "past the triangle's edge"),
        ("factor_overrides", FACTORS + "MOTOR,paid_chain_ladder,0,1.6,x", "Did you mean 'motor'?"),
        ("treaties", "kind,retention\nexcess_of_loss,100", "needs claims"),
    ],
)
def test_a_row_that_only_a_valuation_can_fault_is_refused(check, table, text, cause):
    result = check(table, text)
    assert result.returncode == 2 and "given.csv, line 2" in result.stderr and cause in result.stderr


def test_an_implausible_row_is_questioned(check):
    result = check("factor_overrides", FACTORS + "home,paid_chain_ladder,0,15,x")
    assert result.returncode == 0, result.stderr
    assert "a factor of 15 for 12-24 months is far from the triangle's own 1.500" in result.stdout
