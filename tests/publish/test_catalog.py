"""A mart's declaration: mistakes in it, and what `verify` makes of it."""

import duckdb
import pytest

from projects import write_files
from runoff.errors import RunError
from runoff.project import catalog
from runoff.publish import differences

SOUND = """
models:
  - name: shares
    description: Shares.
    config: {meta: {keys: [segment], title: Shares}}
    columns:
      - {name: segment, data_type: varchar, description: The segment., data_tests: [not_null]}
      - {name: share, data_type: double, description: Its share.}
"""


@pytest.fixture
def declare(tmp_path, monkeypatch):
    def marts_from(text):
        write_files(tmp_path, {"models/marts/shares.yml": text})
        monkeypatch.setattr(catalog, "ROOT", tmp_path)
        return catalog.marts.__wrapped__()

    return marts_from


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("title:", "titel:", "Did you mean 'title'"),
        ("keys: [segment], ", "", "has no 'keys'"),
        (", description: Its share.", "", "has no 'description'"),
        ("[segment]", "[segmnt]", "must be a list of its columns"),
        ("[segment]", "segment", "must be a list of its columns"),
        ("segment", "line", "needs a column segment"),
    ],
)
def test_a_mistake_is_named_with_its_file(declare, right, wrong, words):
    with pytest.raises(RunError, match=f"shares.yml: the mart shares.*{words}"):
        declare(SOUND.replace(right, wrong))


@pytest.mark.parametrize(("recomputed", "differing"), [("(0.4), (0.6)", []), ("(0.4), (0.7)", [(0.6, 0.7)])])
def test_rows_that_share_their_keys_are_compared_one_to_one(declare, monkeypatch, recomputed, differing):
    marts = declare(SOUND)
    monkeypatch.setattr(differences, "marts", lambda: marts)
    con = duckdb.connect()
    for schema, shares in (("signed", "(0.6), (0.4)"), ("again", recomputed)):
        rows = f"select 'motor' as segment, share::double as share from (values {shares}) as shares (share)"
        con.execute(f"create schema {schema}; create table {schema}.shares as {rows}")
    found = differences.between(con, "memory.signed", "memory.again")
    assert [(difference.archived, difference.recomputed) for difference in found] == differing
