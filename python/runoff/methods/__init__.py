"""The mathematics: pure functions over NumPy arrays.

Triangles are `[segment, origin, delay]`. Unknown is NaN and zero is zero.
"""
