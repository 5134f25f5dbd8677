"""Ready-made triangles, long or wide, as cumulative cells.

Read triangle_input, which calls the rest in turn: triangle_table (a table of text), triangle_numbers (the
numbers in that table), triangle_dates (each cell's origin and valuation), triangle_amounts (which measure
each amount is), latest_diagonal (where the triangle ends), triangle_padding (cells filled in for the future),
triangle_cells (the cells' spacing), increments (adding increments up), contradictions (readings that the
figures rule out) and underwriting_years (the kind of origin).
"""

from runoff.inputs.triangles.triangle_input import TriangleInput, in_one_currency, read_triangles
