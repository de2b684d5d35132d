"""How well faults are located and edges calibrated, beside OpenCV on real data; and how long it takes."""

import time

import numpy as np

import frames
from tests.benchmarks.harness import best_times, duration, report
from tests.calibration import mistakes, rigs
from tests.calibration.rigs import EDGES, hand_eye
from tests.support import data_folder

LATE = [("board", "eye")]
CASES = [
    {"count": 12},
    {"count": 30, "wild": 0.1},
    {"count": 60, "backwards": True, "noise": (1e-3, 1e-2)},
    {"count": 60, "turn": 0.08, "shift": 0.05},
    {"count": 200, "hand_noise": (5e-4, 3e-3)},
    {"count": 400, "rates": (100, 30), "delay": 0.08, "wild": 0.1},
    {"count": 400, "rates": (50, 50), "delay": -0.4, "hand_noise": (1e-3, 2e-3)},
    {"count": 1500, "rates": (10, 100), "delay": 0.03, "wild": 0.1},
]


def simulations():
    scores, delays = [], []
    for number, case in enumerate(CASES):
        for seed in range(20):
            graph, truths = hand_eye(np.random.default_rng([number, seed]), **case)
            fit = frames.calibrate(graph, EDGES, delays=LATE if "delay" in case else ())
            scores.append(rigs.scores(fit, truths))
            delays += [abs(found - case["delay"]) for found in fit.delays.values()]
    within = np.mean(np.abs(scores) < 3)
    report(
        f"{len(scores)} simulated rigs", f"{within:.1%} within 3σ, RMS {np.std(scores):.2f}σ", within > 0.985
    )
    report(f"{len(delays)} delays", f"at most {duration(max(delays))} off", max(delays) < 1e-3)


def run():
    simulations()
    for name, case, delays in (("", {}, ()), (", with a delay", {"rates": (100, 30), "delay": 0.05}, LATE)):
        graph, _ = hand_eye(np.random.default_rng(0), 10_000, wild=0.1, **case)
        (took,) = best_times(lambda: frames.calibrate(graph, EDGES, delays=delays), rounds=3)  # noqa: B023
        start = time.process_time()
        frames.calibrate(graph, EDGES, delays=delays)
        words = f"{duration(took)}; {duration(time.process_time() - start)} of CPU"
        report(f"10,000 poses, a tenth wild{name}", words, took < 1)
    if not (data := data_folder()).is_dir():
        return
    for name in ("eth", "camodocal"):
        for method, (position, angle) in rigs.held_out(
            *rigs.real_pairs(data, name), rigs.opencv_answers
        ).items():
            report(f"{name}, poses left out, {method}", f"{position * 1e3:.3f} mm, {np.degrees(angle):.4f}°")
    right, invented = np.sum(list((located := mistakes.located(data)).values()), axis=0)
    words = f"{right} of {len(located)} located; {invented} corrected files blamed"
    report("real mistakes", words, right >= 0.85 * len(located) and not invented)
