"""Frames at bodies, ground stations, and names that a user's own frames take."""

import itertools
import pickle

import numpy as np
import pytest

import frames
from frames import FrameGraph, Transform, space
from frames.geometry.celestial import RADII
from tests.spice.kernels import (
    LEAP_SECONDS,
    constants,
    declare,
    fixed,
    furnished,
    kernel,
    load_mission,
    turn,
    write_ephemeris,
)
from tests.support import close, load_quietly

PLANETS = (
    (3, 0, "J2000", -1e4, 1e4, [1.2e8, -7e7, 3e7], [14, 24, -3]),
    (399, 3, "ECLIPJ2000", -1e4, 1e4, [4000, 1000, -900], [0.01, 0.002, 0]),
    (301, 3, "J2000", -9e3, 8e3, [-3e5, -1e5, 7e4], [0.3, -0.9, 0.1]),
    (10, 0, "J2000", -1e4, 1e4, [1e5, 2e5, -3e5], [0.01, 0, 0]),
    (-74, 301, "J2000", 0, 500, [1800, 20, -30], [0, 1.5, 0.4]),
    (-123456, 399, "J2000", 0, 500, [7000, 20, -30], [0, 7, 1]),
)
NAMES = {
    "EARTH": 399,
    "moon": 301,
    "EARTH BARYCENTER": 3,
    "SUN": 10,
    "SSB": 0,
    "MRO": -74,
    "-123456": -123456,
}


@pytest.fixture(scope="module")
def planets_file(tmp_path_factory):
    write_ephemeris(path := tmp_path_factory.mktemp("planets") / "planets.bsp", *PLANETS)
    return path


@pytest.fixture
def planets(planets_file):
    return frames.load(planets_file)


def test_an_ephemeris_alone_gives_its_bodies(planets, planets_file):
    with furnished(planets_file) as spice:
        for target, source in itertools.permutations(NAMES, 2):
            state = 1000 * spice.spkgeo(NAMES[source], 100.0, "J2000", NAMES[target])[0]
            for motion in (
                planets.motion(source, target, time=100),
                planets.motion(source, target, time=[100])[0],
            ):
                close(motion.transform.translation, state[:3], 0)
                close(motion.linear_velocity, state[3:], 0)
        assert {spice.bodc2n(code) for code in (0, 3, 10, 399, -74)} | {"BODY -123456"} < set(planets.frames)
    assert planets.time_range("EARTH", "MOON") == (-9e3, 8e3)
    assert planets.rotation("EARTH_BARYCENTER", "MOON").magnitude() == 0
    assert planets.frames["MOON"].metadata["celestial"] == "MOON/ICRF"
    assert planets.frames["MOON"].metadata["spice_centre"] == 301
    assert planets.frames["J2000"].metadata["celestial"] == "SOLAR SYSTEM BARYCENTER/ICRF"
    assert pickle.loads(pickle.dumps(planets)) == planets


def test_a_frame_of_the_kernels_keeps_its_name(planets_file, write):
    graph = frames.load(planets_file, write("a.tf", kernel(fixed("MOON", 5001, "J2000", 301))))
    assert graph.rotation("J2000", "moon").magnitude() > 0.5
    assert graph.rotation("J2000", "301").magnitude() == 0
    assert graph.frames["BODY 301"].metadata["celestial"] == "MOON/ICRF"


def test_the_earth_needs_no_ephemeris(write):
    graph = frames.load(write("e.tpc", constants().replace("499", "399")))
    close(graph.transform("EARTH", "IAU_EARTH", time=5).translation, np.zeros(3), 0)
    assert "EARTH" not in frames.load(write("m.tpc", constants()))


def test_a_written_frame_kernel_leaves_the_bodies_out(probe, tmp_path):
    with pytest.warns(frames.FramesWarning):
        frames.save(probe, tmp_path / "out.tf")
    assert "MARS" not in load_quietly(tmp_path / "out.tf")


@pytest.mark.parametrize("name", ["Sun", "SUN", "Moon", "MOON", "MRO", "EARTH", "10"])
@pytest.mark.parametrize("how", ["add", "add apart", "merge", "merged into"])
def test_a_users_own_frame_takes_the_name(planets, name, how):
    code = {key.upper(): code for key, code in NAMES.items()}.get(name.upper(), 10)
    before = planets.transform("J2000", str(code), time=100).translation
    own = frames.Spin(Transform("lab", name, translation=[1, 2, 3]), [0, 0, 1], 0.1)
    tie = Transform("J2000", "lab", translation=[10, 0, 0])
    if how.startswith("add"):
        for edge in (tie, own) if how == "add" else (own, tie):
            planets.add(edge)
    elif how == "merge":
        planets.merge(FrameGraph([tie, own], clock="et"))
    else:
        (graph := FrameGraph([tie, own], clock="et")).merge(planets)
        planets = graph
    pose = planets.transform("J2000", name, time=100)
    assert (pose.source, pose.translation.tolist()) == (name, [11, 2, 3])
    close(planets.transform("J2000", f"BODY {code}", time=100).translation, before, 0)
    assert [finding.code for finding in planets.findings] == ["frame-name-taken"]


def test_appended_samples_take_the_name(planets):
    for time in (0, 10):
        planets.append(Transform("J2000", "MRO", translation=[time, 0, 0]), time)
    assert planets.transform("J2000", "MRO", time=4).translation.tolist() == [4, 0, 0]


def test_the_earths_frames_stay_with_the_body(planets):
    planets.merge(space.earth())
    planets.add(frames.Spin(Transform("SUN", "EARTH"), [0, 0, 1], 0.1))
    assert not planets.transform("GCRS", "BODY 399", time=4).translation.any()


def test_the_analytic_sun_is_still_added(planets):
    planets.add(space.sun("EARTH"))
    alone = FrameGraph([space.sun("EARTH")]).transform("EARTH", "Sun", time=100)
    assert planets.transform("EARTH", "Sun", time=100) == alone
    assert planets.transform("EARTH", "SUN", time=100).source == "SUN"


def test_what_was_built_on_a_name_stays_on_it(planets):
    planets.add(Transform("MRO", "camera", translation=[0, 0, 1]))
    with pytest.warns(frames.FramesWarning, match="stays on it"):
        planets.add(Transform("J2000", "MRO", translation=[5, 0, 0]))
    assert planets.transform("J2000", "camera").translation.tolist() == [5, 0, 1]


def test_bodies_can_be_built_on(planets):
    moon = planets.transform("EARTH", "MOON", time=7).translation
    planets.add(Transform("GCRS", "EARTH"))
    planets.merge(FrameGraph([Transform("MOON", "lander", translation=[0, 0, 9])]))
    close(planets.transform("GCRS", "lander", time=7).translation, np.add(moon, [0, 0, 9]), 1e-6)
    planets.add(Transform("EARTH", "mast"))
    with pytest.raises(frames.LoopError):
        planets.add(frames.Spin(Transform("EARTH", "lander"), [0, 0, 1], 1))


STATIONS = kernel(
    turn("EARTH_FIXED", "ITRF93", MATRIX="( 1 0 0 0 1 0 0 0 1 )"),
    fixed("A_TOPO", 1399001, "EARTH_FIXED", 399001),
    fixed("B_TOPO", 1399002, "EARTH_FIXED", 399002, Q="( 0.5 0.1 -0.7 0.5 )"),
    fixed("MAST", 1399003, "B_TOPO", 399003),
)


@pytest.mark.parametrize("given_in", ["ITRF93", "EARTH_FIXED"])
def test_stations_need_no_orientation_of_the_earth(write, tmp_path, given_in):
    a, b, mast = np.array([[-2353.0, -4641, 3677], [4849, -360, 4114], [0.01, 0.02, 0.03]])
    with furnished(fk := write("s.tf", STATIONS)):
        write_ephemeris(
            tmp_path / "s.bsp",
            (399001, 399, given_in, -100, 900, a, [1e-6, 0, 0]),
            (399002, 399, given_in, 0, 1000, b, [0, 0, 0]),
            (399003, 399002, "B_TOPO", 0, 800, mast, [0, 0, 0]),
        )
    graph = frames.load(fk, tmp_path / "s.bsp")
    into_a, from_b = graph.rotation("A_TOPO", "ITRF93"), graph.rotation("ITRF93", "B_TOPO")
    for time in (0.0, [0.0]):
        for target, source, km in (
            ("ITRF93", "A_TOPO", a),
            ("A_TOPO", "B_TOPO", into_a.apply(b - a)),
            ("A_TOPO", "MAST", into_a.apply(b + from_b.apply(mast) - a)),
        ):
            close(graph.transform(target, source, time=time).translation.ravel(), 1000 * km, 1e-8)
        close(graph.motion("MAST", "A_TOPO", time=time).linear_velocity.ravel(), into_a.apply([-1e-3, 0, 0]))
    assert graph.time_range("ITRF93", "A_TOPO") == (-100, 900)
    assert graph.time_range("A_TOPO", "MAST") == (0, 800)
    assert graph.covers("B_TOPO", "A_TOPO", [-1, 5, 901]).tolist() == [False, True, False]
    assert graph.frames["ITRF93"].metadata["celestial"] == "EARTH/ITRS"


@pytest.mark.parametrize("more", [[], ["earth_031228_231229_predict.bpc", "de405s_littleendian.bsp"]])
def test_goldstone(data, more):
    folder = data / "spice"
    paths = [folder / "fk" / "earth_topo_050714.tf"]
    paths += [folder / "earth" / name for name in ["earthstns_itrf93_050714.bsp", *more]]
    graph = frames.load(paths)
    with furnished(*paths) as spice:
        for time in (-1e9, 2e8):
            expected = 1000 * spice.spkpos("399014", time, "ITRF93", "NONE", "EARTH")[0]
            close(graph.transform("ITRF93", "DSS-14_TOPO", time=time).translation, expected, 1e-8)
        if more:
            expected = 1000 * spice.spkpos("MOON", 2e8, "DSS-14_TOPO", "NONE", "399014")[0]
            close(graph.transform("DSS-14_TOPO", "MOON", time=2e8).translation, expected, 1e-6)
    assert graph.time_range("ITRF93", "DSS-14_TOPO") == (-1577880000, 1577880000)


def test_radii_follow_the_axes(write):
    quarter = {"ANGLES": "( 90 0 0 )", "AXES": "( 3 1 2 )", "UNITS": "'DEGREES'"}
    blocks = fixed("TURNED", 5001, "IAU_MARS", 499, **quarter), fixed("TILTED", 5002, "IAU_MARS", 499)
    blocks += fixed("SITE", 5003, "IAU_MARS", 499001, **quarter), declare("OWN", 5004, 2, 499, 499)
    graph = frames.load(write("a.tf", kernel(*blocks, "BODY499_RADII = ( 30 20 10.5 )\n")))
    radii = {name: [frame.metadata.get(key) for key in RADII] for name, frame in graph.frames.items()}
    assert radii["IAU_MARS"] == radii["OWN"] == [30000, 20000, 10500]
    assert radii["TURNED"] == [20000, 30000, 10500]
    assert radii["TILTED"] == radii["SITE"] == radii["J2000"] == [None] * 3
    broken = load_quietly(write("b.tf", kernel(blocks[0], "BODY499_RADII = ( 30 20 )\n")))
    assert "BODY499_RADII is not three" in broken.findings[0].message


def test_an_edge_without_its_position_needs_no_ephemeris(mission, write):
    graph, alone = load_mission(mission), frames.load(mission["pck"], write("a.tls", LEAP_SECONDS))
    assert not graph.covers("J2000", "IAU_MARS", 1e8)
    for time in (1e8, [1e8, 2e8]):
        assert graph.rotation("MARS", "SITE", time=time).isclose(
            alone.rotation("J2000", "IAU_MARS", time=time) @ graph.rotation("IAU_MARS", "SITE")
        )
    (step,) = graph.edge("J2000", "IAU_MARS").fast_form()
    expected = alone.motion("IAU_MARS", "J2000", time=1e8).angular_velocity
    close(step.function(np.array([1e8 + 0j]), 1, False).angular[0], expected, 0)
