"""Damaged files, files as people save them, and the real ones."""

import random
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Peer

import frames
from tests.ccsds.messages import QUATERNION, STATE, Top, aem, codes, columns, message, oem, states, xml
from tests.support import close, load_quietly, real_files

T = np.arange(0.0, 20.1, 5.0)
OEM, AEM = oem(T), aem(T)
OEM_XML, AEM_XML = xml("OEM", T, states(T), STATE), xml("AEM", T, Top().attitude(T).as_quat(), QUATERNION)
SPIN = aem(
    T, columns("SPIN/NUTATION", Top(), T), ATTITUDE_TYPE="SPIN/NUTATION", INTERPOLATION_METHOD="HERMITE"
)
RATE = aem(
    T,
    columns("EULER_ANGLE/RATE", Top(), T),
    "1.0",
    ATTITUDE_TYPE="EULER_ANGLE/RATE",
    ATTITUDE_DIR="B2A",
    EULER_ROT_SEQ=213,
    RATE_FRAME="REF_FRAME_B",
)
ANGLES = '<attitudeState><EPOCH>{}</EPOCH><rotation1 angle="Z_ANGLE">{}</rotation1></attitudeState>'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (OEM.replace("OEM", "OMM"), 1, "only OEM, AEM, OPM and APM"),
        (OEM.replace("2.0", "0.9", 1), 1, "1.0 or later"),
        (message("OEM"), 3, "no META_START"),
        (OEM[: OEM.index("META_STOP")], 13, "no META_STOP"),
        (OEM[: OEM.index("META_STOP") + 10], 4, "no samples"),
        (OEM[:-40], 19, "6 or 9 numbers"),
        (OEM + "COVARIANCE_START\n1.0\n", 21, "no COVARIANCE_STOP"),
        (OEM + "stray\n", 20, "expected a sample or META_START"),
        (OEM.replace("META_STOP\n", ""), 14, "expected KEYWORD = value or META_STOP"),
        (OEM.replace("META_STOP", "REF_FRAME = TEME\nMETA_STOP"), 14, "given twice"),
        (AEM.replace("DATA_STOP", ""), 20, "no DATA_STOP"),
        (AEM.replace("DATA_START\n", ""), 15, "expected DATA_START"),
        (oem(T, REF_FRAME=None), 4, "no REF_FRAME"),
        (oem(T, CENTER_NAME=None), 4, "no CENTER_NAME"),
        (oem(T, TIME_SYSTEM=None), 4, "no TIME_SYSTEM"),
        (oem(T, CENTER_NAME="Sat"), 7, "its own CENTER_NAME"),
        (oem(T, INTERPOLATION_DEGREE="7.5"), 11, "whole number"),
        (oem(T, STOP_TIME="soon"), 13, "no calendar time"),
        (oem(T, states(T) * np.nan), 15, "'nan' is not a number"),
        (oem(T, states(T) * 1e300), 15, "too large"),
        (OEM.replace("03-01T00:00:05", "02-30T00:00:05"), 16, "no calendar time"),
        (oem(T, TIME_SYSTEM="UTC").replace(":00:05", ":00:60"), 16, "no leap second"),
        (oem(T, TIME_SYSTEM="UTC").replace("2024-03", "1959-03"), 15, "before 1960"),
        (aem(T, version="1.0", QUATERNION_TYPE="LAST"), 4, "no ATTITUDE_DIR"),
        (aem(T, version="1.0", ATTITUDE_DIR="A2B"), 4, "no QUATERNION_TYPE"),
        (aem(T, ATTITUDE_DIR="BACK"), 14, "one of A2B, B2A"),
        (aem(T, ATTITUDE_TYPE="MATRIX"), 11, "one of QUATERNION"),
        (aem(T, ATTITUDE_TYPE="EULER_ANGLE"), 16, "3 numbers"),
        (aem(T, np.ones((5, 3)), ATTITUDE_TYPE="EULER_ANGLE"), 4, "no EULER_ROT_SEQ"),
        (aem(T, np.ones((5, 3)), ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ=331), 14, "no Euler sequence"),
        (aem(T, [[0, 0, 0, 1]] * 4 + [[0, 0, 0, 0.9]]), 20, "has length 0.9"),
        (aem(T, [[0, 0, 0, 1, 5, 0, 0]] * 5, ATTITUDE_TYPE="SPIN/NUTATION"), 16, "NUTATION_PER is zero"),
        (aem(T, REF_FRAME_B="J2000"), 10, "both EME2000"),
        (OEM_XML[:-20], 22, "not well-formed"),
        (OEM_XML.replace("<X>", '<X units="m">'), 16, "must be in km"),
        (OEM_XML.replace("Y_DOT", "X_DOT"), 16, "comes twice"),
        (OEM_XML.replace("Y_DOT", "Y_DDOT"), 16, "has no Y_DOT"),
        (OEM_XML.replace("stateVector", "state"), 16, "has no place"),
        (OEM_XML.replace("body>", "corpus>"), 1, "needs one <body>"),
        (AEM_XML.replace("QC", "Q0"), 16, "is not among"),
        (
            xml("AEM", T, np.ones((5, 1)), ANGLES, ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ=123),
            17,
            "against",
        ),
        ("<ndm><COMMENT/></ndm>", 1, "no segment"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(load, text, line, words):
    with pytest.raises(frames.FileFormatError, match=words) as caught:
        load(text)
    assert caught.value.line == line


def test_a_file_without_its_first_line(write):
    with pytest.raises(frames.FileFormatError, match="opens with CCSDS_OEM_VERS"):
        frames.load(write("orbit.oem", OEM.partition("\n")[2]), format="ccsds")


def test_oddities_that_load(load):
    graph = load(oem(T, USABLE_START_TIME="2024-061T00:00:05").replace("2.0", "4.0", 1))
    assert codes(graph) == {"version-unknown", "keyword-unknown"}
    assert "USEABLE_START_TIME" in graph.findings[-1].fix
    assert codes(load(OEM[: OEM.rindex("2024")])) == {"span-mismatch"}


@pytest.mark.parametrize("text", [OEM, AEM, OEM_XML], ids=["oem", "aem", "xml"])
def test_however_the_file_was_saved(load, text):
    saved = [
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.replace("\n", "\r\n"),
        "\n\n" + text.replace("\n", " \t\n\n"),
        text.replace(" ", "\t").rstrip(),
        text.replace("Test", "Société").encode("cp1252"),
    ]
    for other in saved:
        assert load(other)._tree.links == load(text)._tree.links


@pytest.mark.parametrize("text", [OEM, SPIN, RATE, AEM_XML], ids=["oem", "spin", "rate", "xml"])
def test_mutations_give_finite_answers_or_a_frames_error(load, text):
    draw, words = random.Random(7), re.findall(r"<[^>]*>|[\w.:+-]+|\W", text)
    # Mostly values, since a broken tag or keyword is refused before any number is used.
    places = [k for k, word in enumerate(words) for _ in range(12 if re.match(r"-?\d", word) else 1)]
    numbers = ["0", "-1e15", "1e15", "1e-320"]
    others = ["9999-12-31T23:59:59", "0001-001T00:00:00", "UTC", "MET", "²", ""]
    loaded = 0
    for _ in range(60):
        changed = list(words)
        for _ in range(draw.randint(1, 2)):
            k = draw.choice(places)
            slips = [words[k][:-1], words[k] + "9"]
            changed[k] = draw.choice(draw.choice([words, others, numbers, slips]))
        try:
            graph = load("".join(changed))
        except frames.FileFormatError as error:
            assert error.path and error.line, error
            continue
        # What loads must answer, over all of its span.
        for edge in graph.edges:
            motion = graph.motion(
                edge.source, edge.target, time=np.linspace(*graph.time_range(edge.target, edge.source), 5)
            )
            assert (
                np.isfinite(motion.angular_velocity).all() and np.isfinite(motion.rotation.as_matrix()).all()
            )
            assert not edge.has_position() or np.isfinite(motion.linear_velocity).all()
        loaded += 1
    assert 6 <= loaded <= 54, "the mutations must try both loading and refusing"


@pytest.mark.parametrize("name", [name for name in real_files("ccsds/*") if not name.endswith(".tsv")])
def test_real_files_load_without_errors_and_save_exactly(data, tmp_path, name):
    graph = load_quietly(data / name)
    assert len(graph.frames) == 2 and not codes(graph, "error")
    if re.search("AEMExample(03|04|13)|LEO", name):
        assert not codes(graph)
    frames.save(graph, tmp_path / "saved.yaml")
    assert frames.load(tmp_path / "saved.yaml")._tree.links == graph._tree.links


def table(path, width):
    rows = [line.split() for line in path.read_text().splitlines() if re.match(r"\s*\d{4}-", line)]
    rows = [row for row in rows if len(row) == width + 1]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], float)


def test_a_real_orbit_gives_its_own_states(data, load):
    path = data / "ccsds/LEO_60s.oem"
    epochs, rows = table(path, 6)
    for graph in (frames.load(path), load(path.read_text().replace("Lagrange", "Hermite"))):
        motion = graph.motion("TEST_OBJ/GCRS", relative_to="GCRS", time=epochs)
        close(motion.transform.translation, rows[:, :3] * 1000, 1e-8)
        change = np.linalg.norm(motion.linear_velocity - rows[:, 3:] * 1000, axis=1).max()
        told = [finding.message for finding in graph.findings if finding.code == "velocity-derived"]
        assert f"{change:.3g} m/s" in told[0] if told else change < 1e-9


def test_a_real_spinner_turns_the_long_way(data):
    """It makes 183° between samples. The file gives each attitude twice, as quaternions and as angles."""
    epochs, rows = (part[-10:] for part in table(data / "ccsds/AEMExample14.txt", 7))
    graph, body = load_quietly(data / "ccsds/AEMExample14.txt"), "MMS/SC_BODY_1"
    times = frames.Instants([f"{text} TAI" for text in epochs], "et").seconds
    close(
        graph.rotation("EME2000", body, time=times).as_matrix(), Peer.from_quat(rows[:, :4]).as_matrix(), 5e-6
    )
    rates = graph.motion(body, relative_to="EME2000", expressed_in=body, time=times[1:] - 5).angular_velocity
    close(np.degrees(rates[:, 2]), np.full(9, 18.29), 0.1)


def test_real_text_and_xml_agree(data):
    text, other = (frames.load(data / f"ccsds/AEMExample03.{suffix}") for suffix in ("txt", "xml"))
    assert text._tree.links == other._tree.links
