"""Which stage of the default decides each problem.

python -m tests.benchmarks.stages [--seeds 10] [--compiled] [--each] [FAMILY ...]
"""

import argparse
import time
from collections import Counter

import numpy as np
from scipy.io import loadmat

from tests.conftest import SHARED_DATA
from tests.stage_problems import FAMILIES, solve_without, stages
from wlcp_framework import WLCP

SECONDS = 20


def problems(families, seeds):
    for family in families:
        if family == "public":
            for path in sorted((SHARED_DATA / "lcp").glob("*.mat")):
                fields = loadmat(path)
                yield path.stem, WLCP(fields["M"].astype(float), fields["q"].astype(float))
        else:
            for seed in range(seeds):
                yield f"{family}, seed {seed}", FAMILIES[family](np.random.default_rng(seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FAMILIES, "public"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--compiled", action="store_true")
    parser.add_argument("--each", action="store_true", help="print a line for each problem")
    options = parser.parse_args()
    counts, seconds = Counter(), Counter()
    for name, problem in problems(options.families, options.seeds):
        began = time.process_time()
        result, stage = solve_without(problem, compiled=options.compiled, time_limit=SECONDS)
        took = time.process_time() - began
        stage = stage if result.solved or result.certificate is not None else "none"
        counts[stage] += 1
        seconds[stage] += took
        if options.each:
            print(f"{name}: {result.status} by {stage}, {result.iterations} its, {took:.2g} s")
    print("| stage | problems decided | their time |\n|---|---|---|")
    for stage in (*stages(), "none"):
        print(f"| {stage} | {counts[stage]} | {seconds[stage]:.2f} s |")


if __name__ == "__main__":
    main()
