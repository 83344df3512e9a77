"""Other solvers. Each gives its claim and its x, or None for a problem that it cannot take."""

import clarabel
import numpy as np
import piqp
import scipy.sparse as sp
from quantecon.optimize import lcp_lemke

TOLERANCE = 1e-9
SECONDS = 30.0
# Lemke's dense tableau takes minutes beyond this order.
LEMKE_ORDER = 1500


def lemke(M, q):
    if q.size > LEMKE_ORDER:
        return None
    outcome = lcp_lemke(M.toarray(), q, max_iter=20 * q.size + 1000)
    return "solved" if outcome.success else "failed", outcome.z


def by_piqp(P, c, A, lower, upper):
    solver, equal = piqp.SparseSolver(), lower == upper
    for name in ("abs", "rel", "duality_gap_abs", "duality_gap_rel"):
        setattr(solver.settings, f"eps_{name}", TOLERANCE)
    # The last rows of A are the identity, which PIQP takes as bounds.
    general = np.arange(lower.size) < lower.size - c.size
    ranged = general & ~equal & (np.isfinite(lower) | np.isfinite(upper))
    solver.setup(
        *(sp.csc_matrix(P), c, sp.csc_matrix(A[general & equal]), lower[general & equal]),
        *(sp.csc_matrix(A[ranged]), lower[ranged], upper[ranged], lower[~general], upper[~general]),
    )
    claims = {piqp.PIQP_SOLVED: "solved", piqp.PIQP_PRIMAL_INFEASIBLE: "infeasible"}
    return claims.get(solver.solve(), "failed"), np.array(solver.result.x)


def by_clarabel(P, c, A, lower, upper):
    settings, equal = clarabel.DefaultSettings(), lower == upper
    settings.verbose, settings.time_limit, settings.max_threads = False, SECONDS, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    rows = sp.csc_matrix(sp.vstack([A[equal], A[above], -A[below]]))
    sides = np.r_[upper[equal], upper[above], -lower[below]]
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
    outcome = clarabel.DefaultSolver(
        sp.csc_matrix(sp.triu(P)), c, rows, sides, cones, settings
    ).solve()
    claims = {"Solved": "solved", "PrimalInfeasible": "infeasible"}
    return claims.get(str(outcome.status), "failed"), np.array(outcome.x)


def as_program(solver):
    """A QP solver on a monotone LCP: min x′(Mx + q), or min x′Mx/2 + q′x if M is symmetric."""

    def run(M, q):
        P, identity, size = sp.csr_array(M + M.T), sp.eye_array(q.size).tocsr(), abs(M).max()
        if not _semidefinite(P + 1e-9 * size * identity):
            return None
        zeros, infinite = np.zeros(q.size), np.full(q.size, np.inf)
        if abs(M - M.T).max() <= 1e-9 * size:
            return solver(P / 2, q, identity, zeros, infinite)
        A = sp.vstack([M, identity], format="csr")
        return solver(P, q, A, np.r_[-q, zeros], np.r_[infinite, infinite])

    return run


def _semidefinite(P):
    try:
        factor = sp.linalg.splu(
            P.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return (factor.U.diagonal() > 0).all()
