import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from wlcp_framework import ConeLCP, InputError
from wlcp_framework.cli import main
from wlcp_framework.files import read_problem, save_problem
from wlcp_framework.models import FrictionContact

W, Q = np.eye(6) + np.eye(6, k=2) / 8, np.array([-1.0, 3, 4, -1, 0, 0])


@pytest.mark.parametrize("suffix", [".json", ".npz"])
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
def test_the_problems_save_and_load(suffix, storage, tmp_path):
    for problem in (
        ConeLCP(storage(W), Q, [1, 5], [1, 2, 1, 0, 0, 0]),
        ConeLCP(storage(W), Q, [6]),
        FrictionContact(storage(W), Q, [0.5, 0]),
        FrictionContact(storage(W), Q, 0.3, dimension=2, contacts=[(0, 1), (1, 2), (2, 3)]),
    ):
        save_problem(path := tmp_path / f"problem{suffix}", problem)
        assert read_problem(path) == problem
        assert main(["solve", str(path)]) == 0


def test_named_arrays_are_recognised(tmp_path, capsys):
    scipy.io.savemat(tmp_path / "a.mat", {"problem": {"W": sp.csc_array(W), "q": Q, "mu": 0.5}})
    np.savez(tmp_path / "b.npz", M=np.eye(6), H=W, f=Q, mu=[0.5, 0.5])
    assert read_problem(tmp_path / "a.mat") == FrictionContact(W, Q, 0.5)
    assert read_problem(tmp_path / "b.npz") == FrictionContact(W.T @ W, W.T @ Q, 0.5)
    assert main(["solve", str(tmp_path / "a.mat")]) == 0
    assert "slides" in capsys.readouterr().out


@pytest.mark.parametrize("storage", ["csc", "csr"])
def test_fclib_storages(storage, tmp_path):
    h5py, matrix = pytest.importorskip("h5py"), sp.csr_array(W).asformat(storage)
    p, i = matrix.indptr, matrix.indices
    nz = {"csc": -1, "csr": -2}[storage]
    parts = {"m": [6], "n": [6], "nz": [nz], "p": p, "i": i, "x": matrix.data}
    parts = {f"W/{name}": values for name, values in parts.items()}
    parts |= {"vectors/q": Q, "vectors/mu": [0.5] * 3, "spacedim": [2]}
    with h5py.File(path := tmp_path / "problem.hdf5", "w") as file:
        file.update({f"fclib_local/{name}": values for name, values in parts.items()})
    assert read_problem(path) == FrictionContact(W, Q, [0.5] * 3)
    with h5py.File(path, "a") as file:
        file["fclib_local/V/m"] = [1]
    with pytest.raises(InputError, match="equality constraints"):
        read_problem(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="FCLIB"):
        read_problem(path)


def global_file(path, H, rows, columns, group="fclib_global"):
    h5py = pytest.importorskip("h5py")
    parts = {"vectors/f": Q, "vectors/w": np.zeros(H.shape[1]), "spacedim": [3]}
    parts["vectors/mu"] = [0.5] * (H.shape[1] // 3)
    for name, matrix in (("M", sp.coo_array(np.eye(6))), ("H", sp.coo_array(H))):
        sizes = {"m": [6], "n": [matrix.shape[1]], "nz": [matrix.nnz]}
        triplets = {rows: matrix.row, columns: matrix.col, "x": matrix.data}
        parts |= {f"{name}/{key}": value for key, value in (sizes | triplets).items()}
    with h5py.File(path, "w") as file:
        file.update({f"{group}/{name}": values for name, values in parts.items()})
    return path


@pytest.mark.parametrize("places", ["pi", "ip"])
def test_triplets_are_read_where_only_one_reading_fits(tmp_path, places):
    H = np.arange(18.0).reshape(6, 3)
    problem = read_problem(global_file(tmp_path / "a.hdf5", H, *places))
    assert sp.csr_array(problem.W).toarray() == pytest.approx(H.T @ H)
    with pytest.raises(InputError, match="triplets of H may have their rows in p"):
        read_problem(global_file(tmp_path / "a.hdf5", W, *places))
    with pytest.raises(InputError, match="rolling friction"):
        read_problem(global_file(tmp_path / "a.hdf5", H, *places, "fclib_global_rolling"))


def test_the_public_problems_are_solved(data):
    pytest.importorskip("h5py")
    paths = [path for path in (data / "friction").iterdir() if "RockPile" not in path.name]
    assert paths
    assert [path.name for path in paths if not read_problem(path).solve().result.solved] == []
