"""One book in seeded, random forms gives the same cells or an error, never another figure."""

import os
import random

import pytest

import claim_forms
import triangle_forms
from runoff.errors import InputError

pytestmark = pytest.mark.slow

BOOK = claim_forms.make_book()
FORMS = int(os.environ.get("RUNOFF_FORMS", 20))  # of each kind; raise it to search further
STATES = "select * from state_triangles order by all"


def error_messages(read, tmp_path):
    refused = []
    for seed in range(FORMS):
        (tmp_path / str(seed)).mkdir()
        try:
            assert read(random.Random(seed), tmp_path / str(seed)), f"seed {seed} gave another figure"
        except InputError as error:
            refused.append(str(error))
    return refused


@pytest.fixture
def cells(build):
    return lambda given, query, **settings: build(given, **settings).rows(query)


def test_claims(cells, tmp_path):
    expected = cells(claim_forms.plain(BOOK), STATES)
    refused = error_messages(
        lambda rng, folder: cells(claim_forms.write(BOOK, rng, folder), STATES) == expected, tmp_path
    )
    assert len(refused) <= FORMS / 10, refused


def test_triangles(cells, tmp_path):
    def read(rng, folder):
        path, settings, expected = triangle_forms.write(rng, folder)
        return (
            cells(
                path, "select origin, valuation_date, paid, incurred from triangles order by all", **settings
            )
            == expected
        )

    refused = error_messages(read, tmp_path)
    assert len(refused) <= FORMS / 10, refused
