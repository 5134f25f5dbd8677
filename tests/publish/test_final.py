"""A final valuation stays, unless a run is told to replace it."""

import pytest

from books import SMALL, published, triangle
from runoff.errors import Refusal

RUNS = "select year(valuation_date), is_current, is_final, final_note from runs order by run_number"


def test_only_a_run_that_is_told_to_supersedes_it(build, tmp_path):
    def run(**settings):
        build(triangle(SMALL), out=tmp_path, until="publish", **settings)

    run(final="Signed; it's <b>done</b>")
    files = {path: path.read_bytes() for path in tmp_path.glob("re*")}
    for settings in ({}, {"final": "Again"}):
        with pytest.raises(Refusal, match="2023-12-31 .* marked final .* it's <b>done</b>"):
            run(**settings)
    assert len(files) == 3 and all(path.read_bytes() == content for path, content in files.items())
    run(as_of="2022-12-31")
    run(supersede_final=True)
    assert published(tmp_path, RUNS) == [
        (2023, False, True, "Signed; it's <b>done</b>"),
        (2022, True, False, None),
        (2023, True, False, None),
    ]
