"""What a problem and its copies with other data have in common."""

from functools import cached_property
from typing import Any

from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.nonlinear.differences import Colouring, coloured
from wlcp_framework.values.arrays import Sparse


class Structure:
    """The Jacobian's pattern and its analyses, each made when it is first needed.

    They save work and guide the search. None of them bears on what counts as a solution.
    """

    def __init__(self, sparsity: "Sparse | None") -> None:
        self.sparsity = sparsity
        self.units: Scaling | None = None
        """Units that balanced the first Jacobian."""
        self.orderings: dict[str, Any] = {}
        """The analyses of the sparse factorisations."""

    @cached_property
    def colouring(self) -> Colouring | None:
        """The groups of columns that differences can take together."""
        return None if self.sparsity is None else coloured(self.sparsity)

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return Structure, (self.sparsity,)
