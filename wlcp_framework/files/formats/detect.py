"""Tell a file's format from its content and its extension, and hand it to that format's reader."""

import re
from typing import Any

from wlcp_framework.files.formats.fclib import read_fclib
from wlcp_framework.files.formats.json_text import read_json
from wlcp_framework.files.formats.lp import read_lp
from wlcp_framework.files.formats.mat import MAT_MARK, read_mat
from wlcp_framework.files.formats.matrix_market import BANNER, read_matrix_market
from wlcp_framework.files.formats.mps import read_mps
from wlcp_framework.files.formats.npz import read_npy, read_npz
from wlcp_framework.files.formats.octave import VARIABLE, read_octave
from wlcp_framework.files.formats.sdpa import read_sdpa
from wlcp_framework.files.source import ZIP_MARK, decode, is_workbook
from wlcp_framework.values.errors import InputError

# Enough of a text to pass the comments at its head.
_OPENING_CHARACTERS = 65536
_MPS_ROWS = re.compile(r"^rows[ \t]*\n\s*[nelg]\s", re.MULTILINE | re.IGNORECASE)
_LP_SENSE = re.compile(r"(\s*\\.*\n)*+\s*(max|min)(imi[sz]e\s|\n|:.*;)", re.IGNORECASE)
# Formats that are not read: their extensions, how they begin, and what to do.
_UNREAD = {
    "a workbook": (".xls .xlsb .ods .numbers", rb"\xd0\xcf\x11\xe0", "xlsx or CSV"),
    "a Parquet or Arrow table": (".parquet .feather .arrow", rb"PAR1|ARROW1", "CSV"),
    "data of R, Stata or SAS": (".rds .rdata .rda .dta .sas7bdat", rb"RD[XA]\d\n", "CSV"),
    "a pickle, which is never loaded": (".pkl .pickle", rb"\x80[\2-\5]", "npz"),
    "a document or a picture": (".pdf .docx .png .jpg", rb"%PDF|\x89PNG", "CSV"),
    "HTML or XML": (".html .htm .xml .osil", rb"(?i)\s*<(\?xml|!doctype|html|table)", "CSV or MPS"),
    "an archive": (".bz2 .xz .zst .7z .rar .tar .tgz", rb"BZh\d1AY|\xfd7zXZ", "a plain file"),
    "a model of GAMS, AMPL or the like": (".gms .gdx .mod .zpl .mzn .sif", None, "MPS"),
    "a dense SDPA file": (".dat-d", None, "a sparse one, .dat-s"),
    "a conic program in CBF, or a QPLIB file": (".cbf .qplib", None, "MPS or npz"),
    "a Harwell-Boeing matrix": (".hb .rb .rua .rsa", None, "Matrix Market"),
}


def read_format(content: bytes, suffix: str) -> Any:
    """A dict of fields, a JSON list, an array or a problem; None for a table."""
    if is_workbook(content):
        return None
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content)
    if content.startswith(b"\x89HDF\r\n\x1a\n"):
        return read_fclib(content)
    if MAT_MARK.match(content):
        return read_mat(content)
    _refuse_unread(content, suffix)
    if content.startswith(ZIP_MARK) or suffix in (".npz", ".npy"):
        return read_npz(content)
    return _read_text(decode(content), suffix)


def _read_text(text: str, suffix: str) -> Any:
    opening = text[:_OPENING_CHARACTERS]
    if suffix in (".dat-s", ".sdpa"):
        return read_sdpa(text)
    if suffix in (".mps", ".qps") or _MPS_ROWS.search(opening):
        return read_mps(text)
    if suffix == ".lp" or _LP_SENSE.match(opening):
        return read_lp(text)
    if VARIABLE.search(opening):
        return read_octave(text)
    if suffix == ".mtx" or BANNER.match(opening):
        return read_matrix_market(text)
    if suffix == ".json" or (re.match(r"\s*[{\[]", opening) and suffix not in (".csv", ".tsv")):
        return read_json(text) or {}
    return None


def _refuse_unread(content: bytes, suffix: str) -> None:
    """Name a known format that is not read, so that it is never taken for a table."""
    for name, (suffixes, mark, instead) in _UNREAD.items():
        if suffix in suffixes.split() or (mark and re.match(mark, content)):
            raise InputError(f"it is {name}; this format is not read, so save it as {instead}")
    if suffix in (".xlsx", ".xlsm"):
        raise InputError("it is damaged, or is not an xlsx workbook; save it as xlsx or CSV")
