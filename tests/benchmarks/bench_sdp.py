"""python -m tests.benchmarks.bench_sdp [NAME ...]: SDPLIB's programs beside Clarabel, to 1e-7."""

import sys
from functools import partial

import clarabel
import numpy as np
import scipy.sparse as sp

from tests.benchmarks.harness import PEER_ERROR, duration, one_thread, print_mean, processor_time
from tests.cones.oracle import FOLDER, beyond_last_digit, optima, outside
from wlcp_framework import Semidefinite
from wlcp_framework.files import read_problem
from wlcp_framework.models import ConicProgram

TOL = 1e-7
OUR_ERROR = 1e-6
# A call is repeated while its runs have taken less than this in all, up to so many times.
SECONDS = 1.5
REPEATS = 6
STATUSES = {"primal infeasible": "infeasible", "dual infeasible": "unbounded"}
CLARABELS = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def ours(c, A, b, cones):
    answer = ConicProgram(None, c, A, b, cones).solve(tol=TOL)
    return str(answer.status), answer.x


def theirs(c, A, b, cones):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOL
    kinds = [
        clarabel.PSDTriangleConeT(cone.order)
        if isinstance(cone, Semidefinite)
        else clarabel.NonnegativeConeT(1)
        for cone in cones
    ]
    answer = clarabel.DefaultSolver(sp.csc_matrix((c.size,) * 2), c, A, b, kinds, settings).solve()
    status = str(answer.status).removeprefix("Almost")
    return CLARABELS.get(status, status.lower()), np.array(answer.x)


def error(program, published, status, x):
    """Against the published optimum and the constraints, whatever the solver says of them."""
    if published in STATUSES:
        return 0.0 if status == STATUSES[published] else np.inf
    violation = outside(program.cones, program.b - program.A @ x) / (1 + np.abs(program.b).max())
    return np.max([beyond_last_digit(program.c @ x, published), violation])


def main(names):
    one_thread()
    print("| program | ours | Clarabel | ratio | our error | their error |\n" + "|---" * 6 + "|")
    ratios = {}
    for name in names or optima():
        program = read_problem(FOLDER / f"{name}.dat-s")
        data = program.c, sp.csc_matrix(program.A), program.b, list(program.cones)
        calls = (partial(solver, *data) for solver in (ours, theirs))
        we, they = (processor_time(call, SECONDS, REPEATS, fewest=1) for call in calls)
        errors = [error(program, optima()[name], *answer) for _, answer in (we, they)]
        if not (errors[0] <= OUR_ERROR and we[1][0] in ("solved", *STATUSES.values())):
            ratio = "our answer failed"
        elif not errors[1] <= PEER_ERROR:
            ratio = "their answer failed"
        else:
            ratios[name] = they[0] / we[0]
            ratio = f"{ratios[name]:.2f}×"
        cells = name, duration(we[0]), duration(they[0]), ratio, *(f"{e:.0e}" for e in errors)
        print("| " + " | ".join(cells) + " |", flush=True)
    print_mean(ratios)


if __name__ == "__main__":
    main(sys.argv[1:])
