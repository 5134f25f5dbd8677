"""The mathematics: pure functions over NumPy arrays. Each module is public, so this folder has no face.

Triangles are `[segment, origin, delay]`. Unknown is NaN and zero is zero. Read arrays, link_ratios and
development for the chain ladder; then state_ratios, state_selection and state_projection for Lovick's method.
"""
