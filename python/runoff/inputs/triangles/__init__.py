"""Ready-made triangles, long or wide, as cumulative cells.

Read triangle_input, which calls the rest in turn: triangle_table (text, and its numbers),
triangle_dates, triangle_amounts (which measure each is), triangle_padding (cells filled in for the
future), triangle_cells (their spacing), increments (adding them up) and contradictions (what stops it).
"""

from runoff.inputs.triangles.triangle_input import TriangleInput, in_one_currency, read_triangles
