"""Time us beside a peer: one thread, after a warm-up, best of a few, answers checked outside."""

import resource
import time
from statistics import geometric_mean

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

PEER_ERROR = 1e-5
HEADER = (
    "| workload | peer | ours | theirs | ratio | our error | their error "
    "| first call | peak memory |\n|---|---|---|---|---|---|---|---|---|"
)


@attrs.frozen
class Timing:
    seconds: float
    first_call: float
    answer: object


def one_thread():
    """Hold BLAS, numba and rslab to one thread. Libraries loaded later need another call."""
    import numba
    import rslab

    numba.set_num_threads(1)
    rslab.set_threads(1)
    threadpool_limits(1)


def best_of(call, repeats=5):
    """The best time after one warm-up call, whose own time is kept apart."""
    times = []
    for _ in range(1 + repeats):
        one_thread()
        began = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - began)
    return Timing(min(times[1:]), times[0], answer)


def processor_time(call, seconds=3.0, repeats=6, fewest=2):
    """The least processor time and the answer, from the fewest calls or about these seconds."""
    times = []
    while len(times) < fewest or (sum(times) < seconds and len(times) < repeats):
        began = time.process_time()
        answer = call()
        times.append(time.process_time() - began)
    return min(times), answer


def print_mean(ratios):
    """The geometric mean and the worst of the ratios, which are given by name."""
    if ratios:
        worst = min(ratios, key=ratios.get)
        mean = geometric_mean(ratios.values())
        print(f"\nMean of {len(ratios)}: {mean:.2f}×. Worst: {ratios[worst]:.2f}× ({worst}).")


def peak_megabytes():
    """This process's peak resident memory so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def lcp_error(M, q, x):
    """|min(m·x, Mx + q)|∞ / |q|∞ with m = max|M|, computed outside every solver."""
    return np.abs(np.minimum(abs(M).max() * x, M @ x + q)).max() / (np.abs(q).max() or 1.0)


def duration(seconds):
    for unit, factor in (("s", 1), ("ms", 1e3)):
        if seconds * factor >= 1:
            return f"{seconds * factor:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def compare(workload, peer, *, ours, make_peer, error, allowed, repeats=5, per=(1, 1)):
    """Print one row of the table.

    `ours` and the function that `make_peer()` returns both give an answer for `error` to judge.
    The peer is imported and run second, so the peak memory is ours and the data's.
    `per` divides our time and the peer's, where the two do different amounts of work.
    """
    we = best_of(ours, repeats)
    memory = peak_megabytes()
    they = best_of(make_peer(), min(repeats, 3) if we.seconds > 0.05 else repeats)
    our_error, their_error = error(we.answer), error(they.answer)
    our_time, their_time = we.seconds / per[0], they.seconds / per[1]
    ratio = f"{their_time / our_time:.1f}×"
    if not our_error <= allowed:
        ratio = "our answer failed"
    elif not their_error <= PEER_ERROR:
        ratio = "their answer failed"
    cells = (
        *(workload, peer, duration(our_time), duration(their_time), ratio),
        *(f"{our_error:.0e}", f"{their_error:.0e}", duration(we.first_call), f"{memory:.0f} MB"),
    )
    print("| " + " | ".join(cells) + " |", flush=True)
