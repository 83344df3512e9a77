"""Presolve: answers that need no iteration, and problems that fall into blocks."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.blocks import Blocks
from wlcp_framework.linalg.structure import operator_for
from wlcp_framework.problems.check import natural_residual
from wlcp_framework.problems.form import BoxForm, box_form
from wlcp_framework.solving.search import Search
from wlcp_framework.values.arrays import Indices, Sparse, Vector

_ROWS_BETWEEN_CLOCKS = 4096
# Beyond this many blocks of several unknowns, one solve of the whole is the quicker first try.
_FEW_BLOCKS = 8
# So it is beyond this many blocks in all, if a dominant diagonal makes the whole an easy problem.
_MANY_ROWS = 2000


def try_origin(search: Search) -> None:
    """The empty problem, and q ≥ 0 with w = 0, are solved by the point nearest to zero."""
    form = search.form
    z = form.origin
    if form.weighted or (form.standard and form.q.min(initial=0.0) < 0):
        return
    if form.standard or not natural_residual(form, z, form.slack(z)).any():
        search.run.enter("presolve")
        search.offer(z, exact=True)


def pays_first(form: BoxForm, blocks: Blocks) -> bool:
    """Whether to try block by block before the whole, rather than after it has failed."""
    tedious = blocks.starts.size > _MANY_ROWS and form.operator.dominant
    return blocks.coupled <= _FEW_BLOCKS and not tedious


def solve_by_blocks(search: Search, blocks: Blocks, settle: Callable[[Search], None]) -> None:
    """Solve each diagonal block in turn, given the unknowns of the blocks before it.

    A block with several solutions may leave a later one with none. That proves nothing, and
    the stages that follow take the problem as a whole.
    """
    search.run.enter("presolve")
    form, order = search.form, blocks.order
    matrix = sp.csr_array(form.operator.matrix)
    diagonal, z, exact = matrix.diagonal(), np.zeros(form.size), True
    for count, (first, last) in enumerate(pairwise(blocks.starts.tolist())):
        if count % _ROWS_BETWEEN_CLOCKS == 0:
            search.run.check_time()
        if last - first == 1:
            i = order[first]
            row = slice(matrix.indptr[i], matrix.indptr[i + 1])
            rest = form.q[i] + matrix.data[row] @ z[matrix.indices[row]]
            z[i] = _solve_scalar(diagonal[i], rest, form.w[i], form.lower[i], form.upper[i])
            if not math.isfinite(z[i]):
                return
            continue
        members = order[first:last]
        part = Search(block_form(form, matrix, members, z), search.tol, search.run)
        try:
            settle(part)
        finally:  # A limit that ends the run still leaves the best point so far.
            z[members], exact = part.best, exact and part.exact
            if not part.solved:
                search.offer(form.clip(z))
        if not part.solved:
            _pass_on_certificate(search, part, members)
            return
    search.offer(z, exact)


def block_form(form: BoxForm, matrix: Sparse, members: Indices, z: Vector) -> BoxForm:
    """The problem in some unknowns, with the others held at z."""
    rows, entries = matrix[members], form.operator.matrix
    block = (
        entries[np.ix_(members, members)] if isinstance(entries, np.ndarray) else rows[:, members]
    )
    q = form.q[members] + rows @ z
    return box_form(
        operator_for(block), q, form.w[members], form.lower[members], form.upper[members]
    )


def _pass_on_certificate(search: Search, part: Search, members: Indices) -> None:
    if part.certificate is not None:
        y = np.zeros(search.form.size)
        y[members] = part.certificate
        search.offer_certificate(y)


def _solve_scalar(a: float, b: float, w: float, lower: float, upper: float) -> float:
    """The solution of the problem in one unknown with slack a·z + b, or NaN."""
    if w > 0:  # The least positive root of a·z² + b·z − w, in the form that does not cancel.
        root = np.sqrt(b * b + 4 * a * w)
        z = 2 * w / (b + root) if b > 0 else (root - b) / (2 * a)
        return float(z) if z > 0 else math.nan
    if a > 0:
        return min(max(-b / a, lower), upper) + 0.0
    if a == 0 and b == 0:
        return min(max(0.0, lower), upper)
    if math.isfinite(lower) and a * lower + b >= 0:
        return lower
    if math.isfinite(upper) and a * upper + b <= 0:
        return upper
    return -b / a if a != 0 and lower <= -b / a <= upper else math.nan
