"""Time and peak memory at one size and at ten times that size, each in a fresh process."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.sparse as sp

from tests.benchmarks.bench_obstacle import obstacle
from tests.benchmarks.harness import duration, one_thread, peak_megabytes
from wlcp_framework import WLCP, solve
from wlcp_framework.models import FisherMarket
from wlcp_framework.testing import csizmadia_problem


def banded(values, offsets, n, random):
    return WLCP(sp.diags_array(values, offsets=offsets, shape=(n, n)), random.normal(size=n))


WORK = {
    "Csizmadia": (10**5, lambda n, random: csizmadia_problem(n, random.uniform(1e-3, 1, n))),
    "tridiagonal": (10**5, lambda n, random: banded([-1, 2.1, -1], [-1, 0, 1], n, random)),
    "banded": (10**5, lambda n, random: banded([-1, 2, 3, -2, 1.0], [-3, -1, 0, 1, 2], n, random)),
    "market, 100 goods": (
        2000,
        lambda n, random: FisherMarket(random.random((n, 100)), random.uniform(1, 2, n)),
    ),
    "obstacle": (10**5, lambda n, random: WLCP(*obstacle(round(n**0.5)))),
}


def measure(name, size):
    one_thread()
    build, random = WORK[name][1], np.random.default_rng(0)
    solve(build(100, random))
    problem, began = build(size, random), time.perf_counter()
    result = solve(problem)
    seconds = duration(time.perf_counter() - began)
    return f"{seconds} | {result.iterations} | {peak_megabytes():.0f} MB | {result.status}"


def main():
    print("| work | size | time | iterations | peak memory | status |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name, (size, _) in WORK.items():
            for n in (size, 10 * size):
                print(f"| {name} | {n:,} | {pool.submit(measure, name, n).result()} |", flush=True)


if __name__ == "__main__":
    main()
