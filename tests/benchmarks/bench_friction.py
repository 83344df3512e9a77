"""Friction beside compiled Gauss–Seidel. With `growth`, `slabs` or `piles`, those tables."""

import runpy
import sys
import time
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from tests.benchmarks.gauss_seidel import error, gauss_seidel
from tests.benchmarks.harness import best_of, compare, duration, one_thread
from tests.contact_problems import jammed_pile, sheared_slab
from wlcp_framework.files import read_problem
from wlcp_framework.models import FrictionContact
from wlcp_framework.testing.cones import ball_pile

ROOT, TOL = Path(__file__).resolve().parents[2], 1e-8
# Contacts, μ, the ratio of the masses, and how many seeds.
PILES = (
    (192, 0.5, 1, 10),
    (192, 0.5, 1e6, 10),
    (192, 0.9, 1e6, 5),
    (1029, 0.3, 1, 5),
    (1029, 0.6, 1, 5),
    (2187, 0.3, 1, 3),
    (2187, 0.6, 1, 3),
)


def ours(W, q, mu, **options):
    return FrictionContact(W, q, mu).solve(compiled=True, tol=TOL, **options)


def law_error(W, q, mu, r):
    blocks, rho = sp.bsr_array(W, blocksize=(3, 3)), W.diagonal().reshape(-1, 3).max(axis=1)
    data = blocks.indptr, blocks.indices, blocks.data, q.reshape(-1, 3), mu, rho
    return error(*data, np.array(r)) / np.linalg.norm(q)


def beside_peer(name, problem):
    data = sp.csr_array(problem.W), np.array(problem.q), np.array(problem.mu)
    compare(
        f"friction: {name}, {problem.mu.size} contacts",
        "Gauss–Seidel in numba",
        ours=lambda: ours(*data).forces,
        make_peer=lambda: lambda: gauss_seidel(*data)[0],
        error=lambda r: law_error(*data, r),
        allowed=TOL,
        repeats=2,
    )


def warm_steps():
    simulate = runpy.run_path(str(ROOT / "docs" / "examples" / "box_stack.py"))["simulate"]
    times = []
    for (_, before), (_, after) in pairwise(simulate(150, compiled=True)):
        problem, began = after.problem, time.perf_counter()
        assert ours(problem.W, problem.q, problem.mu, start=before).result.solved
        times.append(time.perf_counter() - began)
    figures = ", ".join(duration(value(times)) for value in (np.median, np.mean, np.max))
    print(f"A warm step of ten sliding boxes (median, mean, worst): {figures}.\n")


def growth():
    print("| contacts | nonzeros | status | time | per nonzero | memory |\n" + "|---" * 6 + "|")
    for contacts in (1000, 3000, 10_000):
        pile = ball_pile(contacts)
        timing = best_of(lambda p=pile: ours(p.W, p.q, p.mu, time_limit=60), 1)
        tracemalloc.start()
        ours(pile.W, pile.q, pile.mu, time_limit=60)
        memory, seconds = tracemalloc.get_traced_memory()[1], timing.seconds
        tracemalloc.stop()
        cells = pile.mu.size, pile.W.nnz, timing.answer.result.status, duration(seconds)
        cells += duration(seconds / pile.W.nnz), f"{memory / 1e6:.1f} MB"
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def slabs():
    print("| contacts | velocities | ours | SuperLU on M | ratio | error |\n" + "|---" * 6 + "|")
    for side, layers, young in ((36, 3, 1e6), (36, 3, 1e9), (32, 6, 1e6), (60, 3, 1e6)):
        M, H, f, _, mu = data = sheared_slab(side, layers, young)
        we = best_of(lambda data=data: FrictionContact.from_dynamics(*data).solve(), 1)
        peer = best_of(lambda M=M: splu(M), 1)
        r = we.answer.forces
        u = H.T @ peer.answer.solve(H @ r.ravel() + f)
        # With W = 0 and q = u, the peer's measure of Coulomb's law needs no W.
        empty = sp.bsr_array((u.size, u.size), blocksize=(3, 3))
        rho = 1 / M.diagonal()[: u.size : 3]
        missed = error(empty.indptr, empty.indices, empty.data, u.reshape(-1, 3), mu, rho, r.copy())
        cells = mu.size, f.size, duration(we.seconds), duration(peer.seconds)
        cells += f"{peer.seconds / we.seconds:.2f}×", f"{missed / np.linalg.norm(f[: u.size]):.0e}"
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def piles(limit=30):
    print(
        f"| contacts | μ | masses | solved in {limit} s | median | slowest |\n" + "|---" * 6 + "|"
    )
    one_thread()
    for contacts, mu, ratio, seeds in PILES:
        problems = [jammed_pile(contacts, seed, mu, ratio) for seed in range(seeds)]
        results = [problem.solve(time_limit=limit).result for problem in problems]
        times = [
            result.time
            for p, result in zip(problems, results, strict=True)
            if result.solved and law_error(p.W, p.q, p.mu, p.rows(result.x)) < 10 * TOL
        ]
        cells = contacts, mu, f"1 to {ratio:,.0f}", f"{len(times)} of {seeds}"
        cells += (duration(np.median(times)), duration(max(times))) if times else ("", "")
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main():
    if sys.argv[1:] == ["slabs"]:
        return slabs()
    if sys.argv[1:] == ["piles"]:
        return piles()
    if sys.argv[1:] == ["growth"]:
        warm_steps()
        return growth()
    paths = sorted((ROOT.parent / "shared" / "data" / "friction").glob("*"))
    problems = {path.stem: read_problem(path) for path in paths}
    for name, problem in (problems | {"pile": ball_pile(1000)}).items():
        if problem.mu.size >= 200:
            beside_peer(name, problem)
    return None


if __name__ == "__main__":
    main()
