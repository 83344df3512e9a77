"""Solve a block-triangular problem block by block."""

import math
from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm, block_form
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.proofs import suggests_infeasible
from wlcp_framework.problems.rescaled import problem_of
from wlcp_framework.values.halt import require_time
from wlcp_framework.values.result import Certificate

_ROWS_BETWEEN_CLOCKS = 4096
# Beyond this many blocks of several unknowns, one solve of the whole is the quicker first try.
_FEW_BLOCKS = 8
# So it is beyond this many blocks in all, if a dominant diagonal makes the whole an easy problem.
_MANY_ROWS = 2000
# An LP with this share of its unknowns in one block has only empty rows and columns beside it.
_MOST_SHARE_OF_PROGRAM = 0.8


@attrs.frozen
class Blocks(FormMethod):
    """Solves each diagonal block in turn, given the unknowns of the blocks before it.

    A block with several solutions may leave a later one with none. That proves nothing.
    """

    stage = "presolve"

    def suits(self, form: BoxForm, search: Search) -> bool:
        if (blocks := form.operator.blocks) is None:
            return False
        nearly_whole = np.diff(blocks.starts).max(initial=0) > _MOST_SHARE_OF_PROGRAM * form.size
        if nearly_whole and form.operator.saddle_block is not None:
            return False
        tedious = blocks.starts.size > _MANY_ROWS and form.operator.dominant
        return blocks.coupled <= _FEW_BLOCKS and not tedious

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        blocks = matrix.form.operator.blocks
        if blocks is None:
            return
        rows = sp.csr_array(form.operator.matrix)
        z = np.zeros(form.size)
        diagonal = rows.diagonal()
        for count, (first, last) in enumerate(pairwise(blocks.starts.tolist())):
            if count % _ROWS_BETWEEN_CLOCKS == 0:
                require_time()
            members = blocks.order[first:last]
            if last - first == 1:
                i = members[0]
                row = slice(rows.indptr[i], rows.indptr[i + 1])
                rest = form.q[i] + rows.data[row] @ z[rows.indices[row]]
                z[i] = _solve_scalar(diagonal[i], rest, form.w[i], form.lower[i], form.upper[i])
                if math.isfinite(z[i]):
                    continue
                proof = np.array([-math.copysign(1.0, rest)])
            else:
                block = problem_of(block_form(form, rows, members, z))
                part = search.solve(block)
                z[members] = part.x
                proof = np.zeros(0)
                if part.solved:
                    continue
                search.offer(matrix.point_at(form.clip(z)))
                proof = proof if part.certificate is None else part.certificate
            y = np.zeros(form.size)
            y[members[: proof.size]] = proof
            if suggests_infeasible(form, y):
                yield Certificate(y)
            return
        search.offer(matrix.point_at(z))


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
