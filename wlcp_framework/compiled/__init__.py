"""`compiled=True`: the engine's loop through numba, from the interpreted loop's own functions.

Every module here imports numba, so none is imported until a run asks for it.
"""
