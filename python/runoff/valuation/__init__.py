"""Valuing a book: the methods applied to its cells, under the actuary's judgement.

Read one_batch, which calls the folders in their order: book, patterns, triangle_methods, transitional,
estimates, selection, ranges and review. whole_book runs one_batch on the batches that batches makes, and
reuse caches the results. booking follows, on those results. what_if and exhibits are for the workbench.
"""

from runoff.valuation.what_if import BUILT_PARTS, Outcome, WhatIf
from runoff.valuation.whole_book import Valuation
