"""Times a workload beside its peer, once their answers are known to agree."""

import gc
import os
import timeit
import tracemalloc
from unittest import mock

import numpy as np

missed = []


def _calls(function):
    """How many calls take about 50 ms, once whatever is compiled on demand has been."""
    took = []
    while len(took) < 64 and sum(sorted(took)[:-1]) < 0.1:
        took.append(timeit.timeit(function, number=1))
    return max(1, min(int(0.05 / min(took)), 20_000))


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


def settings(**variables):
    """A block in which these environment variables are set."""
    return mock.patch.dict(os.environ, variables)


def compare_batch(workload, ours, peer_name, peer, *, output, **options):
    """`compare`, and then on one thread, without Numba, and beside merely filling an array of shape `output`."""
    mine = compare(workload, ours, peer_name, peer, rounds=5, **options)
    as_array = options.get("ours_as", np.asarray)
    expected = as_array(ours())
    for variant, variables in (
        ("on one thread", {"FRAMES_THREADS": "1"}),
        ("without Numba", {"FRAMES_NO_NUMBA": "1"}),
    ):
        with settings(**variables):
            np.testing.assert_allclose(as_array(ours()), expected, rtol=0, atol=1e-9, err_msg=workload)
            other, theirs = best_times(ours, peer, rounds=3)
        report(f"  {variant}", f"{duration(other):>9}  ratio {theirs / other:.2f}")
    (fill,) = best_times(lambda: np.full(output, 1.0))
    memory = peak_memory(ours) / (8 * np.prod(output))
    report(
        "  writing the output alone",
        f"{duration(fill):>9}  we take {mine / fill:.1f} times that, and {memory:.2f} times its memory",
    )
    return mine
