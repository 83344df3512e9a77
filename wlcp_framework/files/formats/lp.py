"""Linear and quadratic programs in CPLEX's LP format, through HiGHS's reader."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require, require_version
from wlcp_framework.values.labels import listed

# The widest range of entries that HiGHS can be told to keep.
_OPTIONS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}


def read_lp(text: str) -> dict[str, Any]:
    """The fields of a QuadraticProgram."""
    if re.search(r"^\s*(max|min)\w*\s*:[^;]*;", text, re.IGNORECASE | re.MULTILINE):
        raise InputError("it is in lp_solve's LP format, and only CPLEX's is read; save it as MPS")
    # Earlier versions pass over a constant on a constraint's left side without a word.
    require_version("highspy", "1.16.1", "reading an LP file")
    highspy = require("highspy", "mps", "reading an LP file")
    model = _model(highspy, text)
    lp = model.lp_
    continuous = highspy.HighsVarType.kContinuous
    kinds = zip(lp.col_names_, lp.integrality_, strict=False)
    if whole := [name for name, kind in kinds if kind != continuous]:
        raise InputError(
            f"{listed(whole, quoted=False)} must be integer or semicontinuous, but only "
            "continuous variables are solved for"
        )
    P = None
    if model.hessian_.dim_:
        triangle = _by_columns(model.hessian_, lp.num_col_, lp.num_col_)
        P = triangle + triangle.T - sp.diags_array(triangle.diagonal())
    return {
        "P": P,
        "c": np.array(lp.col_cost_),
        "A": _by_columns(lp.a_matrix_, lp.num_row_, lp.num_col_),
        "lower": np.array(lp.row_lower_),
        "upper": np.array(lp.row_upper_),
        "bounds": np.array([lp.col_lower_, lp.col_upper_]),
        "constant": lp.offset_,
        "maximize": lp.sense_ == highspy.ObjSense.kMaximize,
        "variables": list(lp.col_names_),
        "constraints": list(lp.row_names_),
    }


def _model(highspy: Any, text: str) -> Any:
    """HiGHS goes by a file's extension, and tells only its log of what it passes over."""
    reader = highspy.Highs()
    said: list[str] = []
    reader.cbLogging.subscribe(lambda event: said.append(event.message))
    for option, value in ({"log_to_console": False} | _OPTIONS).items():
        reader.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "program.lp")
        copy.write_text(text + "\n", "utf-8")
        failed = reader.readModel(str(copy)) == highspy.HighsStatus.kError
    log = "".join(said).replace(str(copy), "the file")
    if failed or re.search("WARNING.*ignored", log):
        cause = re.search(r"(?:ERROR:|WARNING:(?=.*ignored)) *(.*)(?:\n *--> .*?:(\d+):)?", log)
        line = f"line {cause[2]}: " if cause and cause[2] else ""
        raise InputError(f"{line}this LP file cannot be read whole ({cause and cause[1]!s:.200})")
    return reader.getModel()


def _by_columns(matrix: Any, rows: int, columns: int) -> Any:
    parts = np.array(matrix.value_, float), np.array(matrix.index_, int), np.array(matrix.start_)
    return sp.csc_array(parts, shape=(rows, columns))
