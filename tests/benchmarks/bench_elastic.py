"""python -m tests.benchmarks.bench_elastic [CELLS ...]: elastic contact beside a SciPy loop."""

import sys
import tracemalloc
from functools import partial
from statistics import geometric_mean

import numpy as np
import pyamg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from tests.benchmarks.harness import PEER_ERROR, duration, one_thread, processor_time
from tests.elastic import BODIES, contact_error, grid, rigid_motions
from wlcp_framework import BoxLCP, HistoryObserver, IterativeSolver, solve

CELLS = (16, 26, 40)
# Beyond this, only the steel block is timed.
MOST_CELLS_FOR_ALL = 30
OUR_ERROR = 1e-8
PEER_TOLERANCE = 1e-10


def ours(M, q, lower):
    return solve(BoxLCP(M, q, lower, None)).x


def theirs(M, q, lower):
    """The active-set method with SciPy's CG and Jacobi's preconditioner, loose until it settles."""
    diagonal = M.diagonal()
    jacobi = sp.diags_array(1 / diagonal)
    x = np.maximum(lower, 0)
    previous = None
    for _ in range(100):
        if (error := contact_error(M, q, lower, x)) < PEER_TOLERANCE:
            break
        free = diagonal * (x - lower) > M @ x + q
        x = np.where(free, x, lower)
        rtol = PEER_TOLERANCE / error / 3 if np.array_equal(free, previous) else 1e-2
        on_free = LinearOperator(M.shape, lambda v, free=free: free * (M @ v), dtype=float)
        x -= cg(on_free, free * (M @ x + q), M=jacobi, rtol=rtol)[0]
        previous = free
    return x


def memory_in_matrices(M, q, lower):
    tracemalloc.start()
    ours(M, q, lower)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (M.data.nbytes + M.indices.nbytes + M.indptr.nbytes)


def multigrid_table(sizes):
    """The steel block with pyamg's smoothed aggregation, built once. Its time includes that."""

    def run(M, q, lower, modes=None):
        solver = None
        if modes is not None:
            cycle = pyamg.smoothed_aggregation_solver(M, modes).aspreconditioner()
            solver = IterativeSolver(lambda d: cycle)
        history = HistoryObserver()
        result = solve(BoxLCP(M, q, lower, None, linear_solver=solver), observers=[history])
        assert contact_error(M, q, lower, result.x) <= OUR_ERROR
        return history.records[-1].quantities.get("krylov_steps", 0)

    print("\n| unknowns | CG steps, Jacobi | time | CG steps, multigrid | time |")
    print("|---" * 5 + "|")
    for cells in sizes:
        data = BODIES["steel"](cells, None)
        row = [f"{data[1].size:,}"]
        for modes in None, rigid_motions(grid(cells))[: data[1].size]:
            seconds, steps = processor_time(partial(run, *data, modes))
            row += [str(steps), duration(seconds)]
        print("| " + " | ".join(row) + " |", flush=True)


def main(sizes):
    one_thread()
    print("| body | unknowns | ours | SciPy loop | ratio | our error | their error | memory |")
    print("|---" * 8 + "|")
    ratios = []
    for cells in sizes:
        for name in BODIES if cells <= MOST_CELLS_FOR_ALL else ["steel"]:
            data = BODIES[name](cells, np.random.default_rng(0))
            we, they = (processor_time(partial(solver, *data)) for solver in (ours, theirs))
            errors = [contact_error(*data, x) for _, x in (we, they)]
            if not errors[0] <= OUR_ERROR:
                ratio = "our answer failed"
            elif not errors[1] <= PEER_ERROR:
                ratio = "their answer failed"
            else:
                ratios.append(they[0] / we[0])
                ratio = f"{ratios[-1]:.2f}×"
            cells_of_row = (
                *(name, f"{data[1].size:,}", duration(we[0]), duration(they[0]), ratio),
                *(f"{error:.0e}" for error in errors),
                f"{memory_in_matrices(*data):.1f}",
            )
            print("| " + " | ".join(cells_of_row) + " |", flush=True)
    if ratios:
        print(f"\nMean of {len(ratios)}: {geometric_mean(ratios):.2f}×. Worst: {min(ratios):.2f}×.")
    multigrid_table([cells for cells in sizes if cells <= MOST_CELLS_FOR_ALL])


if __name__ == "__main__":
    main([int(cells) for cells in sys.argv[1:]] or CELLS)
