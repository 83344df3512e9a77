import os
from pathlib import Path

# Tests run in several processes, which BLAS threads would only fight with.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of public test problems, which is not part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public test problems are not in ../shared/data")
    return SHARED_DATA
