import gzip

import numpy as np
import pytest

from wlcp_framework import ConeLCP, Free, InputError, Semidefinite, TooLargeError, smat
from wlcp_framework.files import read_problem, save_problem
from wlcp_framework.models import ConicProgram

# Minimise x + 4y with [[x, 1], [1, y]] ⪰ 0, x ≥ 0 and y ≥ 0.25.
HEADING = "2\n2\n2 -2\n1 4\n"
ENTRIES = "0 1 1 2 -1\n0 2 2 2 0.25\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 1\n"


def read(tmp_path, text, name="program.dat-s"):
    (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_problem(path)


def test_a_small_program_has_its_closed_form(tmp_path):
    program = read(tmp_path, HEADING + ENTRIES)
    assert list(program.cones) == [Semidefinite(2), 1, 1]
    answer = program.solve()
    assert answer.objective == pytest.approx(4)
    assert np.allclose(smat(answer.result.s[:3]), [[2, 1], [1, 0.5]], atol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        '"A title"\n* A remark\n 2 = mDIM\n 2=nBLOCK\n(2, -2) = bLOCKsTRUCT\n{+1.0, 4e0}\n'
        + ENTRIES,
        (HEADING + "\n" + ENTRIES).replace("\n", "\r\n").replace(" ", "\t"),
        HEADING.replace("1 4", "1\n4") + ENTRIES.replace("0.25", "2.5D-01"),
        HEADING + ENTRIES.replace("0 1 1 2", "0 1 2 1"),
        HEADING + ENTRIES + "0 1 2 1 -1\n",
        HEADING + ENTRIES.replace(" ", ","),
    ],
)
def test_the_ways_in_which_it_is_written(tmp_path, text):
    assert read(tmp_path, text) == read(tmp_path, HEADING + ENTRIES)


def test_a_compressed_file(tmp_path):
    packed = gzip.compress((HEADING + ENTRIES).encode())
    assert read(tmp_path, packed, "p.dat-s.gz") == read(tmp_path, HEADING + ENTRIES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n2\n", "ends before the orders"),
        (HEADING, "ends before the entries"),
        ("2\n2\n2 0\n1 4\n" + ENTRIES, "whole number other than 0"),
        ("2\n2\n2 -2\n1\n" + ENTRIES, "line 5 has more than 2 numbers for the costs"),
        ("two\n", "line 1 has 'two'"),
        (HEADING + ENTRIES[:-4], "line 10 must have five numbers"),
        (HEADING + "3 1 1 1 1\n", "line 5 has a matrix outside 0 to 2"),
        (HEADING + "1 3 1 1 1\n", "block outside 1 to 2"),
        (HEADING + "1 1 1 3 1\n", "outside its block"),
        (HEADING + "1 2 1 2 1\n", "off the diagonal"),
        (HEADING + "1 1 1 1 nan\n", "not finite"),
        (HEADING + ENTRIES + "1 1 1 1 2\n", "line 11 repeats"),
        (HEADING + ENTRIES + "0 1 2 1 -2\n", "not symmetric"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("order", [10**6, -(10**13)])
def test_a_huge_block_is_refused_at_once(tmp_path, order):
    with pytest.raises(TooLargeError):
        read(tmp_path, f"1\n1\n{order}\n1\n1 1 1 1 1\n")


@pytest.mark.parametrize("suffix", ["npz", "json"])
def test_problems_on_any_of_our_cones_are_saved_whole(tmp_path, suffix):
    cones = [1, 3, Semidefinite(2), Free(2), Semidefinite(1)]
    M, q = np.eye(10) + np.eye(10, k=1), np.arange(10.0)
    problems = (
        ConeLCP(M, q, cones, 0.5),
        ConeLCP(M, q, [7, 3]),
        ConicProgram(None, q[:3], M[:, :3], q, cones),
        ConicProgram(np.eye(3), q[:3], M[:, :3], q, cones, 2.0),
    )
    for problem in problems:
        save_problem(path := tmp_path / f"saved.{suffix}", problem)
        assert read_problem(path) == problem
