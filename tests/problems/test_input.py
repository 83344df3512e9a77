import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, Point, TooLargeError, solve
from wlcp_plugins import modified, theoretical

M, Q = [[2, 1], [1, 2]], [-5, -6]
FORMATS = ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")


@pytest.mark.parametrize(
    "matrix",
    [
        M,
        [[Fraction(v) for v in row] for row in M],
        np.asfortranarray(M),
        *(np.array(M, dtype=kind) for kind in (np.uint8, np.int64, np.float16, np.longdouble)),
        *(getattr(sp, f"{f}_{k}")(np.array(M)) for f in FORMATS for k in ("array", "matrix")),
        sp.coo_array(([1, 1, 1, 1, 2], ([0, 0, 0, 1, 1], [0, 0, 1, 0, 1]))),
    ],
)
@pytest.mark.parametrize("q", [Q, np.array([Q]).T, sp.csc_array(np.array([Q]).T)])
def test_every_way_to_write_a_problem_gives_its_solution(matrix, q):
    assert solve(WLCP(matrix, q)).x == pytest.approx([4 / 3, 7 / 3], rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WLCP([[1, 2, 3]], [1]), r"M must be a square matrix.*\(1, 3\)"),
        (lambda: WLCP([[1, 2], [3]], Q), "M is not a rectangular"),
        (lambda: WLCP([[1, np.nan], [0, 1]], Q), r"M\[0, 1\] is nan"),
        (lambda: WLCP(sp.csc_array([[1, 0], [np.inf, 1]]), Q), r"M\[1, 0\] is inf"),
        (lambda: WLCP([[1, 0], [0, 1j]], Q), r"M\[1, 1\].*complex"),
        (lambda: WLCP(M, [1, "2"]), r"q\[0\].*real numbers"),
        (lambda: WLCP(M, [1, None]), r"q\[1\] is None"),
        (lambda: WLCP(M, [1, 2, 3]), "q must have 2 entries"),
        (lambda: WLCP(M, M), "q must be a vector"),
        (lambda: WLCP(M, Q, [1, -1]), r"w\[1\] is -1.0.*negative"),
        (lambda: WLCP(M, Q).with_data(q=np.array([1, np.inf])), r"q\[1\] is inf"),
        (lambda: BoxLCP(M, Q, [0, 2], [1, 1]), r"lower\[1\] is 2.0.*above upper\[1\]"),
        (lambda: BoxLCP(M, Q, [0, np.nan], None), r"lower\[1\] is nan"),
        (lambda: GeneralWLCP(M, [[1, 2]], None, Q), "Q must have P's shape"),
        (lambda: GeneralWLCP(M, M, [[1], [1]], Q), r"n \+ m = 3 rows"),
        (lambda: solve(M), "problem must be a Problem"),
        (lambda: solve(WLCP(M, Q), engine=modified), "engine must be"),
        (lambda: solve(WLCP(M, Q), tol=np.nan), "tol must lie"),
        (lambda: solve(WLCP(M, Q), max_iter=1.5), "max_iter must be a whole"),
        (lambda: solve(WLCP(M, Q), time_limit=-1), "time_limit must lie"),
        (lambda: solve(WLCP(M, Q), observers=[3]), r"observers\[0\]"),
        (lambda: solve(WLCP(M, Q), start=Point([1], [1])), "start.x must have 2"),
        (lambda: solve(WLCP(M, Q), engine=modified(), start=Point([1, 0], [1, 1])), r"x\[1\]"),
        (lambda: theoretical(theta=1), "theta must lie"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    "huge", [sp.coo_array((10**12, 10**12)), np.broadcast_to(1.0, (10**7, 10**7))]
)
def test_a_problem_that_cannot_fit_is_refused_with_its_size(huge):
    with pytest.raises(TooLargeError, match=r"would need about [\d,.]+ GiB"):
        WLCP(huge, [1.0])


def test_the_problem_keeps_its_own_copy():
    matrix, q = np.array(M, dtype=float), np.array(Q, dtype=float)
    problem = WLCP(matrix, q)
    matrix[:], q[:] = 0, 0
    assert problem == WLCP(M, Q) == pickle.loads(pickle.dumps(problem))
    assert problem != problem.with_data(w=1)
    assert hash(problem) == hash(WLCP(sp.csr_array(M), Q))
