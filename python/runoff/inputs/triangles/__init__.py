"""TODO"""

from runoff.inputs.triangles.read import TriangleInput, in_one_currency, read_triangles
from runoff.inputs.triangles.triangle_cells import Spacing
