"""Every attitude type, against a spinning top whose motion is known in closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Peer
from scipy.spatial.transform import Slerp

import frames
from tests.ccsds.messages import QUATERNION, ZERO, Top, aem, codes, columns, slope, tags, xml
from tests.support import close

BODY = "SAT/SC_BODY_1"
T = np.arange(0.0, 21.0, 2.0)
BETWEEN = np.arange(0.0, 20.1, 0.25)
HERMITE = {"INTERPOLATION_METHOD": "HERMITE", "INTERPOLATION_DEGREE": 7}
LAGRANGE = {"INTERPOLATION_METHOD": "LAGRANGE", "INTERPOLATION_DEGREE": 9}
OLD = {"version": "1.0", "ATTITUDE_DIR": "A2B", "QUATERNION_TYPE": "LAST"}
TYPES = [
    f"{family}{extra}" for family in ("QUATERNION", "EULER_ANGLE") for extra in ("", "/DERIVATIVE", "/ANGVEL")
]


def follows(graph, top, t=BETWEEN, atol=1e-9):
    motion = graph.motion(BODY, relative_to="EME2000", time=ZERO + t, order=2)
    close(graph.rotation("EME2000", BODY, time=ZERO + t).as_matrix(), top.attitude(t).as_matrix(), atol)
    close(motion.angular_velocity, top.rate(t), atol)
    close(motion.angular_acceleration, top.acceleration(t), atol)
    assert not codes(graph)


def keys_for(kind):
    method = HERMITE if "/" in kind else LAGRANGE
    return method | {"ATTITUDE_TYPE": kind, "EULER_ROT_SEQ": "YXZ", "ANGVEL_FRAME": "SC_BODY_1"}


@pytest.mark.parametrize("kind", [*TYPES, "SPIN/NUTATION", "SPIN/NUTATION_MOM"])
def test_each_type_of_version_2(load, kind):
    follows(load(aem(T, columns(kind, Top(), T), **keys_for(kind))), Top())


@pytest.mark.parametrize("kind", ["SPIN", "SPIN/NUTATION"])
def test_a_plain_spin_of_several_turns_between_samples(load, kind):
    top = Top(spin=-9.7, precession=0.0, nutation=0.0)
    rows = columns(kind, top, T)
    rows[:, 4:] = 0
    follows(load(aem(T, rows, ATTITUDE_TYPE=kind)), top)


@pytest.mark.parametrize("method", [HERMITE, {"INTERPOLATION_METHOD": "LINEAR"}])
def test_rates_count_the_turns_of_a_wobbling_spinner(load, method):
    """At under two samples a turn, the wobble of the rate about the spin axis cannot be followed."""
    top, kind = Top(spin=1.7, nutation=0.02), "QUATERNION/ANGVEL"
    graph = load(aem(T, columns(kind, top, T), **keys_for(kind) | method))
    found = Peer.from_matrix(graph.rotation("EME2000", BODY, time=ZERO + BETWEEN).as_matrix().copy())
    wobble = top.precession * top.nutation / top.spin
    assert (found * top.attitude(BETWEEN).inv()).magnitude().max() < 2 * wobble and not codes(graph)


@pytest.mark.parametrize("swapped", [False, True])
def test_the_drift_of_a_spin_axis_is_part_of_the_angular_velocity(load, swapped):
    top = Top(spin=0.5, precession=1e-3)
    rows = columns("SPIN", top, T)
    rows[:, 3] += np.degrees(top.precession * np.cos(top.nutation))
    keys = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "EME2000"} if swapped else {}
    graph, (outer, inner) = (
        load(aem(T, rows, ATTITUDE_TYPE="SPIN", **keys)),
        ("EME2000", BODY)[:: 1 - 2 * swapped],
    )
    close(graph.motion(inner, relative_to=outer, time=ZERO + T).angular_velocity, top.rate(T), 1e-9)


@pytest.mark.parametrize("name", ["EME2000", "REF_FRAME_A"])
def test_angular_velocity_in_the_reference_axes(load, name):
    kind = "EULER_ANGLE/ANGVEL"
    follows(
        load(aem(T, columns(kind, Top(), T, body=False), **keys_for(kind) | {"ANGVEL_FRAME": name})), Top()
    )


@pytest.mark.parametrize(
    "kind", ["QUATERNION", "QUATERNION/DERIVATIVE", "EULER_ANGLE", "EULER_ANGLE/DERIVATIVE"]
)
@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("direction", ["A2B", "B2A"])
def test_both_directions_and_the_scalar_first(load, kind, swapped, direction):
    keys = keys_for(kind) | OLD | {"ATTITUDE_DIR": direction, "QUATERNION_TYPE": "FIRST"}
    keys |= {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "EME2000"} if swapped else {}
    rows = columns(kind, Top(), T, backwards=swapped != (direction == "B2A"), first=True)
    follows(load(aem(T, rows, **keys)), Top())


@pytest.mark.parametrize("family", ["QUATERNION", "EULER_ANGLE"])
@pytest.mark.parametrize("meaning", ["order XYZ", "order YXZ", "derivatives", "A in B"])
def test_the_attitudes_settle_what_the_rates_of_version_1_mean(load, family, meaning):
    backwards, top = meaning == "A in B", Top()
    rows = columns(f"{family}/RATE", top, T, backwards=backwards)
    rows[:, -3:] = {
        "order YXZ": rows[:, [-2, -3, -1]],
        "derivatives": columns("EULER_ANGLE/DERIVATIVE", top, T)[:, 3:],
        "A in B": -rows[:, -3:],
    }.get(meaning, rows[:, -3:])
    keys = {"ATTITUDE_TYPE": f"{family}/RATE", "EULER_ROT_SEQ": "213", "RATE_FRAME": "REF_FRAME_B"}
    graph = load(aem(T, rows, **HERMITE | OLD | keys | {"ATTITUDE_DIR": "B2A" if backwards else "A2B"}))
    follows(graph, top)
    assert meaning in next(f.message for f in graph.findings if f.code == "rates-meaning")


def test_the_worked_example_of_the_standard(load):
    """CCSDS 504.0-B-2, F5.4: a spin state, and the quaternions that it gives now and 300 s later."""
    now, later = [0.0805, 0.0334, 0.9204, 0.3812], [0.0584, 0.0650, 0.6263, 0.7747]
    graph = load(aem([0.0], [[0, 80, 45, 1, 0, 70, 0.01]], ATTITUDE_TYPE="SPIN/NUTATION_MOM"))
    start = Peer.from_matrix(graph.rotation("EME2000", BODY, time=ZERO).as_matrix())
    close(start.as_quat(canonical=True), now, 5e-5)
    rate, spin = graph.motion(BODY, relative_to="EME2000", time=ZERO).angular_velocity, np.radians([0, 0, 1])
    end = Peer.from_rotvec(300 * (rate - start.apply(spin))) * start * Peer.from_rotvec(300 * spin)
    close(end.as_quat(canonical=True), later, 5e-5)


def test_linear_is_slerp_whatever_the_signs(load, rng):
    turns = Peer.random(len(T), rng=rng)
    rows = turns.as_quat() * rng.choice([-1, 1], (len(T), 1))
    graph = load(aem(T, rows, INTERPOLATION_METHOD="LINEAR", INTERPOLATION_DEGREE=1))
    close(
        graph.rotation("EME2000", BODY, time=ZERO + BETWEEN).as_matrix(), Slerp(T, turns)(BETWEEN).as_matrix()
    )
    assert codes(graph) == {"samples-sparse"}
    with pytest.raises(frames.UnavailableError, match=r"linear.*cubic"):
        graph.motion(BODY, relative_to="EME2000", time=ZERO + 1, order=2)


def test_two_attitudes_far_apart(load):
    assert codes(load(aem([0.0, 40.0]))) == {"samples-sparse"}


@pytest.mark.parametrize("method", [HERMITE, LAGRANGE])
def test_rates_are_those_of_the_interpolant_even_on_rough_data(load, rng, method):
    kind = "EULER_ANGLE/ANGVEL"
    graph = load(aem(T, columns(kind, Top(), T) + rng.normal(size=(len(T), 6)), **keys_for(kind) | method))
    t, h = ZERO + T[:-1] + 0.75, 2.0**-8

    def motion(t):
        return graph.motion(BODY, relative_to="EME2000", time=t, order=4)

    def matrix(t):
        return graph.rotation("EME2000", BODY, time=t).as_matrix()

    skew = slope(matrix, t, h) @ matrix(t).swapaxes(1, 2)
    close(motion(t).angular_velocity, skew[:, [2, 0, 1], [1, 2, 0]], 1e-9)
    close(motion(t).angular_snap, slope(lambda t: motion(t).angular_jerk, t, h), 1e-8)


@pytest.mark.parametrize("factor", [-1, np.pi / 180, 1.2])
@pytest.mark.parametrize("step", [2.0, 0.001])
def test_wrong_rates_are_reported_and_not_used_unasked(load, factor, step):
    t, kind = np.arange(65) * step, "QUATERNION/ANGVEL"
    rows = columns(kind, Top(), t) * [1, 1, 1, 1, factor, factor, factor]
    graph = load(aem(t, rows, ATTITUDE_TYPE=kind, ANGVEL_FRAME="SC_BODY_1"))
    assert codes(graph) == {"rates-disagree"}
    close(
        graph.motion(BODY, relative_to="EME2000", time=ZERO + t[9]).angular_velocity, Top().rate(t[9]), 2e-4
    )


def test_noisy_attitudes_do_not_blame_sound_rates(load, rng):
    t, kind = np.arange(500) * 0.1, "EULER_ANGLE/ANGVEL"
    rows = columns(kind, Top(spin=1e-3, precession=1e-4), t) + rng.normal(size=(500, 6)) * 1e-3
    assert not codes(load(aem(t, rows, **keys_for(kind))))


def test_rates_in_a_third_frame_are_left_out(load):
    kind = "QUATERNION/ANGVEL"
    graph = load(aem(T, columns(kind, Top(), T), **keys_for(kind) | {"ANGVEL_FRAME": "GYRO_FRAME_1"}))
    assert codes(graph) == {"rates-unused", "interpolation-chosen"}
    assert "Lagrange of degree 7" in graph.findings[-1].message


def test_a_keyword_of_version_1_is_followed_in_version_2(load):
    graph = load(aem(T, columns("QUATERNION", Top(), T, backwards=True), ATTITUDE_DIR="B2A"))
    assert codes(graph) == {"keyword-obsolete"}
    close(graph.rotation("EME2000", BODY, time=ZERO + T).as_matrix(), Top().attitude(T).as_matrix())


def _rotations(parent, attribute, suffix):
    inner = (f'<rotation{k} {attribute}="{a}_{suffix}">{{}}</rotation{k}>' for k, a in enumerate("YXZ", 1))
    return f"<{parent}>{''.join(inner)}</{parent}>"


@pytest.mark.parametrize(
    ("kind", "inner", "keys"),
    [
        ("QUATERNION/DERIVATIVE", tags("QC Q1 Q2 Q3 QC_DOT Q1_DOT Q2_DOT Q3_DOT"), {}),
        ("EULER_ANGLE/ANGVEL", tags("ANGLE_1 ANGLE_2 ANGLE_3 ANGVEL_X ANGVEL_Y ANGVEL_Z"), {}),
        (
            "SPIN/NUTATION",
            tags("SPIN_ALPHA SPIN_DELTA SPIN_ANGLE SPIN_ANGLE_VEL NUTATION NUTATION_PER NUTATION_PHASE"),
            {},
        ),
        (
            "EULER_ANGLE/RATE",
            _rotations("rotationAngles", "angle", "ANGLE") + _rotations("rotationRates", "rate", "RATE"),
            OLD,
        ),
    ],
)
def test_xml(load, kind, inner, keys):
    sample = f"<attitudeState><any>{tags('EPOCH')}{inner}</any></attitudeState>"
    rows = columns(kind.replace("/RATE", "/DERIVATIVE"), Top(), T, first=True)
    follows(load(xml("AEM", T, rows, sample, **keys_for(kind) | keys)), Top())


def test_xml_names_its_columns_whatever_the_quaternion_type(load):
    keys = LAGRANGE | OLD | {"QUATERNION_TYPE": "FIRST"}
    follows(load(xml("AEM", T, Top().attitude(T).as_quat(), QUATERNION, **keys)), Top())
