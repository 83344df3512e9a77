import io
import json
import pickle
import random
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from wlcp_framework import WLCP, InputError, InputTypeError, TooLargeError
from wlcp_framework.cli import main
from wlcp_framework.files import read_problem, read_table, save_problem
from wlcp_framework.files.spreadsheet import write_xlsx
from wlcp_framework.values import memory

M = np.array([[4.0, 1, 0], [1, 3, 0], [0, 2, 5]])
FIELDS = {"M": sp.csc_array(M), "q": [-1.0, 2, -3]}
WRITERS = {
    "plain.mat": lambda path: scipy.io.savemat(path, FIELDS),
    "struct.mat": lambda path: scipy.io.savemat(path, {"p": FIELDS}),
    "packed.mat": lambda path: scipy.io.savemat(path, FIELDS, do_compression=True),
    "old.mat": lambda path: scipy.io.savemat(path, FIELDS, format="4"),
    "p.npz": lambda path: save_problem(path, WLCP(**FIELDS)),
    "p.json": lambda path: save_problem(path, WLCP(**FIELDS)),
    "M.npy": lambda path: np.save(path, M),
    "M.npz": lambda path: sp.save_npz(path, FIELDS["M"], compressed=False),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, FIELDS["M"]),
    "dense.mtx": lambda path: scipy.io.mmwrite(path, M),
    "M.csv": lambda path: np.savetxt(path, M, "%g", ",", header="a,b,c"),
    "M.xlsx": lambda path: write_xlsx(path, {"M": M.tolist()}),
}


@pytest.fixture(autouse=True)
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2**26)


def mutated(content, rng):
    changed = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(changed))
        new = rng.choice([b"\0", b"\xff", b"9", b"-", b"\n", b'"', rng.randbytes(1)])
        changed[place : place + rng.choice([1, 1, 1, 0, 2])] = new
    return bytes(changed)


@pytest.mark.parametrize("name", WRITERS)
def test_a_mutated_file_is_read_or_refused(tmp_path, name):
    path, rng, refused = tmp_path / name, random.Random(name), 0
    WRITERS[name](path)
    content = path.read_bytes()
    for _ in range(150):
        path.write_bytes(mutated(content, rng))
        try:
            read_problem(path, q=FIELDS["q"])
        except (InputError, InputTypeError) as error:
            refused += str(error).startswith(str(path))
    assert refused > 20


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_gets_one_line_and_status_2(tmp_path, capsys, name):
    path = tmp_path / name
    WRITERS[name](path)
    content = path.read_bytes()
    for length in (0, 3, len(content) // 3, len(content) // 2, len(content) - 5):
        path.write_bytes(content[:length])
        assert main(["solve", str(path), "--q", "1,2,3"][: 2 if "mat" in name else 4]) == 2
        out, err = capsys.readouterr()
        assert (out, err.count("\n")) == ("", 1)
        assert err.startswith(f"wlcp: error: {path}: ")


def npy_header(shape):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def zipped(name, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, content)
    return archive.getvalue()


def huge_mat(matrix, compress):
    file = io.BytesIO()
    scipy.io.savemat(file, {"M": matrix})
    header, body = file.getvalue()[:128], file.getvalue()[128:]
    body = body.replace(struct.pack("<ii", 3, 3), struct.pack("<ii", 2 * 10**9, 2 * 10**9), 1)
    packed = zlib.compress(body)
    return header + (struct.pack("<II", 15, len(packed)) + packed if compress else body)


BANNER = "%%MatrixMarket matrix {} real general\n"
HUGE = {
    "dense.mat": lambda: huge_mat(M, False),
    "packed.mat": lambda: huge_mat(M, True),
    "sparse.mat": lambda: huge_mat(FIELDS["M"], True),
    "M.npy": lambda: npy_header((10**6, 10**6)),
    "header.npz": lambda: zipped("M.npy", npy_header((10**6, 10**6))),
    "bomb.npz": lambda: zipped("M.npy", bytes(2**25)),
    "bomb.xlsx": lambda: zipped("xl/workbook.xml", bytes(2**25)),
    "dense.mtx": lambda: BANNER.format("array") + "1000000 1000000\n1\n",
    "wide.mtx": lambda: BANNER.format("coordinate") + f"{10**12} {10**12} 1\n1 1 1\n",
    "full.mtx": lambda: BANNER.format("coordinate") + f"5 5 {10**12}\n1 1 1\n",
    "p.json": lambda: json.dumps({"M": {"shape": [10**12] * 2, "row": [], "col": [], "data": []}}),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_small_file_that_declares_a_huge_matrix(write, name):
    with pytest.raises(TooLargeError, match=r"would need about [\d,.]+ GiB"):
        read_problem(write(HUGE[name](), name), q=[1])


def test_one_wide_row_does_not_make_a_huge_table(write):
    with pytest.raises(InputError):
        read_table(write("1," * 20_000 + "\n" + "1\n" * 20_000))


def test_a_type_code_that_would_crash_scipy_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "p.mat", {"M": M})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<II", 9, 72), struct.pack("<II", 8, 72))
    )
    with pytest.raises(InputError, match="unknown type 8"):
        read_problem(path)


def test_deep_nesting_is_refused(write):
    with pytest.raises(InputError, match="not JSON"):
        read_problem(write("[" * 100_000, "p.json"))


def test_nothing_is_unpickled(tmp_path, write, monkeypatch):
    np.savez(tmp_path / "p.npz", M=np.array([{}], dtype=object), q=[1.0])
    disguised = write(pickle.dumps(FIELDS), "pickle.npz")
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="pickled object"):
        read_problem(tmp_path / "p.npz")
    with pytest.raises(InputError, match="a pickle, which is never loaded"):
        read_problem(disguised)
