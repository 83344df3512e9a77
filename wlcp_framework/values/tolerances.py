"""The thresholds that the checks share with their compiled twins."""

from wlcp_framework.values.arrays import EPSILON

# A point whose error is above this, and above the tolerance, is not worth a closer look.
NEAR = 1e-6
# Terms below this have lost digits to underflow.
TINY = 1e-290
# Rounding in Mz + q is taken to be at most this share of the terms that were summed.
ROUNDING = 8 * EPSILON
# A Newton correction costs a factorisation, so it is computed only if the rest of the residual is
# within this many roundings of the terms. Any other point can still be improved by its method.
ROUNDINGS_TO_CORRECT = 100.0
# A correction's relative size is raised to this power, so that 1e-6 counts as an error of 1e-9.
STEP_POWER = 1.5

# A certificate's M′y may miss its sign by this share of its terms: the rounding of y and of M.
MISS = 4 * EPSILON
# Even so, the terms of any feasible point must be this many times the data that they cancel.
BEYOND = 1e8
# A certificate's margin below this share of its own terms could be the rounding of a user's sums.
MARGIN_NOISE = 1e-12
# Up to this order every stage is quick, so rounding is no reason to end a search early.
QUICKLY_DECIDED = 8
# Exact ranks are found modulo this prime. Products of two residues fit in 64 bits.
PRIME = 2_038_074_743
