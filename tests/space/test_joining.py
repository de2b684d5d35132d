"""Sources that meet in one graph: their clocks, centres and axes; and saving such a graph."""

import json
import pickle
from fractions import Fraction

import astropy.units as u
import erfa
import jsonschema
import numpy as np
import pytest
import spiceypy as spice
from astropy.time import Time, TimeDelta

import frames
from frames import (
    FileFormatError,
    Frame,
    FrameGraph,
    FrameMismatchError,
    FramesWarning,
    InvalidInputError,
    Joint,
    JointTrajectory,
    RotationOnly,
    Spin,
    TimeRangeError,
    Trajectory,
    Transform,
    UnavailableError,
    Vector,
    space,
)
from tests.ccsds import messages
from tests.ccsds.messages import ZERO
from tests.formats.make_schema import PATH
from tests.space.support import et, orbit
from tests.support import ROOT, close, load_quietly, random_rotation

T = np.arange(0.0, 601, 30)
DATES = ["2016-12-31T23:59:58", "2016-12-31T23:59:59.000000001", "2017-01-01T00:00:00", "2017-01-01T00:00:01"]


def table(times):
    return "time,x,y,z,qx,qy,qz,qw\n" + "".join(f"{t},{7e6 + k},0,0,0,0,0,1\n" for k, t in enumerate(times))


def logged(times=DATES, **options):
    return frames.loads(table(times), target="ITRS", **options)


def merged(*graphs):
    for other in graphs[1:]:
        graphs[0].merge(other)
    return graphs[0]


# Clocks


@pytest.mark.parametrize(
    "make",
    [
        lambda: merged(space.earth(), logged()),
        lambda: merged(logged(), space.earth()),
        lambda: merged(FrameGraph(clock="et"), logged()),
        lambda: merged(logged(clock="et"), space.earth()),
        lambda: merged(space.earth(), pickle.loads(pickle.dumps(logged()))),
        lambda: merged(space.earth(), logged(Time(DATES).datetime64, clock="unix")),
    ],
)
def test_a_table_in_utc_is_converted_exactly(make):
    graph = make()
    assert graph.clock == "et"
    times = graph.edge("ITRS", "body").sample_times()
    days = [Fraction(time.jd1) - 2451545 + Fraction(time.jd2) for time in Time(DATES).tdb]
    assert times.nanoseconds.tolist() == [round(each * 86400 * 10**9) for each in days]
    close(graph.transform("ITRS", "body", time="2016-12-31T23:59:60").translation[0], 7e6 + 1.5, 1e-8)


def test_a_row_within_a_leap_second_puts_a_table_on_et():
    times = [*DATES[:2], "2016-12-31T23:59:60", *DATES[2:]]
    graph = logged(times)
    assert graph.clock == "et"
    close(graph.motion("body", "ITRS", time=times[1:]).linear_velocity[:, 0], np.ones(4), 1e-8)
    with pytest.raises(FileFormatError, match="leap second"):
        logged(times, clock="unix")


def test_bare_seconds_are_on_the_clock_that_is_named():
    for clock in ("et", "plain", "unix"):
        graph = logged([7e8 + 0.5, 7e8 + 1], clock=clock)
        assert (graph.clock, graph.time_range("ITRS", "body")) == (clock, (7e8 + 0.5, 7e8 + 1))
    with pytest.raises(InvalidInputError, match=r"hardly a Unix time.*clock=\.\.\. to load"):
        space.earth().merge(logged([7e8 + 0.5, 7e8 + 1]))
    with pytest.warns(FramesWarning, match="taken as Unix time, from 2023-11-14T22:13:20.500Z"):
        space.earth().merge(logged([1.7e9 + 0.5, 1.7e9 + 1]))
    with pytest.warns(FramesWarning, match="taken as et from 2053"):
        logged([1.7e9 + 0.5, 1.7e9 + 1], clock="et")
    with pytest.warns(FramesWarning, match="taken as Unix time from 2023"):
        tum = frames.loads("1700000000.5 0 0 0 0 0 0 1\n1700000001 1 0 0 0 0 0 1\n", clock="et")
    assert tum.calendar(tum.time_range("world", "body")[1]) == "2023-11-14T22:13:21Z"


def test_the_remedy_for_plain_seconds_works():
    plain = FrameGraph([Trajectory([0.0, 1.0], Transform("ITRS", "body", translation=np.eye(3)[:2]))])
    with pytest.raises(InvalidInputError, match="empty FrameGraph"):
        space.earth().merge(plain)
    graph = merged(FrameGraph(clock="et"), plain, space.earth())
    assert (graph.clock, graph.time_range("GCRS", "body")) == ("et", (0.0, 1.0))


def test_joints_intervals_and_derived_frames_are_converted_too(tmp_path):
    graph = logged()
    graph.add(Joint("pan", "revolute", Transform("body", "head"), [0, 0, 1]))
    graph.add(JointTrajectory("pan", DATES, [0.0, 1, 3, 4]))
    graph.add(Transform("body", "load"), during=(DATES[2], None))
    graph.add(
        space.pointing(
            graph, "aim", origin="body", primary=("z", "ITRS"), secondary=("x", Vector([0, 0, 1], "ITRS"))
        )
    )
    frames.save(graph, tmp_path / "log.yaml")
    for found in (merged(graph, space.earth()), merged(frames.load(tmp_path / "log.yaml"), space.earth())):
        close(found.rotation("body", "head", time="2016-12-31T23:59:60").as_rotvec(), [0, 0, 2], 1e-8)
        assert found.covers("GCRS", "load", ["2016-12-31T23:59:60.999", DATES[2]]).tolist() == [False, True]
        close(found.rotation("ITRS", "aim", time=DATES[2]).apply([0, 0, 1]), [-1, 0, 0])


def test_what_cannot_be_converted_is_refused_and_nothing_changes():
    graph = logged()
    graph.add(Spin(Transform("body", "wheel"), [0, 0, 1], 1.0))
    before = graph.copy()
    with pytest.raises(InvalidInputError, match="body <- wheel is no trajectory"):
        graph.merge(space.earth())
    assert graph == before
    for clock in ("unix", "plain"):
        with pytest.raises(InvalidInputError, match="GCRS <- ITRS is no trajectory"):
            FrameGraph(clock=clock).merge(space.earth())
    assert merged(FrameGraph(clock="unix"), logged(clock="et")) == logged()


def test_files_on_two_clocks_load_together(write, cli):
    files = write("orbit.oem", messages.oem(T)), write("log.csv", table(DATES))
    assert frames.load(*files).clock == "et"
    done = cli("lookup", files[1], "world", "body", "--clock", "et", "--time", "JD 2457754.5", "--json")
    assert json.loads(done.out)["time"] == et(DATES[2])


# Writing a time

SPELLINGS = [
    "2013 FEB 25",
    "2013 feb 25 11:50:07.25",
    "2013-FEB-25 11:50:07.25 TDB",
    "2013 February 5 1:05 (TDT)",
    "25 Feb 2013 11:50:07.250",
    "Feb 25, 2013 11:50:07 PM",
    "2013-056 // 11:50:07.25",
    "2013-056::11:50",
    "2016 DEC 31 23:59:60.5",
    "JD 2456348.75",
    "2456348.75 JD",
    "JDTDB 2456348.123",
    "JD2456348.75 TDB",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_spices_spellings(text):
    spice.lmpool(
        [
            "DELTET/DELTA_T_A = 32.184",
            "DELTET/K = 1.657D-3",
            "DELTET/EB = 1.671D-2",
            "DELTET/M = ( 6.239996 1.99096871D-7 )",
            "DELTET/DELTA_AT = ( 35, @2012-JUL-1 36, @2015-JUL-1 37, @2017-JAN-1 )",
        ]
    )
    try:
        close(et(text), spice.str2et(text), 5e-5)  # SPICE's TDB has one term
    finally:
        spice.clpool()


def test_julian_dates_keep_their_digits():
    assert frames.Instants("MJD 60370.000000000000125") - frames.Instants("2024-03-01") == 11e-9
    for text in ("JD 60370.5", "MJD 2460370.5", "2460370.5", "02/03/2013"):
        with pytest.raises(InvalidInputError, match="no calendar time"):
            et(text)


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb", "tcg", "tcb"])
def test_astropy_times(scale):
    texts = np.array([DATES[:2], ["2016-12-31T23:59:60.5", "1999-01-02T03:04:05.123456789"]])
    time = getattr(Time(texts), scale)
    for given, wanted in ((time, texts), (time[1, 0], texts[1, 0]), (list(time[0]), texts[0])):
        assert np.abs(frames.Instants(given, "et") - frames.Instants(wanted, "et")).max() <= 1.1e-9
    assert frames.Instants(Time(DATES), "unix") == frames.Instants(DATES)


def test_astropys_durations_keep_their_unit():
    assert et(2 * u.day) == et(TimeDelta(2, format="jd")) == 172800
    with pytest.raises(InvalidInputError, match="Quantity"):
        et(2 * u.m)


def test_a_spacecraft_clock_needs_its_kernel():
    with pytest.raises(InvalidInputError, match="SCLK"):
        space.earth().transform("GCRS", "ITRS", time="2/0877219130.128")


def test_range_errors_give_utc():
    for graph in (logged(), logged(clock="et")):
        with pytest.raises(
            TimeRangeError, match=r"from 2016-12-31T23:59:58Z to .* asked for 2018-01-01T00:00:00Z"
        ):
            graph.transform("ITRS", "body", time="2018-01-01")
    graph.add(Trajectory(["2020-01-01"], Transform("body", "tip", translation=[[1, 0, 0]])))
    with pytest.raises(TimeRangeError, match=r"starts at .*2020-01-01T00:00:00Z"):
        graph.time_range("ITRS", "tip")


# Rates without positions


@pytest.mark.parametrize("late", [ZERO + 900, ZERO + np.array([100.0, 700, 900])])
def test_a_rate_needs_no_orbit(late, write, backend):
    attitude = write("a.aem", messages.aem(np.arange(0.0, 1200, 5)))
    alone, both = frames.load(attitude), frames.load(attitude, write("o.oem", messages.oem(T)))
    for axes in (None, "SC_BODY_1"):
        wanted, found = (
            g.motion("SC_BODY_1", "EME2000", time=late, expressed_in=axes) for g in (alone, both)
        )
        close(found.angular_velocity, wanted.angular_velocity)
    close(*(g.rotation("EME2000", "SC_BODY_1", time=late).as_matrix() for g in (alone, both)))
    for kind in (TimeRangeError, UnavailableError):
        with pytest.raises(kind, match="300 s after its end") as caught:
            _ = found.linear_velocity
    assert caught.value.offset == pickle.loads(pickle.dumps(caught.value)).offset == 300
    assert pickle.loads(pickle.dumps(found)) == found
    for frame, time in (("SC_BODY_1", ZERO + 5000), ("SAT/EME2000", late)):
        with pytest.raises(TimeRangeError):
            both.motion(frame, "EME2000", time=time)


def test_a_rate_needs_no_sun_and_no_origin_of_a_pointing_frame():
    graph = FrameGraph([space.sun(), Spin(Transform("Sun", "spun"), [0, 0, 1], 3e-6)])
    aims = {"primary": ("z", Vector([1, 0, 0], "spun")), "secondary": ("x", Vector([0, 0, 1], "GCRS"))}
    graph.add(space.pointing(graph, "aim", origin="Sun", parent="GCRS", **aims))
    for frame in ("spun", "aim"):
        close(graph.motion(frame, "GCRS", time="2150-01-01").angular_velocity, [0, 0, 3e-6], 1e-20)


def test_an_orbit_frame_on_a_tle_or_the_sun_has_numerical_rates():
    graph = merged(frames.load(ROOT / "examples" / "iss.tle"), space.earth(), FrameGraph([space.sun()]))
    for body, centre, step in (("iss", "TEME", 0.5), ("Sun", "GCRS", 600)):
        graph.add(space.rtn(graph, f"rtn {body}", body=body, centre=centre))
        time = et("2019-12-09T17:00")
        found = graph.motion(f"rtn {body}", centre, time=time)
        ahead, behind = (graph.rotation(centre, f"rtn {body}", time=time + d) for d in (step, -step))
        wanted = (ahead @ behind.inverse()).as_rotvec() / (2 * step)
        assert found.numerical
        close(found.angular_velocity, wanted, 1e-5 * np.linalg.norm(wanted))
    end = graph.time_range("GCRS", "Sun")[1]
    assert np.isfinite(graph.motion("rtn Sun", "GCRS", time=end).angular_velocity).all()


# A gimbal


@pytest.mark.parametrize("tip", [[0, 0, 0], [0.3, 0.6, 0.6]])
def test_pointing_from_a_point_on_a_gimbals_axis(tip, rng):
    mount = Transform("sat", "yoke", random_rotation(rng), [1, 2, 3])
    graph = FrameGraph([orbit(), Joint("pan", "revolute", mount, [1, 2, 2])], clock="et")
    graph.add(Joint("tilt", "spherical", Transform("yoke", "dish", random_rotation(rng), tip)))
    graph.add(Transform("sat", "twin", translation=mount.apply(tip)))
    aims = {"primary": ("z", "GCRS"), "secondary": ("x", space.Velocity("dish", "GCRS"))}
    for name, origin, parent in (("a", "dish", None), ("b", "dish", "GCRS"), ("wanted", "twin", None)):
        graph.add(space.pointing(graph, name, origin=origin, parent=parent, **aims))
    wanted = graph.motion("wanted", "GCRS", order=2, time=[5.0, 900])
    for name in "ab":
        found = graph.motion(name, "GCRS", order=2, time=[5.0, 900], joints={"pan": 1.0})
        close(found.transform.as_matrix(), wanted.transform.as_matrix(), 1e-8)
        for rate in ("angular_velocity", "angular_acceleration", "linear_velocity"):
            close(getattr(found, rate), getattr(wanted, rate), 1e-11)
    graph.add(Transform("dish", "rim", translation=[1e-6, 0, 0]))
    with pytest.raises(InvalidInputError, match="moves with joint"):
        space.pointing(graph, "c", origin="rim", **aims)


# Centres and axes


def spice_like():
    return FrameGraph(
        [Frame("J2000", metadata={"spice_centre": 0}), Frame("IAU_MARS", metadata={"spice_centre": 499})]
    )


@pytest.mark.parametrize("names", [{"gcrs": "J2000"}, {"eme2000": "J2000"}, {"itrs": "IAU_MARS"}])
def test_frames_with_different_centres_do_not_merge(names):
    for first, second in ((spice_like(), space.earth(**names)), (space.earth(**names), spice_like())):
        before = first.copy()
        with pytest.raises(FrameMismatchError, match="centre of EARTH"):
            first.merge(second)
        assert first == before


def test_edges_that_need_the_earths_centre():
    for edge in (space.sun("J2000"), orbit("J2000"), orbit("IAU_MARS")):
        with pytest.raises(FrameMismatchError, match="centre of EARTH"):
            spice_like().add(edge)
        with pytest.raises(FrameMismatchError, match="centre of EARTH"):
            FrameGraph([edge], clock="et").merge(spice_like())
    with pytest.warns(FramesWarning, match="puts EARTH at the centre of SOLAR SYSTEM BARYCENTER"):
        merged(spice_like(), space.earth()).add(Transform("J2000", "GCRS"))


def everything():
    graph = space.earth(times=["2019-12-08", "2019-12-11"], ut1_utc=[-0.17, -0.172], also=["TOD"])
    graph.merge(frames.load(ROOT / "examples" / "iss.tle", ROOT / "examples" / "imager.yaml"))
    graph.add(space.sun())
    graph.add(orbit(epoch="2019-12-09"))
    graph.add(orbit(source="escape", semi_major_axis=-2e7, eccentricity=1.4, epoch=6.29e8))
    graph.add(space.vnc(graph, "vnc", body="sat", centre="ITRS", inertial="GCRS"))
    aims = {"primary": ("-z", "Sun"), "secondary": ("y", Vector([1, 2, 4], "TOD"))}
    graph.add(space.pointing(graph, "safe", origin="sat", **aims))
    aims = {"primary": ("z", "station"), "secondary": ("x", space.Velocity("iss", "ITRS"))}
    graph.add(space.pointing(graph, "track", origin="camera", parent="GCRS", **aims))
    angles = {"right_ascension": [270, 0.1], "declination": 66.5, "prime_meridian": [38.3, 13.2]}
    waves = {"phases": [[125, -1935], [250, -3871]], "declination_terms": [1.5, 0.02]}
    graph.add(space.body_fixed("Sun", "spun", units="iau", **angles, **waves))
    return graph


@pytest.mark.parametrize("suffix", ["yaml", "json", "npz"])
def test_a_whole_mission_is_saved(suffix, tmp_path):
    graph, path = everything(), tmp_path / f"mission.{suffix}"
    frames.save(graph, path)
    again = frames.load(path)
    assert again == graph
    assert again.transforms("GCRS", time="2019-12-09T15:04") == graph.transforms(
        "GCRS", time="2019-12-09T15:04"
    )
    if suffix == "json":
        document = json.loads(path.read_text())
        jsonschema.validate(document, json.loads(PATH.read_text()))
        assert len(document["earth_orientations"]) == 1


def test_the_saved_sample_still_opens():
    found, wanted = (
        g.transforms("GCRS", time="2019-12-09T15:04") for g in (frames.load(SAMPLE), everything())
    )
    assert found.keys() == wanted.keys()
    for name, pose in wanted.items():
        close(found[name].rotation.as_matrix(), pose.rotation.as_matrix())
        np.testing.assert_allclose(found[name].translation, pose.translation, rtol=1e-12, atol=1e-6)


SAMPLE = ROOT / "tests" / "samples" / "version_1_space.yaml"
KEPLER = "semi_major_axis: 9100, eccentricity: 0.21, epoch: 2024-03-01, gm: 398600.4418, true_anomaly: 10deg"


def test_an_orbit_written_by_hand():
    angles = "inclination: 1.1, ascending_node: 0.7, argument_of_periapsis: -2.3"
    graph = frames.loads(
        f"version: 1\nunits: {{length: km}}\nframes:\n  sat: {{parent: GCRS, kepler: {{{KEPLER}, {angles}}}}}"
    )
    wanted = FrameGraph([orbit(epoch="2024-03-01", mean_anomaly=None, true_anomaly=np.radians(10))])
    assert graph.transform("GCRS", "sat", time="2024-03-02").isclose(
        wanted.transform("GCRS", "sat", time="2024-03-02"), atol=1e-6
    )


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (f"kepler: {{{KEPLER}, inclination: 1}}", "either 'plane' or all of"),
        ("sun: {}, translation: [1, 0, 0]", "holds its own poses"),
        ("earth: {target_axes: ICRF, source_axes: EME2000}", "does not move"),
        ("earth: {target_axes: ICRF, source_axes: ITRS, orientation: 0}", "no item 0"),
        ("orbit_frame: {axes: LVLH, body: sat}", "seems to turn"),
        (
            "pointing: {primary: {axis: z, vector: [0, 0, 1]}, secondary: {axis: x, towards: b}}",
            "'vector' and 'frame'",
        ),
        ("site: {axes: ENU, latitude: 47, longitude: 11}", "latitude"),
        ("tle: {line1: a, line2: b}", "line 1 of"),
    ],
)
def test_wrong_entries_are_refused(entry, words):
    with pytest.raises(FileFormatError, match=f":3: .*{words}"):
        frames.loads(f"version: 1\nframes:\n  a: {{parent: ITRS, {entry}}}")


# Messages and kernels


@pytest.mark.parametrize("axes", ["TOD", "MOD", "CIRS", "TIRS", "GTOD", "TDR", "WGS84"])
@pytest.mark.parametrize("earth_first", [False, True])
def test_an_oem_in_any_of_the_earths_axes_joins(axes, earth_first, write, tmp_path):
    graphs = [
        load_quietly(write("o.oem", messages.oem(T, REF_FRAME=axes))),
        space.earth(polar_motion=(1e-6, 2e-6)),
    ]
    graph = merged(*graphs[:: -1 if earth_first else 1])
    time = Time("2024-03-01T00:02:00", scale="tdb")
    tt, ut1 = (time.tt.jd1, time.tt.jd2), (time.utc.jd1, time.utc.jd2)
    matrices = {"MOD": erfa.pmat06(*tt), "TOD": erfa.pnm06a(*tt), "CIRS": erfa.c2i06a(*tt)}
    matrices["WGS84"] = erfa.c2t06a(*tt, *ut1, 1e-6, 2e-6)
    matrix = matrices.get(axes, erfa.rz(erfa.gst06a(*ut1, *tt), matrices["TOD"]))
    (craft,) = (name for name in graph.frames if name.startswith("SAT/"))
    close(graph.transform("GCRS", craft, time=time).translation, matrix.T @ messages.orbit(120.0), 1e-6)
    frames.save(graph, tmp_path / "all.yaml")
    assert frames.load(tmp_path / "all.yaml") == graph == pickle.loads(pickle.dumps(graph))


def test_an_attitude_in_other_axes_than_its_orbit(write):
    files = write("o.oem", messages.oem(T)), write("a.aem", messages.aem(T, REF_FRAME_A="ITRF2014"))
    plain, prefixed = merged(load_quietly(*files), space.earth()), load_quietly(*files)
    prefixed.merge(space.earth(), prefix="SAT/")
    turn = space.earth().rotation("EME2000", "ITRS", time=ZERO + 120).as_matrix()
    for graph in (plain, prefixed):
        pose = graph.transform("EME2000", "SC_BODY_1", time=ZERO + 120)
        close(pose.rotation.as_matrix(), turn @ messages.Top().attitude(120.0).as_matrix())
        close(pose.translation, messages.orbit(120.0), 1e-7)


def test_the_moon_joins_by_its_axes_until_an_ephemeris_comes(write):
    lunar = write("l.oem", messages.oem(T, CENTER_NAME="MOON", REF_FRAME="ICRF"))
    moon = write(
        "m.oem",
        messages.oem(T, 50 * messages.states(T), REF_FRAME="GCRF", OBJECT_NAME="MOON", OBJECT_ID="301"),
    )
    graph = merged(load_quietly(lunar), space.earth())
    assert graph.rotation("ITRS", "MOON/ICRF", time=ZERO).isclose(graph.rotation("ITRS", "GCRS", time=ZERO))
    with pytest.raises(UnavailableError, match="no ephemeris joins EARTH and MOON"):
        graph.transform("GCRS", "SAT/ICRF", time=ZERO)
    by_hand = graph.copy()
    by_hand.add(Transform("GCRS", "MOON/ICRF", translation=49 * messages.orbit(0.0)))
    close(by_hand.transform("GCRS", "SAT/ICRF", time=ZERO).translation, 50 * messages.orbit(0.0), 1e-6)
    graph.merge(load_quietly(moon))
    close(graph.transform("GCRS", "SAT/ICRF", time=ZERO).translation, 51 * messages.orbit(0.0), 1e-6)


def test_joins_follow_an_edit_of_the_earth(write):
    table = {"times": ["2024-02-28", "2024-03-03"], "ut1_utc": [0.5, 0.5]}
    attitude = write("a.aem", messages.aem(T, REF_FRAME_A="ITRF2014"))
    files = write("o.oem", messages.oem(T)), attitude
    edited, wanted = (merged(load_quietly(*files), space.earth(**given)) for given in ({}, table))
    before = edited.rotation("EME2000", "SC_BODY_1", time=ZERO)
    edited.replace(wanted.edge("GCRS", "ITRS"))
    found = edited.rotation("EME2000", "SC_BODY_1", time=ZERO)
    close(found.as_matrix(), wanted.rotation("EME2000", "SC_BODY_1", time=ZERO).as_matrix())
    close(np.linalg.norm((found @ before.inverse()).as_rotvec()), 0.5 * 7.292115e-5, 1e-10)


def test_an_oem_in_the_ecliptic_joins(write):
    graph = merged(load_quietly(write("o.oem", messages.oem(T, REF_FRAME="ECLIPJ2000"))), space.earth())
    wanted = spice.pxform("ECLIPJ2000", "J2000", 0.0) @ messages.orbit(120.0)
    close(graph.transform("GCRS", "SAT/ECLIPJ2000", time=ZERO + 120).translation, wanted, 1e-7)


def test_an_oem_in_a_bodys_axes_joins_spices_frame(write):
    constants = "BODY301_POLE_RA = (270 0 0)\nBODY301_POLE_DEC = (66.5 0 0)\nBODY301_PM = (38.3 13.176 0)\n"
    kernel = write("moon.tpc", "KPL/PCK\n\\begindata\n" + constants)
    graph = load_quietly(kernel, write("o.oem", messages.oem(T, CENTER_NAME="MOON", REF_FRAME="IAU_MOON")))
    with spice.KernelPool([str(kernel)]):
        wanted = spice.pxform("IAU_MOON", "J2000", ZERO + 120)
    close(graph.rotation("J2000", "SAT/IAU_MOON", time=ZERO + 120).as_matrix(), wanted, 1e-10)
    close(
        graph.transform("IAU_MOON", "SAT/IAU_MOON", time=ZERO + 120).translation, messages.orbit(120.0), 1e-7
    )


@pytest.mark.parametrize("body", ["MARS", "CERES"])
def test_another_bodys_equator_is_not_the_earths(body, write):
    graph = merged(
        load_quietly(write("m.oem", messages.oem(T, CENTER_NAME=body, REF_FRAME="TOD"))), space.earth()
    )
    with pytest.raises(frames.DisconnectedError):
        graph.rotation("GCRS", "SAT/TOD", time=ZERO)


def test_one_merge_joins_spices_frames(data):
    folder = data / "spice"
    files = [
        folder / "mro/naif0012.tls",
        folder / "fk/earth_topo_050714.tf",
        *sorted(folder.glob("earth/*.b*")),
    ]
    graph, time = merged(load_quietly(files), space.earth()), et("2005-03-01")
    graph.add(space.enu("ITRS", "site", latitude=0.6, longitude=-2.0))
    try:
        spice.furnsh(list(map(str, files)))
        moon = spice.spkpos("MOON", time, "J2000", "NONE", "EARTH")[0] * 1000
        wanted = spice.recazl(
            spice.spkpos("MOON", time, "DSS-14_TOPO", "NONE", "DSS-14")[0] * 1000, False, True
        )
    finally:
        spice.kclear()
    close(graph.transform("GCRS", "MOON", time=time).translation, moon, 1e-6)
    assert 6.3e6 < np.linalg.norm(graph.transform("ITRF93", "site", time=time).translation) < 6.4e6
    found = space.look_angles(graph, "DSS-14_TOPO", "MOON", time=time)
    close(np.array(found[:2]), wanted[1:], 1e-6)
    with pytest.raises(FrameMismatchError):
        load_quietly(files).merge(space.earth(gcrs="J2000"))
    graph.add(RotationOnly(Transform("J2000", "GCRS")))
    close(graph.rotation("J2000", "GCRS").as_matrix(), np.eye(3))


@pytest.mark.parametrize(
    ("body", "centre"), [("-74", "MARS BARYCENTER"), ("MRO_SPACECRAFT", "MARS BARYCENTER")]
)
def test_an_orbit_frame_on_spices_orbit_has_numerical_rates(body, centre, data):
    graph = load_quietly(sorted(path for path in (data / "spice/mro").iterdir() if path.suffix != ".tsv"))
    graph.add(space.lvlh(graph, "lvlh", body=body, centre=centre, inertial="J2000"))
    times = np.array([678816200.0, graph.time_range(centre, "lvlh")[1] - 0.5])
    found = graph.motion("lvlh", centre, time=times, order=2)
    ahead, behind = (graph.rotation(centre, "lvlh", time=times + step) for step in (0.25, -0.25))
    close(found.angular_velocity, (ahead @ behind.inverse()).as_rotvec() * 2, 1e-10)
    ahead, behind = (
        graph.motion("lvlh", centre, time=times + step).angular_velocity for step in (0.25, -0.25)
    )
    close(found.angular_acceleration, (ahead - behind) * 2, 1e-11)
    assert found.numerical and not graph.motion(body, centre, time=times).numerical
    with pytest.raises(UnavailableError):
        _ = graph.motion(body, centre, time=times, order=2).linear_acceleration


def test_a_rate_from_a_pck_outlasts_the_ephemeris(data):
    constants, planets = data / "spice/mro/pck00010.tpc", data / "spice/earth/de405s_littleendian.bsp"
    alone, both = (
        load_quietly(files).motion("IAU_MOON", "J2000", time="2030-01-01")
        for files in ([constants], [constants, planets])
    )
    close(both.angular_velocity, alone.angular_velocity, 0)
    with pytest.raises(TimeRangeError, match="asked for 2030-01-01T00:00:00Z"):
        _ = both.linear_velocity
