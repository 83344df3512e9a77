"""Linear and quadratic programs in MPS and QPS files, through HiGHS's reader."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.formats.mps_dialects import plain
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require
from wlcp_framework.values.labels import listed

MPS_SUFFIXES = (".mps", ".qps")
MPS_SECTIONS = re.compile(r"^rows[ \t]*\n\s*[nelg]\s", re.MULTILINE)
"""How such a file begins, in lower case, whatever its name."""
# HiGHS passes over an entry that it cannot place, with only a warning in these words.
_PASSED_OVER = re.compile(
    r"WARNING: *(?!.*\|value\|)(.*(?:not defined|duplicate|same name|ignored).*)", re.IGNORECASE
)
# The widest range of entries that HiGHS can be told to keep.
_OPTIONS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}


def read_mps(text: str) -> dict[str, Any]:
    """The fields of a QuadraticProgram."""
    highspy = require("highspy", "mps", "reading an MPS or QPS file")
    text, maximize, floored = plain(text)
    model = _model(highspy, text)
    lp = model.lp_
    hessian = model.hessian_
    names = list(lp.col_names_)
    continuous = highspy.HighsVarType.kContinuous
    if whole := [n for n, kind in zip(names, lp.integrality_, strict=False) if kind != continuous]:
        raise InputError(
            f"{listed(whole, quoted=False)} must be integer or semicontinuous, but only "
            "continuous variables can be solved for"
        )
    P = None
    if hessian.dim_:
        P = _by_columns(hessian, lp.num_col_, lp.num_col_)
        P = P + P.T - sp.diags_array(P.diagonal())  # HiGHS holds one triangle.
    return {
        "P": P,
        "c": np.array(lp.col_cost_),
        "A": _by_columns(lp.a_matrix_, lp.num_row_, lp.num_col_),
        "lower": np.array(lp.row_lower_),
        "upper": np.array(lp.row_upper_),
        "bounds": _bounds(lp, names, floored),
        "constant": lp.offset_,
        "maximize": maximize,
        "variables": names,
        "constraints": list(lp.row_names_),
    }


def _bounds(lp: Any, names: list[str], floored: set[str]) -> Any:
    """By custom, a negative upper bound removes the lower one of 0 that a variable has unsaid."""
    lower, upper = bounds = np.array([lp.col_lower_, lp.col_upper_])
    for k in np.flatnonzero(lower > upper):
        if lower[k] or names[k] in floored:
            raise InputError(
                f"{names[k]} has the bounds {lower[k]:g} and {upper[k]:g}, which cross"
            )
        lower[k] = -np.inf
    return bounds


def _model(highspy: Any, text: str) -> Any:
    """HiGHS goes by a file's extension, so it is given a copy with the one that it knows."""
    reader = highspy.Highs()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "program.mps")
        log = Path(folder, "log")
        copy.write_text(text, "utf-8")
        for option, value in (_OPTIONS | {"log_to_console": False, "log_file": str(log)}).items():
            reader.setOptionValue(option, value)
        failed = reader.readModel(str(copy)) == highspy.HighsStatus.kError
        reader.setOptionValue("log_file", "")
        said = log.read_text("utf-8", "replace").replace(str(copy), "the file")
    if failed:
        cause = next(iter(re.findall(r"(?:ERROR|WARNING): *(.*)", said)), "it cannot be parsed")
        if "not supported" in cause:
            raise InputError(f"it is no linear or quadratic program ({cause:.200})")
        raise InputError(f"it is damaged, or is not an MPS file ({cause:.200})")
    if passed_over := _PASSED_OVER.search(said):
        raise InputError(f"it cannot be read whole ({passed_over[1]:.200})")
    return reader.getModel()


def _by_columns(matrix: Any, rows: int, columns: int) -> Any:
    parts = np.array(matrix.value_, float), np.array(matrix.index_, int), np.array(matrix.start_)
    return sp.csc_array(parts, shape=(rows, columns))
