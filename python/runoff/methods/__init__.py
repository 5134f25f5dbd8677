"""The mathematics: pure functions over NumPy arrays. Each module is public, and is imported by its name.

Read arrays, link_ratios and development for the chain ladder. Then read state_ratios, state_selection and
state_projection for Lovick's method.

Each docstring gives an array's axes in square brackets, and `[...]` stands for any axes. Triangles are
`[segment, origin, delay]`. Unknown is NaN and zero is zero. The docstrings use these words:

    step        The move from one delay to the next. Step j takes delay j to delay j + 1.
    cohort      An origin of Lovick's method: the claims reported in one period.
    estimate    A case estimate, also called a case reserve.
    face value  The amount at which an estimate is booked.
    lag         The time from an accident to its report.

Each docstring ends with its source. These sources are cited by a short name:

    Beard                   Verification of Outstanding Claim Provisions: Separation Technique
    Bølviken (2016)         Delayed claims
    Claims Reserving Manual Section E, The Projection of Paid Claims
    Lovick (1998)           The Transitional State Chain-Ladder Method
    Orfanos                 Loss Development Technique, lecture 4 of AS 8360
"""
