"""Valuing a book: the methods applied to its cells, under the actuary's judgement."""

from runoff.valuation.whole_book import Valuation
