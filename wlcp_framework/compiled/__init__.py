"""`compiled=True`: the engine's loop through numba, from the interpreted loop's own functions.

The package also holds the one hand-written kernel that `solve` uses, for tridiagonal steps.
Every module here imports numba, so none is imported until a run asks for it.
"""
