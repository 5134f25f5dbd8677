"""From a grid of text or a table to claims, triangles and assumptions."""
