"""How often planted slips are named, and unrelated poses explained. Slips are planted with SciPy.

``python -m tests.validation.test_diagnose_proof`` prints the figures in docs/diagnose.md.
"""

import itertools
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

from frames import Rotation, Transform, diagnose

NOISE = 1e-4
# For the documented figures alone. Tune on other seeds, or else choose a new one afterwards.
HELD_OUT = 902_614
SEQUENCES = ["".join(s) for s in itertools.product("xyz", repeat=3) if s[0] != s[1] != s[2]]
CONVENTIONS = SEQUENCES + [s.upper() for s in SEQUENCES]
CHANGES = [r for r in Scipy.create_group("O") if r.magnitude() > 0.1]


def anywhere(rng):
    return Scipy.from_quat(rng.normal(size=4))


def pick(rng, options):
    return options[rng.integers(len(options))]


def other_solution(sequence, angles):
    middle = -angles[1] if sequence[0] == sequence[2] else np.pi - angles[1]
    return (np.array([angles[0] + np.pi, middle, angles[2] + np.pi]) + np.pi) % (2 * np.pi) - np.pi


def angles_of(rng, r, sequence):
    angles = r.as_euler(sequence)
    return other_solution(sequence, angles) if rng.random() < 0.3 else angles


# With `usual`, each keeps to the variants that are common.
def inverted(rng, r, t, usual):
    return r.inv(), -r.inv().apply(t)


def transposed(rng, r, t, usual):
    return r.inv(), t


def quaternion_order(rng, r, t, usual):
    first = rng.random() < 0.5
    return Scipy.from_quat(pick(rng, (1, -1)) * r.as_quat(scalar_first=first), scalar_first=not first), t


def angle_unit(rng, r, t, usual):
    factor = pick(rng, (180 / np.pi, np.pi / 180))
    if rng.random() < 0.2:
        return Scipy.from_rotvec(r.as_rotvec() * factor), t
    sequence = "xyz" if usual else pick(rng, CONVENTIONS)
    angles = angles_of(rng, r, sequence)
    return Scipy.from_euler(sequence, (angles % (2 * np.pi) if rng.random() < 0.2 else angles) * factor), t


def euler_convention(rng, r, t, usual):
    if usual:
        written, read, step = pick(
            rng, [("xyz", "XYZ", 1), ("XYZ", "xyz", 1), ("xyz", "xyz", -1), ("ZXZ", "ZYZ", 1)]
        )
    else:
        written, read, step = pick(rng, CONVENTIONS), pick(rng, CONVENTIONS), pick(rng, (1, -1))
    slipped = Scipy.from_euler(read, angles_of(rng, r, written)[::step])
    return (slipped, t) if (slipped * r.inv()).magnitude() > 1e-9 else euler_convention(rng, r, t, usual)


def length_unit(rng, r, t, usual):
    return r, t * pick(rng, (1000, 100, 1 / 0.0254, 1 / 0.3048)) ** pick(rng, (1, -1))


def axis_convention(rng, r, t, usual):
    one, other, none = pick(rng, CHANGES), pick(rng, CHANGES), Scipy.identity()
    left, right = pick(rng, [(one, none), (none, one), (one, one.inv())] + [(one, other)] * (not usual))
    return left * r * right, left.apply(t)


def translation_frame(rng, r, t, usual):
    return r, pick(rng, [-t, r.inv().apply(t), r.apply(t), -r.inv().apply(t), -r.apply(t)])


PLANTERS = {
    planter.__name__.replace("_", "-"): planter
    for planter in (
        inverted,
        transposed,
        quaternion_order,
        angle_unit,
        euler_convention,
        length_unit,
        axis_convention,
        translation_frame,
    )
}
# Any two of these make the third, or nothing, or a rotation transposed with the translation negated.
DEPENDENT = {"inverted", "transposed", "translation-frame"}
PAIRS = [pair for pair in itertools.combinations(PLANTERS, 2) if not set(pair) <= DEPENDENT]


def transform(r, t):
    return Transform("a", "b", Rotation.from_scipy(r), t)


def offset(rng):
    """From 1 cm to 10,000 km."""
    return anywhere(rng).apply([10 ** rng.uniform(-2, 7), 0, 0])


def planted(rng, codes, usual):
    """The true pose and what `diagnose` says, with noise on the one side or on the other."""
    r, t = true = anywhere(rng), offset(rng)
    for code in rng.permutation(codes):
        r, t = PLANTERS[code](rng, r, t, usual)
    both = [true, (r, t)]
    side, noise = rng.integers(2), Scipy.from_rotvec(rng.normal(scale=NOISE, size=3))
    both[side] = noise * both[side][0], noise.apply(both[side][1])
    return true, diagnose(transform(*both[0]), transform(*both[1]))


def named_first(codes, count, seed=7, rare=False):
    """The shares of trials in which the planted codes come first, and in which they are listed at all."""
    rng, first, listed = np.random.default_rng(seed), 0, 0
    for _ in range(count):
        (r, t), found = planted(rng, codes, len(codes) > 1 and not rare)
        first += bool(found) and found[0].codes == codes
        listed += any(one.codes == codes for one in found)
        for one in found:
            assert one.corrected.rotation.angle_to(Rotation.from_scipy(r)) < 2e-3
            assert np.linalg.norm(one.corrected.translation - t) < 2e-3 * max(1, np.linalg.norm(t))
    return first / count, listed / count


def level(rng):
    return Scipy.from_euler("z", rng.uniform(-np.pi, np.pi))


def slight(rng):
    return Scipy.from_rotvec(rng.normal(scale=0.01, size=3))


def drifted(rng):
    r, t = anywhere(rng), rng.normal(size=3)
    return r, t, r * slight(rng), t + rng.normal(scale=0.003, size=3)


def equal_translations(rotation, scale):
    def make(rng):
        t = scale * rng.normal(size=3)
        return rotation(rng), t, rotation(rng), t

    return make


def near_right_angles(rng):
    """An exact change of axes is not far off, but 0.01 rad is ten times the tolerance."""
    return pick(rng, CHANGES) * slight(rng), np.zeros(3), pick(rng, CHANGES) * slight(rng), np.zeros(3)


UNRELATED = {
    "any poses": lambda rng: (anywhere(rng), rng.normal(size=3), anywhere(rng), rng.normal(size=3)),
    "equal translations": equal_translations(anywhere, 1),
    "zero translations": equal_translations(anywhere, 0),
    "equal rotations": lambda rng: (r := anywhere(rng), rng.normal(size=3), r, rng.normal(size=3)),
    "yaw only, zero translations": equal_translations(level, 0),
    "0.01 rad from identity, zero translations": equal_translations(slight, 0),
    "0.01 rad from right angles, zero translations": near_right_angles,
    "one pose, 0.01 rad and 3 mm apart": drifted,
}


def explained_by_chance(kind, count, seed=11):
    rng = np.random.default_rng(seed)
    pairs = (UNRELATED[kind](rng) for _ in range(count))
    return sum(bool(diagnose(transform(*four[:2]), transform(*four[2:]))) for four in pairs) / count


@pytest.mark.parametrize("code", PLANTERS)
def test_a_planted_slip_comes_first(code):
    assert named_first((code,), 40)[0] >= 0.95


def test_planted_pairs_come_first():
    assert np.mean([named_first(pair, 4)[0] for pair in PAIRS]) >= 0.95


def test_unrelated_poses_are_not_explained():
    assert np.mean([explained_by_chance(kind, 25) for kind in UNRELATED]) <= 0.01


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 500
    for k, codes in enumerate([(code,) for code in PLANTERS] + PAIRS):
        first, listed = named_first(codes, trials if len(codes) == 1 else 2 * trials // 5, [HELD_OUT, k])
        print(f"{'+'.join(codes):<48} first {first:6.1%}  listed {listed:6.1%}", flush=True)
    rare = [
        named_first(pair, trials // 25, [HELD_OUT, 100 + k], rare=True)[0] for k, pair in enumerate(PAIRS)
    ]
    print(f"{'pairs of any variants':<48} first {np.mean(rare):6.1%}", flush=True)
    for k, kind in enumerate(UNRELATED):
        print(
            f"{kind:<48} explained {explained_by_chance(kind, trials, [HELD_OUT, 200 + k]):.1%}", flush=True
        )
