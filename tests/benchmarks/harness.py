"""Times a workload beside its peer, once their answers are known to agree."""

import gc
import time
import timeit
import tracemalloc

import numpy as np

missed = []


def _calls(function):
    """How many calls take about 50 ms."""
    start = time.perf_counter()
    function()
    return max(1, min(int(0.05 / (time.perf_counter() - start)), 20_000))


def best_times(*functions, rounds=7):
    """Seconds a call for each function: the best of rounds that take turns, so that noise hits all alike."""
    counts = [_calls(function) for function in functions]
    times = [
        [timeit.timeit(f, number=n) / n for f, n in zip(functions, counts, strict=True)]
        for _ in range(rounds)
    ]
    return np.min(times, axis=0)


def peak_memory(function):
    """The most bytes held at once during one call, as Python and NumPy count them."""
    gc.collect()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def report(workload, words, reached=True):
    """Print one line of results."""
    if not reached:
        missed.append(workload)
    print(f"{workload:<58} {words}{'' if reached else '  MISSED'}", flush=True)


def compare(
    workload,
    ours,
    peer_name,
    peer,
    *,
    floor=None,
    atol=1e-9,
    ours_as=np.asarray,
    peer_as=np.asarray,
    rounds=7,
):
    """`ours_as` and `peer_as` bring the two answers into one form; they are not timed."""
    np.testing.assert_allclose(ours_as(ours()), peer_as(peer()), rtol=0, atol=atol, err_msg=workload)
    mine, theirs = best_times(ours, peer, rounds=rounds)
    goal = f"(floor {floor:g})" if floor else ""
    words = (
        f"{duration(mine):>9}  {peer_name:<14} {duration(theirs):>9}  ratio {theirs / mine:6.2f} {goal:<12} "
        f"peak {peak_memory(ours) / 1e6:.1f} MB"
    )
    report(workload, words, not floor or theirs / mine >= floor)
    return mine
