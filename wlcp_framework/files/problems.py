"""Problems from files."""

import json
from pathlib import Path

import numpy as np
import scipy.io

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.wlcp import WLCP


def read_problem(path: PathLike) -> Problem:
    """The problem in a .mat, .npz or JSON file."""
    file = Path(path)
    if file.suffix == ".json":
        fields = json.loads(file.read_bytes())
    else:
        fields = np.load(file) if file.suffix == ".npz" else scipy.io.loadmat(file)
    if "lower" in fields:
        return BoxLCP(fields["M"], fields["q"], fields["lower"], fields["upper"])
    if "A" in fields:
        from wlcp_framework.models import QuadraticProgram

        parts = (fields[name] for name in "PqAlu")
        return QuadraticProgram(*parts, constant=float(fields["r"].item()))
    return WLCP(fields["M"], fields["q"], fields.get("w"))
