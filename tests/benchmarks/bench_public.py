"""Right answers, failures and false successes on the public sets, beside three other solvers."""

import csv
import json
import time
from collections import Counter
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat

from tests.benchmarks import peers
from tests.benchmarks.harness import PEER_ERROR, duration, lcp_error, one_thread
from tests.conftest import SHARED_DATA
from tests.oracle import box_error
from wlcp_framework import WLCP, BoxLCP, solve
from wlcp_framework.models import QuadraticProgram


def table(name):
    with (SHARED_DATA / name).open() as file:
        for row in csv.DictReader(file):
            yield row, loadmat((SHARED_DATA / name).with_name(f"{row['name']}.mat"))


def vectors(fields, *names):
    return (fields[name].ravel().astype(float) for name in names)


def lcps():
    for row, fields in table("lcp/expected.csv"):
        data = sp.csr_array(fields["M"], dtype=float), *vectors(fields, "q")
        yield data, row["status"], partial(lcp_error, *data)


def awkward():
    for row in json.loads((SHARED_DATA / "awkward.json").read_text()):
        if row["q"] and "w" not in row:
            data = sp.csr_array(row["M"], dtype=float), np.array(row["q"], dtype=float)
            status = "solved" if row["status"] == "solved" else "infeasible"
            yield data, status, partial(lcp_error, *data)


def boxes():
    for _, fields in table("box/expected.csv"):
        data = sp.csr_array(fields["M"], dtype=float), *vectors(fields, "q", "lower", "upper")
        yield data, "solved", partial(box_error, *data)


def programs():
    for row, fields in table("qp/optima.csv"):
        c, lower, upper, constant = vectors(fields, *"qlur")
        P, A = (sp.csr_array(fields[name], dtype=float) for name in "PA")
        lower[lower < -9e19], upper[upper > 9e19] = -np.inf, np.inf
        data = P, c, A, lower, upper
        yield data, "solved", partial(program_error, *data, constant[0], float(row["objective"]))


def program_error(P, c, A, lower, upper, constant, optimum, x):
    values = A @ x
    nearest = np.clip(values, lower, upper)
    missed = abs(x @ (P @ x) / 2 + c @ x + constant - optimum) / max(1, abs(optimum))
    return np.max(np.abs(values - nearest) / np.maximum(1, np.abs(nearest)), initial=missed)


def ours(kind):
    def run(*data):
        result = solve(kind(*data), time_limit=peers.SECONDS)
        return result.status, result.x

    return run


FOR_LCPS = {
    "wlcp-framework": ours(WLCP),
    "QuantEcon's Lemke": peers.lemke,
    "PIQP": peers.as_program(peers.by_piqp),
    "Clarabel": peers.as_program(peers.by_clarabel),
}
FOR_PROGRAMS = {
    "wlcp-framework": ours(QuadraticProgram),
    "PIQP": peers.by_piqp,
    "Clarabel": peers.by_clarabel,
}
SETS = {
    "LCP": (lcps, FOR_LCPS),
    "awkward": (awkward, FOR_LCPS),
    "box": (boxes, {"wlcp-framework": ours(BoxLCP)}),
    "QP": (programs, FOR_PROGRAMS),
}


def verdict(claim, x, expected, error):
    if claim == "solved":
        return "right" if expected == "solved" and error(x) <= PEER_ERROR else "false"
    return "right" if claim == expected else "failed"


def main():
    if not SHARED_DATA.is_dir():
        print("The public test problems are not in ../shared/data.")
        return
    one_thread()
    print("| set | solver | taken | right | failed | false success | total time | slowest |")
    print("|---" * 8 + "|")
    for name, (load, solvers) in SETS.items():
        problems = list(load())
        for label, solver in solvers.items():
            solver(*min((data for data, *_ in problems), key=lambda data: data[1].size))
            counts, times = Counter(), []
            for data, expected, error in problems:
                began = time.perf_counter()
                if (outcome := solver(*data)) is not None:
                    times.append(time.perf_counter() - began)
                    counts[verdict(*outcome, expected, error)] += 1
            figures = len(times), counts["right"], counts["failed"], counts["false"]
            cells = name, label, *map(str, figures), duration(sum(times)), duration(max(times))
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
