"""python -m tests.benchmarks.bench_netlib [FILE.mps ...]: Netlib's LPs beside HiGHS."""

import sys
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from tests.benchmarks.bench_public import program_error, programs, table
from tests.benchmarks.harness import duration, one_thread, print_mean, processor_time
from tests.conftest import SHARED_DATA
from wlcp_framework.models import QuadraticProgram

LEAST_ROWS = 300
OUR_ERROR = 1e-7


def quiet_highs():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    return solver


def from_mps(path):
    """c, A, lower and upper. The last rows of A are the identity, for the bounds on x."""
    reader = quiet_highs()
    reader.readModel(str(path))
    lp = reader.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    A = sp.vstack([sp.csc_array(entries, (lp.num_row_, lp.num_col_)), sp.eye_array(lp.num_col_)])
    sides = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    return np.array(lp.col_cost_), sp.csr_array(A), *sides


def public_programs():
    """The MPS files, and the Netlib LPs to which Maros and Mészáros added a quadratic term."""
    found = {p.name.split(".")[0]: from_mps(p) for p in (SHARED_DATA / "mps").glob("*.mps.gz")}
    for (row, _), (data, *_) in zip(table("qp/optima.csv"), programs(), strict=True):
        if row["name"].startswith("Q") and not row["name"].startswith("QP"):
            found[f"{row['name']} without P"] = data[1:]
    return {k: lp for k, lp in sorted(found.items()) if lp[2].size - lp[0].size >= LEAST_ROWS}


def ours(c, A, lower, upper):
    return QuadraticProgram(None, c, A, lower, upper).solve()


def theirs(c, A, lower, upper, rows):
    m = rows.shape[0]
    solver = quiet_highs()
    solver.addVars(c.size, lower[m:], upper[m:])
    solver.changeColsCost(c.size, np.arange(c.size, dtype=np.int32), c)
    solver.addRows(m, lower[:m], upper[:m], rows.nnz, rows.indptr, rows.indices, rows.data)
    solver.run()
    return solver.getObjectiveValue()


def main(paths):
    if not (paths or SHARED_DATA.is_dir()):
        print("The public test problems are not in ../shared/data.")
        return
    one_thread()
    print("| program | rows | columns | iterations | ours | HiGHS | ratio | our error |")
    print("|---" * 8 + "|")
    ratios = {}
    for name, lp in ({Path(p).name: from_mps(p) for p in paths} or public_programs()).items():
        c, A, *_ = lp
        rows = A[: -c.size]
        our_time, answer = processor_time(partial(ours, *lp))
        their_time, optimum = processor_time(partial(theirs, *lp, rows))
        error = program_error(sp.csr_array((c.size, c.size)), *lp, 0.0, optimum, answer.x)
        ratio = "our answer failed"
        if answer.status == "solved" and error <= OUR_ERROR:
            ratios[name] = their_time / our_time
            ratio = f"{ratios[name]:.2f}×"
        counts = *rows.shape, answer.result.iterations
        times = duration(our_time), duration(their_time)
        print("| " + " | ".join([name, *map(str, counts), *times, ratio, f"{error:.0e}"]) + " |")
    print_mean(ratios)


if __name__ == "__main__":
    main(sys.argv[1:])
