"""How the frames of several messages meet, and that they are saved exactly."""

import json
import pickle

import erfa
import numpy as np
import pytest

import frames
from frames import space
from tests.ccsds.messages import (
    QUATERNION,
    STATE,
    ZERO,
    Top,
    aem,
    codes,
    columns,
    epoch,
    message,
    oem,
    orbit,
    segment,
    states,
    xml,
)
from tests.support import close, load_quietly

BODY = "SAT/SC_BODY_1"
T = np.arange(0.0, 100.1, 5.0)
NOW = ZERO + 35.0
ATTITUDE = Top().attitude(35.0).as_matrix()
EME2000_FROM_GCRS = erfa.bp06(2451545.0, 0.0)[0]
OTHER = {"OBJECT_NAME": "Other", "OBJECT_ID": "2024-002A"}


def test_an_attitude_alone_has_no_position(load):
    graph = load(aem(T))
    close(graph.rotation("EME2000", "Sat/sc_body_1", time=NOW).as_matrix(), ATTITUDE)
    with pytest.raises(frames.UnavailableError, match="OEM of SAT"):
        graph.transform("EME2000", BODY, time=NOW)
    close(graph.rotation("EME2000", "SC_BODY_1", time=NOW).as_matrix(), ATTITUDE)


def test_an_orbit_alone_has_no_body(load):
    assert list(load(oem(T)).frames) == ["EME2000", "SAT/EME2000"]


def test_orbit_and_attitude_make_one_moving_body(load):
    kind = "QUATERNION/DERIVATIVE"
    attitude = aem(T, columns(kind, Top(), T), ATTITUDE_TYPE=kind, CENTER_NAME=None, OBJECT_ID="2024-001-A")
    for texts in ([oem(T), attitude], [attitude, oem(T)], [attitude + oem(T)]):
        graph = load(*texts)
        graph.add(frames.Transform(BODY, "camera", translation=[1, 2, 3]))
        motion, arm = graph.motion("camera", relative_to="EME2000", time=NOW), ATTITUDE @ [1, 2, 3]
        close(motion.transform.translation, orbit(35) + arm, 1e-8)
        close(motion.linear_velocity, orbit(35, 1) + np.cross(Top().rate(35), arm), 1e-8)
        assert not codes(graph)


def test_messages_gathered_in_one_xml_file(load):
    both = xml("OEM", T, states(T), STATE) + xml("AEM", T, Top().attitude(T).as_quat(), QUATERNION)
    graph = load(f'<?xml version="1.0"?>\n<!-- > -->\n<ndm><COMMENT>two</COMMENT>{both}<opm/></ndm>')
    close(graph.transform("EME2000", BODY, time=NOW).translation, orbit(35), 1e-8)
    assert codes(graph) == {"message-skipped"}


@pytest.mark.parametrize(
    ("centre", "icrf", "eme"), [("EARTH", "GCRS", "EME2000"), ("Mars", "MARS/ICRF", "MARS/EME2000")]
)
def test_two_inertial_frames_differ_by_the_frame_bias(load, centre, icrf, eme):
    graph = load(
        oem(T, REF_FRAME="ICRF", CENTER_NAME=centre), aem(T, REF_FRAME_A="J2000", CENTER_NAME=centre)
    )
    pose = graph.transform(icrf, BODY, time=NOW)
    close(pose.translation, orbit(35), 1e-8)
    close(pose.rotation.as_matrix(), EME2000_FROM_GCRS.T @ ATTITUDE)
    close(graph.transform(eme, BODY, time=NOW).translation, EME2000_FROM_GCRS @ orbit(35), 1e-8)
    graph.merge(space.earth())
    if centre == "Mars":
        with pytest.raises(frames.UnavailableError, match="joins EARTH and MARS"):
            graph.transform("EME2000", BODY, time=NOW)
    else:
        close(np.linalg.norm(graph.transform("ITRS", BODY, time=NOW).translation), 7e6, 1e-7)


def test_an_orbit_in_earth_fixed_axes_is_joined_by_a_prefixed_earth(load):
    graph = load(oem(T, REF_FRAME="ITRF2014"), aem(T))
    (finding,) = (f for f in graph.findings if f.severity == "warning")
    assert finding.code == "frames-unrelated" and "graph.merge(frames.space.earth())" in finding.fix
    with pytest.raises(frames.DisconnectedError, match=r"space\.earth"):
        graph.transform("ITRS", BODY, time=NOW)
    graph.merge(space.earth(), prefix="SAT/")
    graph.merge(space.earth())
    close(graph.transform("ITRS", BODY, time=NOW).translation, orbit(35), 1e-8)
    close(graph.rotation("EME2000", BODY, time=NOW).as_matrix(), ATTITUDE)


def test_an_attitude_in_an_orbit_frame(load):
    graph = load(oem(T), aem(T, REF_FRAME_A="RTN"))
    with pytest.raises(frames.DisconnectedError, match=r"frames\.space"):
        graph.transform("EME2000", BODY, time=NOW)
    graph.add(space.rtn(graph, "SAT/RTN", body="SAT/EME2000", centre="EME2000"))
    close(graph.transform(BODY, "EME2000", time=NOW).translation, ATTITUDE.T @ [-7e6, 0, 0], 1e-7)
    rate = graph.motion("SAT/RTN", relative_to="EME2000", expressed_in="SAT/RTN", time=NOW).angular_velocity
    close(rate, [0, 0, 1.078e-3], 1e-12)


@pytest.mark.parametrize("device", ["STARTRACKER_1", "BOOM"])
def test_a_device_is_not_put_at_the_centre_of_mass(load, device):
    graph = load(oem(T), aem(T), aem(T, REF_FRAME_A="SC_BODY_1", REF_FRAME_B=device))
    close(graph.rotation("EME2000", f"SAT/{device}", time=NOW).as_matrix(), ATTITUDE @ ATTITUDE)
    with pytest.raises(frames.UnavailableError, match="origin"):
        graph.transform("EME2000", f"SAT/{device}", time=NOW)


def test_a_loop_of_attitudes(load):
    star = "STARTRACKER_1"
    graph = load(aem(T), aem(T, REF_FRAME_B=star), aem(T, REF_FRAME_A="SC_BODY_1", REF_FRAME_B=star))
    assert codes(graph) == {"segment-redundant"}
    close(graph.rotation(BODY, f"SAT/{star}", time=NOW).as_matrix(), np.eye(3))


def test_two_spacecraft_stay_apart(load):
    first, second = (oem(T), aem(T)), (oem(T, states(T + 9), **OTHER), aem(T, **OTHER))
    merged = load(*first)
    merged.merge(load(*second))
    for graph in (merged, load(*first, *second)):
        offset = graph.transform(BODY, "OTHER/SC_BODY_1", time=NOW).translation
        close(offset, ATTITUDE.T @ (orbit(44) - orbit(35)), 1e-8)


@pytest.mark.parametrize(
    ("first", "second", "names", "warns"),
    [
        (("A", "2024-001A"), ("B", "2024-001A"), ["A"], True),
        (("A", "2024-001A"), ("A", "2024-002A"), ["A", "A (2024-002A)"], True),
        (("A", "0000-000A"), ("B", "0000-000A"), ["A", "B"], False),
        (("A 1", "UNKNOWN"), ("a_1", "2024-001A"), ["A 1"], False),
        (("UNKNOWN", "11"), ("UNKNOWN", "12"), ["11", "12"], False),
    ],
)
def test_which_objects_are_one(load, first, second, names, warns):
    pairs = ((T, first), (T + 100, second))
    graph = load(*(oem(t, OBJECT_NAME=name, OBJECT_ID=code) for t, (name, code) in pairs))
    assert list(graph.frames) == ["EME2000", *(f"{name}/EME2000" for name in names)]
    assert codes(graph) == ({"object-mismatch"} if warns else set())


def test_an_orbit_about_another_spacecraft(load):
    graph = load(oem(T, states(T) / 1e4, CENTER_NAME="sat", **OTHER), oem(T))
    close(graph.transform("EME2000", "OTHER/EME2000", time=NOW).translation, orbit(35) * 1.0001, 1e-8)


def test_a_frame_of_an_epoch_is_not_the_frame_of_date(load):
    graph = load(oem(T, REF_FRAME="TEME", REF_FRAME_EPOCH="2020-001T00:00:00"))
    assert "EARTH/TEME@2020-001T00:00:00" in graph.frames and "TEME" not in graph.frames


def flyby():
    """About the Earth, then the Moon in other axes, then after a gap the Earth again."""
    legs = [(T, {}), (T + 100, {"CENTER_NAME": "MOON", "REF_FRAME": "ICRF"}), (T + 300.1, {})]
    return message("OEM", *(segment("OEM", t, states(t), **keys) for t, keys in legs))


def test_a_change_of_centre(load):
    moon = oem(T * 5, np.tile([4e5, 0, 0, 0, 0, 0], (len(T), 1)), OBJECT_NAME="MOON", OBJECT_ID="301")
    graph = load(flyby(), moon, aem(T * 5))
    t = np.array([0, 99.0, 100.0, 200.0, 300.1, 400.1])
    expected = orbit(t)
    expected[2:4] = expected[2:4] @ EME2000_FROM_GCRS.T + [4e8, 0, 0]
    close(graph.transform("EME2000", BODY, time=ZERO + t).translation, expected, 1e-3)
    assert graph.path("EME2000", "SAT/ICRF", time=ZERO + 150)[1] == "MOON/EME2000"
    for time in (220, 280, -1, 401):
        with pytest.raises(frames.TimeRangeError):
            graph.transform("EME2000", BODY, time=ZERO + time)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_saved_exactly(load, tmp_path, suffix):
    spin = aem(
        T, columns("SPIN", Top(), T), ATTITUDE_TYPE="SPIN", TIME_SYSTEM="UTC", USEABLE_STOP_TIME=epoch(77.7)
    )
    met = oem([str(t) for t in T], states(T), TIME_SYSTEM="MET")
    for graph in (load(flyby(), spin), load(aem(T), oem(T[:1], **OTHER)), load(met)):
        frames.save(graph, path := tmp_path / f"saved.{suffix}")
        for copy in (frames.load(path), pickle.loads(pickle.dumps(graph))):
            assert set(copy._tree.links) == set(graph._tree.links)
            assert (copy.frames, copy.clock) == (graph.frames, graph.clock)


def test_an_attitude_joins_an_orbit_that_was_saved(load, write, tmp_path):
    frames.save(load(oem(T)), tmp_path / "orbit.yaml")
    graph = load_quietly(tmp_path / "orbit.yaml", write("a.aem", aem(T)))
    close(graph.transform("EME2000", BODY, time=NOW).translation, orbit(35), 1e-8)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"degree": 4}, "no hermite polynomial of degree 4"),
        ({"degree": 1}, "no hermite polynomial"),
        ({"method": "lagrange", "degree": 21}, "no lagrange polynomial"),
        ({"linear_velocity": None}, "needs 'linear_velocity'"),
        ({"times": [0.0] * len(T)}, "rise strictly"),
        ({"usable": [0, 1]}, "within the segment's times"),
        (None, "needs segments"),
    ],
)
def test_a_damaged_saved_ephemeris(load, write, tmp_path, change, words):
    frames.save(load(oem(T)), path := tmp_path / "orbit.json")
    document = json.loads(path.read_text())
    parts = document["frames"]["SAT/EME2000"]["ephemeris"]["segments"]
    parts[:] = [{k: v for k, v in (parts[0] | change).items() if v is not None}] if change else []
    with pytest.raises(frames.FileFormatError, match=words):
        frames.load(write("damaged.json", json.dumps(document)))


def test_the_command_takes_calendar_times(cli, write):
    files = write("a.oem", oem(T, TIME_SYSTEM="TAI")), write("a.aem", aem(T, TIME_SYSTEM="TAI"))
    for time in ("2024-061T00:00:35 TAI", "2024-02-29T23:59:58Z"):
        outcome = cli("lookup", *files, "--target", "EME2000", "--source", BODY, "--time", time, "--json")
        close(np.array(json.loads(outcome.out)["matrix"])[:3], np.c_[ATTITUDE, orbit(35)], 1e-8)
