"""Writing OEM and AEM, read back by other packages and by ours."""

import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Peer

import frames
from frames import Frame, FrameGraph, Transform, space
from tests.ccsds.flights import MU, between, flight
from tests.ccsds.messages import ZERO, Top, aem, codes, columns, message, oem, orbit, segment, slope, states
from tests.support import close, load_quietly

ndm, oems = pytest.importorskip("ccsds_ndm"), pytest.importorskip("oem")
SAT, BODY = "SAT/EME2000", "SAT/SC_BODY_1"
T = np.arange(0.0, 901.0, 60.0)
SHORT = np.arange(0.0, 20.1, 2.0)
KIND = "QUATERNION/ANGVEL"
SPINNING = aem(SHORT, columns(KIND, Top(), SHORT), ATTITUDE_TYPE=KIND, ANGVEL_FRAME="SC_BODY_1")


@pytest.fixture
def saved(tmp_path):
    """Saves, and gives the segments as the other reader has them."""

    def saved(graph, suffix="oem", target=None, source=None, times=None, **more):
        frames.save(
            graph, path := tmp_path / f"out.{suffix}", target=target, source=source, times=times, **more
        )
        saved.path = path
        return ndm.from_file(str(path)).segments

    return saved


def table(part):
    return np.array([[s.x, s.y, s.z, s.x_dot, s.y_dot, s.z_dot] for s in part.data.state_vector]) * 1000


def named(part):
    return part.metadata.object_name, part.metadata.center_name, part.metadata.ref_frame


def attitudes(path):
    """The numbers of an AEM's samples."""
    return np.array([line.split()[1:] for line in path.read_text().split("\n") if line[:2] == "20"], float)


def position(graph, t, target="EME2000", source=SAT):
    return graph.transform(target, source, time=ZERO + t).translation


def test_an_orbit_is_read_and_interpolated_by_others(load, saved):
    (part,) = saved(load(oem(T)))
    assert (*named(part), part.metadata.object_id) == ("SAT", "EARTH", "EME2000", "2024-001A")
    close(table(part), states(T) * 1000, 1e-8)
    theirs = oems.OrbitEphemerisMessage.open(saved.path)
    time = pytest.importorskip("astropy.time").Time("2024-03-01T00:07:30", scale="tdb")
    close(theirs(time).position * 1000, orbit(450), 1e-4)
    again = frames.load(saved.path)
    close(position(again, between(T)), orbit(between(T)), 1e-6)
    assert not again.findings and again.frames == load(oem(T)).frames


def test_earth_fixed_axes_have_the_velocity_seen_from_the_ground(load, saved):
    graph = load(oem(T))
    graph.merge(space.earth())
    t = T[1:-1]
    (part,) = saved(graph, "oem", "ITRS", SAT, ZERO + t)
    assert named(part) == ("SAT", "EARTH", "ITRF")
    close(table(part)[:, :3], position(graph, t, "ITRS"), 1e-7)
    close(table(part)[:, 3:], slope(lambda t: position(graph, t, "ITRS"), t, 0.5), 1e-4)
    assert named(saved(graph, "oem", "GCRS", SAT)[0])[2] == "GCRF"


@pytest.mark.parametrize(("clock", "step"), [("et", "2016-12-31T23:59:60.000"), ("unix", None)])
def test_calendar_times_are_written_as_given(saved, clock, step):
    epochs = [e for e in ("2016-12-31T23:59:59.000", step, "2017-01-01T00:00:00.125") if e]
    graph = FrameGraph([Transform("ITRS", "mast", translation=[6.4e6, 1, 2])], clock=clock)
    (part,) = saved(graph, "oem", "ITRS", "mast", epochs)
    assert [s.epoch for s in part.data.state_vector] == epochs and part.metadata.time_system == "UTC"
    close(table(part), np.tile([6.4e6, 1, 2, 0, 0, 0], (len(epochs), 1)), 1e-9)


def test_a_kepler_orbit_keeps_its_energy_and_its_plane(saved):
    elements = {"semi_major_axis": 9e6, "eccentricity": 0.2, "inclination": 0.9}
    elements |= {"ascending_node": 0.4, "argument_of_periapsis": 1.1, "mean_anomaly": 0.2}
    graph = FrameGraph([space.kepler("GCRS", "sat", **elements, epoch=ZERO, gm=MU)], clock="et")
    (part,) = saved(graph, times=ZERO + T)
    r, v = np.hsplit(table(part), 2)
    close(1 / (2 / np.linalg.norm(r, axis=1) - (v**2).sum(axis=1) / MU), np.full(len(T), 9e6), 1e-6)
    close(np.cross(r, v)[:, 2] / np.linalg.norm(np.cross(r, v), axis=1), np.full(len(T), np.cos(0.9)))
    assert named(part) == ("sat", "EARTH", "GCRF")


def test_an_attitude_with_its_rates_along_the_body(load, saved):
    (part,) = saved(load(SPINNING), "aem")
    metadata, rows = part.metadata, attitudes(saved.path)
    assert (metadata.object_name, metadata.ref_frame_a, metadata.ref_frame_b) == (
        "SAT",
        "EME2000",
        "SC_BODY_1",
    )
    assert metadata.angvel_frame == "SC_BODY_1" and len(part.data.attitude_states) == len(SHORT)
    close(Peer.from_quat(rows[:, :4]).as_matrix(), Top().attitude(SHORT).as_matrix())
    close(rows[:, 4:], columns(KIND, Top(), SHORT)[:, 4:])
    assert not frames.load(saved.path).findings


def test_an_attitude_the_other_way_round(load, saved):
    (part,) = saved(load(SPINNING), "aem", BODY, "EME2000")
    assert (part.metadata.object_name, part.metadata.ref_frame_a) == ("SAT", "SC_BODY_1")
    motion = frames.load(saved.path).motion(BODY, "EME2000", time=ZERO + SHORT)
    close(motion.angular_velocity, Top().rate(SHORT))


def test_the_two_messages_of_a_pair_join_again(saved, tmp_path):
    graph = FrameGraph(
        [frames.Ephemeris("GCRS", "hub", ZERO + T, orbit(T), orbit(T, 1), degree=7)], clock="et"
    )
    mount = Transform("hub", "dish", frames.Rotation.from_rotvec([0.3, -0.2, 0.9]), [1, 2, 3])
    graph.add(frames.Spin(mount, [1, 2, 2], 0.03, epoch=ZERO))
    for suffix in ("oem", "aem"):
        saved(graph, suffix, "GCRS", "dish")
    assert (np.diff(attitudes(saved.path)[:, :4], axis=0) ** 2).sum(axis=1).max() < 2
    again, t = frames.load(tmp_path / "out.oem", tmp_path / "out.aem"), ZERO + between(T)
    close(
        again.transform("GCRS", "DISH/SC_BODY_1", time=t).as_matrix(),
        graph.transform("GCRS", "dish", time=t).as_matrix(),
        1e-6,
    )


def test_segments_are_parted_at_gaps_and_jumps(load, saved):
    legs = [(T, 0), (T + 900, 0), (T + 1800, 0.005), (T + 3010, 0)]
    text = message("OEM", *(segment("OEM", t, states(t) + np.r_[x, np.zeros(5)]) for t, x in legs))
    graph, t = load(text), np.array([899.0, 1799.5, 1800.0, 2000.0, 3100.0])
    assert len(saved(graph)) == 3
    close(position(frames.load(saved.path), t), position(graph, t), 1e-5)
    with pytest.warns(frames.FramesWarning, match="7 times in gaps"):
        assert len(saved(graph, times=ZERO + np.arange(7.0, 3900.0, 50.0))) == 3
    again = frames.load(saved.path)
    close(position(again, t), position(graph, t), 1e-5)
    assert not again.covers("EME2000", SAT, ZERO + 2800)
    assert len(saved(graph, times=ZERO + np.array([2640.0, 2670.0, 3030.0, 3060.0]))) == 2
    with pytest.raises(frames.TimeRangeError, match="after its end"):
        saved(graph, times=ZERO + np.array([0.0, 5000.0]))


@pytest.fixture
def kernels(tmp_path):
    """A probe about the Earth's barycentre, whose state changes at 437.3 s."""
    spice = pytest.importorskip("spiceypy")

    def kernels(shift, kick):
        handle = spice.spkopn(str(tmp_path / "probe.bsp"), "test", 0)
        for start, stop, on in ((0.0, 437.3, 0), (437.3, 900.0, 1)):
            rows = (
                states(T)
                + on * np.c_[shift + kick * (T - 437.3), np.zeros((16, 2)), kick + 0 * T, np.zeros((16, 2))]
            )
            spice.spkw13(handle, -9, 0, "J2000", ZERO + start, ZERO + stop, "test", 7, len(T), rows, ZERO + T)
        spice.spkcls(handle)
        keys = {"NAME": "'PROBE'", "CLASS": 4, "CLASS_ID": -9000, "CENTER": -9}
        (tmp_path / "probe.tf").write_text(
            "KPL/FK\n\\begindata\nFRAME_PROBE = -9000\n"
            + "".join(f"FRAME_-9000_{key} = {value}\n" for key, value in keys.items())
            + "TKFRAME_-9000_RELATIVE = 'J2000'\nTKFRAME_-9000_SPEC = 'QUATERNION'\nTKFRAME_-9000_Q = (1 0 0 0)\n"
        )
        return load_quietly(tmp_path / "probe.tf", tmp_path / "probe.bsp")

    return kernels


@pytest.mark.parametrize(("shift", "kick", "count"), [(0, 0, 1), (0.05, 0, 2), (0, 0.001, 2)])
def test_from_spice_with_a_jump_that_no_edge_tells_of(kernels, saved, shift, kick, count):
    graph = kernels(shift, kick)
    parts, t = saved(graph, "oem", "J2000", "PROBE", ZERO + T), np.r_[between(T), 437.29, 437.31]
    assert len(parts) == count and named(parts[0])[1:] == ("SOLAR SYSTEM BARYCENTER", "ICRF")
    (edge,) = (again := frames.load(saved.path)).edges
    close(position(again, t, edge.target, edge.source), position(graph, t, "J2000", "PROBE"), 5e-3)


@pytest.mark.parametrize("t", [np.r_[0:2400:240.0, 2400:2520:2.0, 2520:5000:240.0], np.r_[0:5000:120.0]])
def test_a_burn_does_not_ring_in_another_reader(load, saved, t):
    truth = flight(t[-1], 3e8, burns=[(2400, 2520, 0.9)])
    assert len(saved(load(oem(t, (truth(t) / 1000).round(9), INTERPOLATION=None)))) >= 3
    start = pytest.importorskip("astropy.time").Time("2024-03-01T00:00:00", scale="tdb")
    theirs, asked = oems.OrbitEphemerisMessage.open(saved.path), np.array([2290.0, 2401.0, 2519.0, 2600.0])
    found = [theirs(start + type(start - start)(s, format="sec")).position for s in asked]
    close(np.array(found) * 1000, truth(asked)[:, :3], 0.01)


def recording(interpolation="linear", **more):
    poses = Transform(
        "world", "drone", frames.Rotation.from_matrix(Top().attitude(T / 60).as_matrix()), orbit(T)
    )
    return FrameGraph(
        [frames.Trajectory(1.7e9 + T, poses, interpolation=interpolation, **more)], clock="unix"
    )


@pytest.mark.parametrize("suffix", ["oem", "aem"])
def test_a_trajectory_keeps_its_straight_lines(saved, suffix):
    with pytest.warns(frames.FramesWarning, match="nothing says what 'world' is"):
        (part,) = saved(graph := recording(), suffix)
    assert "= LINEAR" in saved.path.read_text() and part.metadata.start_time == "2023-11-14T22:13:20.000"
    (edge,) = (again := load_quietly(saved.path)).edges
    ours = graph.transform("world", "drone", time="2023-11-14T22:15:01")
    if suffix == "oem":
        close(
            again.transform(edge.target, edge.source, time="2023-11-14T22:15:01").translation,
            ours.translation,
            1e-4,
        )
    else:
        close(
            again.rotation("WORLD", "SC_BODY_1", time="2023-11-14T22:15:01").as_matrix(),
            ours.as_matrix()[:3, :3],
            1e-9,
        )


@pytest.mark.parametrize(
    ("frame", "names", "warns"),
    [
        (Frame("a", metadata={"celestial": "MOON/ICRF"}), ("MOON", "ICRF"), False),
        (Frame("a", metadata={"celestial": "EARTH/TOD"}), ("EARTH", "TOD"), False),
        (Frame("ITRF93", metadata={"spice_centre": 399}), ("EARTH", "ITRF-93"), False),
        (Frame("IAU_MARS", metadata={"spice_centre": 499}), ("MARS", "IAU_MARS"), False),
        (Frame("ITRS", aliases=["ITRF2014"]), ("EARTH", "ITRF2014"), False),
        (Frame("MARS BARYCENTER/EME2000"), ("MARS BARYCENTER", "EME2000"), False),
        (Frame("J2000"), ("UNKNOWN", "EME2000"), True),
        (Frame("CHIEF/RTN"), ("CHIEF", "RTN"), True),
        (Frame("EARTH/TEME@2020-001T00:00:00"), ("EARTH", "TEME"), True),
        (Frame("pad é"), ("pad _", "PAD _"), True),
    ],
)
def test_centre_and_axes(saved, frame, names, warns):
    graph = FrameGraph([Transform(frame, "probe", translation=[1, 2, 3])], clock="et")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (part,) = saved(graph, "oem", frame.name, "probe", ZERO + T)
    assert named(part) == ("probe", *names) and bool(caught) == warns


def test_an_attitude_relative_to_another_spacecraft(load, saved):
    graph = load(SPINNING, aem(SHORT, Top(0.02).attitude(SHORT).as_quat(), OBJECT_NAME="B", OBJECT_ID="2"))
    with pytest.warns(frames.FramesWarning, match="REF_FRAME_A = FRAME_B_SC_BODY_1"):
        saved(graph, "aem", "B/SC_BODY_1", BODY)
    expected = Top(0.02).attitude(SHORT).inv() * Top().attitude(SHORT)
    close(Peer.from_quat(attitudes(saved.path)[:, :4]).as_matrix(), expected.as_matrix())


def test_an_attitude_that_has_no_rates(saved):
    graph = FrameGraph([frames.Trajectory(ZERO + SHORT, turned(), interpolation="hold")], clock="et")
    with pytest.warns(frames.FramesWarning, match="between the samples"):
        (part,) = saved(graph, "aem")
    assert part.metadata.attitude_type == "QUATERNION"
    close(Peer.from_quat(attitudes(saved.path)).as_matrix(), Top().attitude(SHORT).as_matrix())


def turned():
    return Transform("GCRS", "sat", frames.Rotation.from_matrix(Top().attitude(SHORT).as_matrix()))


def test_steps_too_long_are_warned_of(load, saved):
    with pytest.warns(frames.FramesWarning, match=r"up to 1\d{4} m from"):
        saved(load(oem(T)), times=ZERO + T[[0, -1]])


def test_refusals(load, saved):
    orbiting, other = load(oem(T)), oem(T, OBJECT_NAME="B", OBJECT_ID="2")
    arm = FrameGraph([frames.Joint("j", "revolute", Transform("GCRS", "tip"), axis=[0, 0, 1])], clock="et")
    for arguments, more, words in [
        ((load(oem(T), other),), {}, "holds one orbit, and this graph has EME2000 <- SAT"),
        ((orbiting, "aem"), {}, "has none"),
        ((orbiting, "aem", "EME2000", SAT), {}, "that is no attitude"),
        ((orbiting, "oem", SAT, SAT, ZERO), {}, "needs two frames"),
        ((orbiting, "oem", "EME2000", SAT, ZERO + T[::-1]), {}, "rises"),
        ((load(aem(SHORT)), "oem", "EME2000", BODY), {}, "position"),
        ((load(oem(list(map(str, T)), states(T), TIME_SYSTEM="MET")),), {}, "plain clock"),
        ((arm, "aem", "GCRS", "tip", T), {"joints": {"j": T}}, "JointTrajectory"),
    ]:
        with pytest.raises(frames.FramesError, match=words):
            saved(*arguments, **more)


def test_the_message_that_was_read_is_not_replaced(write):
    graph = frames.load(path := write("a.oem", oem(T)))
    with pytest.raises(frames.FileFormatError, match="loaded from it"):
        frames.save(graph, path)


def test_the_command(cli, write, tmp_path):
    files, out = (
        (write("a.oem", oem(T, TIME_SYSTEM="UTC")), write("a.aem", SPINNING.replace("TDB", "UTC"))),
        tmp_path / "b",
    )
    span = ("--start", "2024-03-01T00:00:02", "--end", "2024-03-01T00:00:10.5", "--step", "2")
    assert (
        cli("convert", *files, "-o", f"{out}.aem", "--target", "EME2000", "--source", BODY, *span).status == 0
    )
    close(attitudes(out.with_suffix(".aem"))[:, 4:], columns(KIND, Top(), SHORT[1:6])[:, 4:], 1e-7)
    outcome = cli("convert", *files, "-o", f"{out}.oem", "--step", "30")
    assert outcome.status == 0 and "only the orbit" in outcome.err
    assert not codes(frames.load(f"{out}.oem", f"{out}.aem"))


@pytest.mark.parametrize(
    "suffix",
    [
        "bsp",
        "bc",
        "bpc",
        "bds",
        "tls",
        "tsc",
        "tpc",
        "tm",
        "mk",
        "ti",
        "xacro",
        "bag",
        "db3",
        "mcap",
        "tsv",
        "opm",
        "apm",
        "BSP",
    ],
)
def test_a_suffix_that_is_only_read_is_refused(cli, write, tmp_path, suffix):
    outcome = cli("convert", write("a.oem", oem(T)), "-o", out := tmp_path / f"out.{suffix}")
    assert outcome.status == 2 and "can be read, but not written" in outcome.err and not out.exists()


def test_a_text_kernel_is_not_given_a_binary_ones_name(tmp_path):
    with pytest.raises(frames.FileFormatError, match=r"not written; end it in one of \.tf"):
        frames.save(FrameGraph([Transform("A", "B")]), tmp_path / "out.bsp", format="spice")
