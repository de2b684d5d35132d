"""OPM and APM: one state at one epoch."""

import numpy as np
import pytest

import frames
from tests.ccsds.messages import ZERO, Top, codes, columns, epoch, oem, orbit, states
from tests.support import close

BODY, NOW = "SAT/SC_BODY_1", np.array([30.0])
STATE = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]


def lines(keys, numbers=None):
    pairs = keys.items() if numbers is None else zip(keys.split(), np.ravel(numbers).tolist(), strict=True)
    return "".join(f"{key} = {value}\n" for key, value in pairs)


def head(kind, version, **more):
    keys = {"CREATION_DATE": epoch(0), "ORIGINATOR": "Test", "OBJECT_NAME": "Sat", "OBJECT_ID": "2024-001A"}
    keys |= {"CENTER_NAME": "EARTH"} | more | {"TIME_SYSTEM": "TDB", "EPOCH": epoch(30)}
    return f"CCSDS_{kind}_VERS = {version}\n{lines(keys)}"


def opm(version="2.0"):
    units = ["km"] * 3 + ["km/s"] * 3
    state = {key: f"{x} [{unit}]" for key, x, unit in zip(STATE, states(NOW)[0], units, strict=True)}
    return head("OPM", version, REF_FRAME="EME2000") + lines(state)


def part(name, keys, numbers, sides=("EME2000", "SC_BODY_1"), **more):
    frames = dict(zip(("REF_FRAME_A", "REF_FRAME_B"), sides, strict=True))
    return f"{name}_START\n{lines(frames | more)}{lines(keys, numbers)}{name}_STOP\n"


def of(kind, **more):
    return columns(kind, Top(), NOW, **more)[0]


BACK = ("SC_BODY_1", "EME2000")
ANGLES, ANGVEL = "ANGLE_1 ANGLE_2 ANGLE_3", "ANGVEL_X ANGVEL_Y ANGVEL_Z"
SPIN = "SPIN_ALPHA SPIN_DELTA SPIN_ANGLE SPIN_ANGLE_VEL"
QUAT = part("QUAT", "Q1 Q2 Q3 QC", of("QUATERNION"))
RATE = of("QUATERNION/ANGVEL")[4:]
PARTS = [
    part("QUAT", "Q1 Q2 Q3 QC Q1_DOT Q2_DOT Q3_DOT QC_DOT", of("QUATERNION/DERIVATIVE")),
    QUAT + part("ANGVEL", ANGVEL, RATE, ANGVEL_FRAME="SC_BODY_1"),
    part("ANGVEL", ANGVEL, -RATE, BACK, ANGVEL_FRAME="SC_BODY_1") + QUAT,
    QUAT
    + part(
        "EULER",
        f"{ANGLES} ANGLE_1_DOT ANGLE_2_DOT ANGLE_3_DOT",
        of("EULER_ANGLE/DERIVATIVE", backwards=True),
        BACK,
        EULER_ROT_SEQ="YXZ",
    ),
    part("SPIN", f"{SPIN} NUTATION NUTATION_PER NUTATION_PHASE", of("SPIN/NUTATION")),
    part("SPIN", f"{SPIN} MOMENTUM_ALPHA MOMENTUM_DELTA NUTATION_VEL", of("SPIN/NUTATION_MOM")),
]
APM = head("APM", "2.0")
OLD = head("APM", "1.0") + lines({"Q_FRAME_A": "EME2000", "Q_FRAME_B": "SC_BODY_1", "Q_DIR": "B2A"})
OLD += lines("QC Q1 Q2 Q3", of("QUATERNION", backwards=True, first=True))
OLD_EULER = lines(
    {"EULER_FRAME_A": "EME2000", "EULER_FRAME_B": "SC_BODY_1", "EULER_DIR": "A2B", "EULER_ROT_SEQ": 313}
)
OLD_EULER += lines("Z_ANGLE X_ANGLE Z_ANGLE", of("EULER_ANGLE", sequence="ZXZ"))


def forms(text):
    """The text, and the XML that another package makes of it."""
    return text, pytest.importorskip("ccsds_ndm").from_str(text).to_str("xml")


@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
def test_an_opm_answers_at_its_epoch_alone(load, version):
    for text in forms(opm(version)) if version != "1.0" else [opm(version)]:
        graph = load(text)
        for time in (f"{epoch(30)} TDB", "latest"):
            motion = graph.motion("SAT/EME2000", "EME2000", time=time)
            close(np.r_[motion.transform.translation, motion.linear_velocity], states(NOW)[0] * 1000, 1e-8)
        assert not graph.findings
        with pytest.raises(frames.TimeRangeError):
            graph.transform("EME2000", "SAT/EME2000", time=ZERO + 31)


def test_what_is_not_used_is_said(load):
    more = {"MASS": "9 [kg]", "CX_X": 1, "MAN_EPOCH_IGNITION": epoch(99), "MAN_DV_1": 0.1, "X_DDOT": 0}
    graph = load(opm() + lines(more))
    assert codes(graph) == {"keyword-unknown"}
    assert any("spacecraft parameters, covariance, manoeuvres" in f.message for f in graph.findings)


@pytest.mark.parametrize("parts", PARTS, ids=range(len(PARTS)))
def test_each_part_of_an_apm_with_an_opm(load, parts):
    for text in forms(APM + parts) if not parts.startswith("ANGVEL") else [APM + parts]:
        graph = load(text, opm())
        motion = graph.motion(BODY, "EME2000", time=ZERO + 30)
        close(motion.transform.rotation.as_matrix(), Top().attitude(30).as_matrix())
        close(motion.angular_velocity, Top().rate(30), 1e-10)
        close(motion.transform.translation, orbit(30), 1e-8)
        assert not graph.findings


def test_version_1(load):
    def tags(text):
        return "".join("<{0}>{1}</{0}>".format(*line.split(" = ")) for line in text.splitlines()[1:])

    angles = zip("ZXZ", of("EULER_ANGLE", sequence="ZXZ"), strict=True)
    turns = "".join(f'<rotation{k} angle="{a}_ANGLE">{x}</rotation{k}>' for k, (a, x) in enumerate(angles, 1))
    euler = tags("\n" + OLD_EULER.partition("Z_ANGLE")[0]) + f"<rotationAngles>{turns}</rotationAngles>"
    xml = f"<quaternionState>{tags(OLD)}</quaternionState><eulerElementsThree>{euler}</eulerElementsThree>"
    for text in (OLD + OLD_EULER, f'<apm version="1.0"><body><segment>{xml}</segment></body></apm>'):
        graph = load(text)
        close(graph.rotation("EME2000", BODY, time=ZERO + 30).as_matrix(), Top().attitude(30).as_matrix())
        assert not graph.findings
    with pytest.raises(frames.UnavailableError):
        graph.motion(BODY, "EME2000", time=ZERO + 30)
    assert codes(load(OLD + OLD_EULER + lines("Z_RATE X_RATE Z_RATE", RATE))) == {"rates-unused"}


def test_parts_that_disagree_or_stand_alone(load):
    assert codes(load(APM + QUAT + part("EULER", ANGLES, [1, 2, 3], EULER_ROT_SEQ="YXZ"))) == {
        "parts-disagree"
    }
    assert codes(load(APM + PARTS[0] + part("ANGVEL", ANGVEL, -RATE, ANGVEL_FRAME="SC_BODY_1"))) == {
        "parts-disagree"
    }
    assert codes(load(APM + QUAT + part("ANGVEL", ANGVEL, RATE, ("TEME", "SC_BODY_1")))) == {"rates-unused"}
    assert "SAT/SENSOR_1" in load(APM + QUAT + QUAT.replace("SC_BODY_1", "SENSOR_1")).frames


def test_an_ephemeris_answers_in_place_of_a_snapshot(load):
    t = np.arange(0.0, 60.0, 7.0)
    graph = load(oem(t, states(t + 1)), opm())
    close(graph.transform("EME2000", "SAT/EME2000", time=ZERO + 30).translation, orbit(31), 1e-6)
    assert codes(graph) == {"segments-overlap"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (opm().partition("Z_DOT")[0], "no Z_DOT"),
        (opm().replace("[km]", "[m]"), "X must be in km"),
        (opm()[:-3], "Z_DOT must be a number"),
        (opm() + "X = 1\n", "X is given twice"),
        (opm() + "stray\n", "expected KEYWORD = value"),
        (opm().replace("EPOCH", "COMMENT"), "no EPOCH"),
        (APM, "no quaternion"),
        (APM + QUAT.replace("QUAT_STOP", ""), "no QUAT_STOP"),
        (APM + QUAT.replace("QUAT_STOP", "SPIN_START"), "expected QUAT_STOP"),
        (APM + QUAT.replace("QC", "Q1_DOT"), "no QC"),
        (APM + part("QUAT", "Q1 Q2 Q3 QC", [1, 1, 0, 0]), "has length"),
        (APM + part("SPIN", f"{SPIN} NUTATION NUTATION_VEL", np.ones(6)), "not both"),
        (OLD.replace("Q_DIR", "COMMENT"), "no direction"),
        (OLD + OLD_EULER.replace("X_ANGLE", "Y_ANGLE"), "has no X_ANGLE"),
        (OLD + OLD_EULER + "Y_ANGLE = 1\n", "one more than"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(load, text, words):
    with pytest.raises(frames.FileFormatError, match=words) as caught:
        load(text)
    assert caught.value.line
