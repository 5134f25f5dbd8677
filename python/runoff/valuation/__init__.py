"""Valuing a book: the methods applied to its cells, under the actuary's judgement."""
