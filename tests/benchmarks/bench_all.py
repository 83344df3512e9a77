"""Run every benchmark, each in a process of its own, and print the tables."""

import subprocess
import sys

from tests.benchmarks.harness import HEADER

WORKLOADS = ("market", "dense", "obstacle", "steps", "batch", "risk", "table1", "friction")
TABLES = (
    "bench_risk variants",
    "bench_growth",
    "bench_friction growth",
    "bench_friction slabs",
    "bench_friction piles",
    "bench_sdp",
    "bench_elastic",
    "bench_netlib",
    "bench_equilibria",
    "bench_public",
    "families",
)


def run(command):
    subprocess.run([sys.executable, "-m", *f"tests.benchmarks.{command}".split()], check=True)


def main():
    print(HEADER, flush=True)
    for name in WORKLOADS:
        run(f"bench_{name}")
    for command in TABLES:
        print(flush=True)
        run(command)


if __name__ == "__main__":
    main()
