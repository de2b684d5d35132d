"""How often `diagnose_rates` names a cause planted in a real gyro's rates, and how often it invents one."""

import collections
import itertools

import numpy as np

from frames import diagnose_rates
from tests.benchmarks.harness import missed, report
from tests.support import data_folder
from tests.validation.gyros import CAUSES, NAMES, load, named, planted

TARGET = 0.95


def pieces(whole, rng, count):
    yield "whole", whole
    for length in rng.uniform(10, 30, count):
        start = rng.uniform(whole.times[0], whole.times[-1] - length)
        yield "windows", whole.between(start, start + length)


def run(seed=2024, count=2):
    if not (data_folder() / "imu").is_dir():
        print("  skipped: no real recordings")
        return
    rng, wholes = np.random.default_rng(seed), {name: load(name) for name in NAMES}
    hits, invented = collections.defaultdict(list), collections.defaultdict(list)
    for name, whole in wholes.items():
        # EuRoC's gyro has a bias of 14% of the motion, which its ground truth confirms.
        own = {"rate-bias"} if name == "euroc" else set()
        for kind, piece in pieces(whole, rng, count):
            for cause in CAUSES:
                times, rates = planted(piece, cause, rng)
                codes = named(diagnose_rates(piece.history, rates, axes="body", times=times))
                wanted = set(cause.split("+"))
                for group in (cause, name, kind, "all"):
                    hits[group].append(wanted <= codes <= wanted | own)
        for _, piece in pieces(whole, rng, 3 * count):
            for group, rates in {
                "as recorded": piece.rates,
                "noise for rates": rng.normal(size=piece.rates.shape) * piece.rates.std(axis=0),
            }.items():
                found = diagnose_rates(piece.history, rates, axes="body", times=piece.times)
                invented[group].append(bool(named(found) - own))
    for first, second in itertools.product(wholes.values(), repeat=2):
        for _, piece in pieces(first, rng, count // 2):
            rates = np.resize(np.roll(second.rates, len(second.rates) // 3, axis=0), piece.rates.shape)
            found = diagnose_rates(piece.history, rates, axes="body", times=piece.times)
            invented["unrelated rates"].append(bool(named(found)))
    for group in (*CAUSES, *NAMES, "whole", "windows", "all"):
        report(f"named first, {group}", f"{sum(hits[group])} of {len(hits[group])}")
    for group, cases in invented.items():
        report(f"invented, {group}", f"{sum(cases)} of {len(cases)}")
    if np.mean(hits["all"]) < TARGET or any(map(any, invented.values())):
        missed.append("causes in real gyros")
