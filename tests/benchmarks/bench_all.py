"""Run every benchmark, each in a process of its own, and print the tables."""

import subprocess
import sys

from tests.benchmarks.harness import HEADER

WORKLOADS = ("market", "dense", "obstacle", "steps", "batch", "risk", "table1")


def run(name):
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"], check=True)


def main():
    print(HEADER, flush=True)
    for name in WORKLOADS:
        run(name)
    for name in ("growth", "public"):
        print(flush=True)
        run(name)


if __name__ == "__main__":
    main()
