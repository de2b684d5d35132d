import copy
import pickle

import numpy as np
import pytest
import spiceypy as spice

import frames
from frames import (
    Dynamic,
    FrameGraph,
    Joint,
    Motion,
    RotationOnly,
    Spin,
    Trajectory,
    Transform,
    Vector,
    space,
)
from tests.space.support import assert_rates_are_derivatives, near, orbit, orbiting, spin_of, state
from tests.support import close, random_rotation, random_transform

TIMES = np.array([0.0, 1234.5, 6000.0])
MAKERS = [space.rtn, space.lvlh, space.vnc]


def with_frame(graph, make=space.rtn, **given):
    graph.add(make(graph, "local", **{"body": "sat", "centre": "GCRS"} | given))
    return graph


def attitude(graph, time=TIMES, prefix=""):
    return graph.rotation(prefix + "GCRS", prefix + "local", time=time).as_matrix()


def sampled(interpolation, times=None, **options):
    times = np.arange(0, 6001, 10.0) if times is None else times
    motion = orbiting().motion("sat", "GCRS", time=times)
    return Trajectory(
        times, motion.transform, interpolation, linear_velocity=motion.linear_velocity, **options
    )


def assert_matches_spice(motion, firsts, i, seconds, j):
    """`firsts` and `seconds` are vectors with their rates, for the axes numbered `i` and `j` from 1."""
    states = np.array([spice.twovxf(a, i, b, j) for a, b in zip(firsts, seconds, strict=True)]).swapaxes(1, 2)
    close(motion.transform.rotation.as_matrix(), states[:, :3, :3], 1e-14)
    near(motion.angular_velocity, spin_of(states[:, :3, :3], states[:, :3, 3:]), 1e-13)


@pytest.fixture
def wobbling():
    """An orbit whose plane turns, so that its frames also turn about r."""
    plane = Spin(Transform("GCRS", "plane"), [0.2, -0.5, 1], 2e-4)
    return FrameGraph([plane, orbit("plane")], clock="et")


@pytest.mark.parametrize("make", MAKERS)
def test_orbit_frames_match_spice(wobbling, make):
    body = wobbling.motion("sat", "GCRS", time=TIMES, order=2)
    r = np.hstack([body.transform.translation, body.linear_velocity])
    v = np.hstack([body.linear_velocity, body.linear_acceleration])
    h = np.array([spice.dvcrss(a, b) for a, b in zip(r, v, strict=True)])
    axes = {space.rtn: (r, 1, h, 3), space.lvlh: (-r, 3, -h, 2), space.vnc: (v, 1, h, 2)}[make]
    assert_matches_spice(with_frame(wobbling, make).motion("local", "GCRS", time=TIMES), *axes)
    close(state(wobbling, "local", "sat", TIMES), np.zeros((3, 6)), 1e-8)
    for side in ("angular", "linear"):
        assert_rates_are_derivatives(wobbling, "local", "GCRS", 800.0, side, 3, 4.0, 1e-9)


@pytest.mark.parametrize("first", ["x", "+y", "Z", "-x", "-y", "-z"])
def test_pointing_frames_match_spice(first, rng):
    graph = space.earth()
    for edge in (orbit(), space.sun(), Spin(random_transform(rng, "sat", "body"), [1, 2, 3], 1e-3)):
        graph.add(edge)
    graph.add(space.enu("ITRS", "site", latitude=0.6, longitude=2.0))
    i, sign = "xyz".index(first[-1].lower()), -1 if first[0] == "-" else 1
    line = state(graph, "site", "GCRS", TIMES) - state(graph, "body", "GCRS", TIMES)
    earth, ground = graph.motion("ITRS", "GCRS", time=TIMES), graph.motion("sat", "ITRS", time=TIMES, order=2)

    def carried(vector, rate):
        vector, rate = (earth.transform.rotation.apply(part) for part in (vector, rate))
        return np.hstack([vector, rate + np.cross(earth.angular_velocity, vector)])

    ways = [
        ("Sun", state(graph, "Sun", "GCRS", TIMES) - state(graph, "body", "GCRS", TIMES)),
        (space.Velocity("sat", "ITRS"), carried(ground.linear_velocity, ground.linear_acceleration)),
        (Vector([1, -2, 5], "ITRS"), carried([1, -2, 5], [0, 0, 0])),
    ]
    for k, (way, expected) in enumerate(ways):
        j, name = (i + 1 + k % 2) % 3, f"aim{k}"
        aims = {"primary": (first, "site"), "secondary": ("-" + "xyz"[j], way)}
        graph.add(space.pointing(graph, name, origin="body", parent=[None, "GCRS", "ITRS"][k], **aims))
        assert_matches_spice(graph.motion(name, "GCRS", time=TIMES), sign * line, i + 1, -expected, j + 1)
        close(state(graph, name, "body", TIMES), np.zeros((3, 6)), 1e-8)


def test_a_pointing_frame_gives_snap_and_an_orbit_frame_does_not(wobbling):
    aims = {"primary": ("z", "GCRS"), "secondary": ("x", Vector([1, 2, 3], "plane"))}
    wobbling.add(space.pointing(wobbling, "aim", origin="sat", **aims))
    assert_rates_are_derivatives(wobbling, "aim", "GCRS", 800.0, "angular", 4, 4.0, 1e-9)
    with pytest.raises(frames.UnavailableError, match="beyond snap"):
        with_frame(wobbling).motion("local", "GCRS", time=0.0, order=4)


def test_a_sampled_orbit_passes_on_its_span_and_gaps():
    times = np.delete(np.arange(0, 6001, 10.0), range(200, 300))
    graph = with_frame(FrameGraph([sampled("cubic", times, max_gap=20)]))
    exact = with_frame(orbiting()).motion("local", "GCRS", time=TIMES)
    near(graph.motion("local", "GCRS", time=TIMES).angular_velocity, exact.angular_velocity, 1e-8)
    assert graph.time_range("GCRS", "local") == (0, 6000)
    assert graph.covers("GCRS", "local", [-1, 5, 2500, 6000]).tolist() == [False, True, False, True]
    with pytest.raises(frames.TimeRangeError, match=r"GCRS <- sat .* gap"):
        attitude(graph, 2500.0)
    found = graph.transform_points("GCRS", "local", [0, 0, 0], time=[5, 2500], missing="nan")
    assert np.isnan(found[:, 0]).tolist() == [False, True]


def test_an_orbit_without_acceleration_gives_axes_but_no_rate():
    graph = with_frame(FrameGraph([sampled("linear")]))
    close(attitude(graph), attitude(with_frame(orbiting())), 1e-5)
    with pytest.raises(frames.UnavailableError, match=r"needs the acceleration of 'sat' in 'GCRS'.*cubic"):
        graph.motion("local", "GCRS", time=5.0)


def test_an_orbit_without_position_or_velocity_gives_nothing():
    for edge in (RotationOnly(orbit(), "no ephemeris"), sampled("hold")):
        with pytest.raises(frames.UnavailableError, match="needs the velocity of 'sat'"):
            attitude(with_frame(FrameGraph([edge])))


def test_a_state_vector_needs_no_time():
    pose = Transform("GCRS", "sat", translation=[0, 7e6, 0])
    graph = with_frame(FrameGraph([Motion(pose, linear_velocity=[0, 100, 7e3], angular_velocity=[0, 0, 0])]))
    close(attitude(graph, None).T, [[0, 1, 0], [0, 0, 1], [1, 0, 0]])


def test_numerical_derivatives_of_the_orbit_are_flagged():
    exact = with_frame(orbiting())
    edge = Dynamic("GCRS", "sat", lambda t: exact.transform("GCRS", "sat", time=t), numerical_step=2.0)
    found, expected = (g.motion("local", "GCRS", time=70.0) for g in (with_frame(FrameGraph([edge])), exact))
    assert found.numerical and not expected.numerical
    near(found.angular_velocity, expected.angular_velocity, 1e-9)


def test_the_attitude_of_the_body_plays_no_part(rng):
    graph = orbiting()
    graph.add(Trajectory([0, 1], Transform("sat", "body", random_rotation(rng, 2)), "hold"))
    graph.add(Transform("body", "sensor", random_rotation(rng)))
    expected = with_frame(orbiting()).motion("local", "GCRS", time=TIMES)
    assert with_frame(graph, body="sensor").motion("local", "GCRS", time=TIMES) == expected


def test_an_orbit_given_backwards_or_tumbling(rng):
    exact = with_frame(orbiting())
    exact.add(Spin(Transform("sat", "tumbling", random_rotation(rng)), [1, 2, 3], 0.01))
    edge = Dynamic("tumbling", "GCRS", lambda t: exact.motion("GCRS", "tumbling", time=t, order=2))
    found = with_frame(FrameGraph([edge]), body="tumbling").motion("local", "GCRS", time=TIMES)
    near(found.angular_velocity, exact.motion("local", "GCRS", time=TIMES).angular_velocity, 1e-13)


def test_the_centre_need_not_be_inertial_nor_the_inertial_frame_central():
    graph = space.earth()
    graph.add(orbit())
    graph.add(RotationOnly(Transform("far", "GCRS")))
    with_frame(graph, centre="ITRS", inertial="far")
    close(attitude(graph), attitude(with_frame(orbiting())), 1e-13)
    graph.add(space.vnc(graph, "ground", body="sat", centre="ITRS", inertial="ITRS"))
    velocity = graph.motion("sat", "ITRS", expressed_in="ground", time=TIMES).linear_velocity
    close(velocity[:, 1:], np.zeros((3, 2)), 1e-10)


def test_a_centre_that_turns_is_refused():
    graph = space.earth(itrs="fixed")
    for edge in (
        orbit(),
        Transform("fixed", "shifted", translation=[1, 0, 0]),
        Spin(Transform("GCRS", "spun"), [0, 0, 1], 7e-5),
        Dynamic("GCRS", "ITRF2014", print),
        Dynamic("GCRS", frames.Frame("GSE", metadata={"spice_class": "dynamic"}), print),
    ):
        graph.add(edge)
    for centre in ("fixed", "shifted", "spun", "ITRF2014", "GSE"):
        with pytest.raises(frames.InvalidInputError, match="inertial="):
            space.rtn(graph, "local", body="sat", centre=centre)
    for centre in ("GCRS", "EME2000", "TEME"):
        assert space.rtn(graph, "local", body="sat", centre=centre).target == centre


@pytest.mark.parametrize("make", MAKERS)
def test_a_radial_fall_has_no_orbit_frame(make):
    poses = Transform("GCRS", "sat", translation=[[7e6, 1e6, 0], [3e6, 2e6, 1e6], [1.5e6, 1e6, 5e5]])
    graph = with_frame(FrameGraph([Trajectory([0, 1, 2], poses)]), make)
    with pytest.raises(frames.SingularityError, match=r"at 1\.5 s: .* is parallel to"):
        attitude(graph, [0.5, 1.5])


def test_parallel_and_vanishing_directions():
    graph = FrameGraph([Transform("a", "b", translation=[1, 2, 3]), Transform("a", "twin")])
    for k, (way, words) in enumerate(
        [(Vector([-2, -4, -6], "a"), "parallel"), ("twin", "is zero"), (space.Velocity("b", "a"), "is zero")]
    ):
        graph.add(space.pointing(graph, f"aim{k}", origin="a", primary=("x", "b"), secondary=("y", way)))
        with pytest.raises(frames.SingularityError, match=words):
            graph.transform("a", f"aim{k}")


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"primary": "GCRS"}, frames.InvalidTypeError, r"\(axis, direction\)"),
        ({"primary": ("w", "GCRS")}, frames.InvalidInputError, "'x', 'y' or 'z'"),
        ({"primary": ("-y", "GCRS")}, frames.InvalidInputError, "different axes"),
        ({"primary": ("x", [0, 0, 1])}, frames.InvalidTypeError, "single Vector"),
        ({"primary": ("x", Vector([0, 0, 0], "GCRS"))}, frames.InvalidInputError, "points nowhere"),
        ({"primary": ("x", "GCRF")}, frames.UnknownFrameError, "Did you mean 'GCRS'"),
        ({"primary": ("x", "island")}, frames.DisconnectedError, "'aim' is defined by other frames"),
        ({"origin": "arm", "parent": "arm"}, frames.InvalidInputError, "moves with joint 'hinge'"),
        ({"graph": orbit()}, frames.InvalidTypeError, "FrameGraph"),
    ],
)
def test_refusals(given, error, words):
    graph = orbiting()
    graph.add(frames.Frame("island"))
    graph.add(Joint("hinge", "revolute", Transform("sat", "arm"), [0, 0, 1]))
    aims = {"primary": ("x", "GCRS"), "secondary": ("y", Vector([0, 0, 1], "GCRS"))}
    with pytest.raises(error, match=words):
        space.pointing(**{"graph": graph, "name": "aim", "origin": "sat"} | aims | given)


def test_it_follows_a_replaced_orbit(backend):
    graph = with_frame(orbiting())
    route = graph.route("GCRS", "local")
    before, twin = route.matrix(time=TIMES), graph.copy()
    graph.replace(orbit(inclination=0.2))
    close(route.matrix(time=TIMES)[:, :3, :3], attitude(with_frame(orbiting(inclination=0.2))))
    close(attitude(twin), before[:, :3, :3])


def test_it_follows_appended_samples():
    graph = with_frame(FrameGraph([Trajectory([0, 10], orbiting().transform("GCRS", "sat", time=[0, 10]))]))
    for time in (20.0, 30.0):
        graph.append(orbiting().transform("GCRS", "sat", time=time), time)
        assert graph.time_range("GCRS", "local") == (0, time)
    close(attitude(graph.copy(), "latest"), attitude(with_frame(orbiting()), 30.0))


def test_it_follows_an_orbit_that_changes_at_a_manoeuvre():
    graph = FrameGraph(clock="et")
    graph.add(orbit(), during=(None, 2000))
    graph.add(orbit(inclination=0.2), during=(2000, None))
    before, after = (attitude(with_frame(orbiting(inclination=i))) for i in (1.1, 0.2))
    close(attitude(with_frame(graph).copy()), [*before[:2], after[2]])


def test_without_its_orbit_it_refuses_and_the_graph_stays_usable():
    graph = with_frame(orbiting())
    graph.remove("sat")
    for each in (graph, pickle.loads(pickle.dumps(graph))):
        with pytest.raises(frames.UnknownFrameError, match="'local' is defined by other frames"):
            attitude(each)
    graph.add(Transform("local", "sat"))
    for each in (graph, pickle.loads(pickle.dumps(graph))):
        with pytest.raises(frames.LoopError, match="hangs from it"):
            attitude(each)
    graph.remove("sat")
    graph.add(orbit())
    close(attitude(graph), attitude(with_frame(orbiting())))


def test_pickles_copies_and_merges():
    graph = with_frame(orbiting(), space.lvlh)
    graph.add(Transform("local", "boom", translation=[1, 2, 3]))
    aims = {"primary": ("z", "GCRS"), "secondary": ("x", space.Velocity("boom", "GCRS"))}
    graph.add(space.pointing(graph, "aim", origin="boom", **aims))
    expected = graph.motion("aim", "GCRS", time=TIMES)
    for twin in (graph.copy(), copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        assert twin == graph
        twin.merge(graph)
        assert twin.motion("aim", "GCRS", time=TIMES) == expected
    both = with_frame(orbiting(inclination=0.2))
    both.merge(graph, prefix="b/")
    close(both.motion("b/aim", "b/GCRS", time=TIMES).angular_velocity, expected.angular_velocity, 0)
    close(attitude(both), attitude(with_frame(orbiting(inclination=0.2))), 0)
    assert pickle.loads(pickle.dumps(graph.edge("boom", "aim"))) == graph.edge("boom", "aim")


def test_it_is_saved(tmp_path):
    frames.save(graph := with_frame(FrameGraph([sampled("cubic")])), tmp_path / "orbit.yaml")
    assert frames.load(tmp_path / "orbit.yaml") == graph


def test_it_follows_the_graph_that_it_is_in():
    graph, expected = with_frame(orbiting()), attitude(with_frame(orbiting(inclination=0.2)))
    merged, other, wrapped = FrameGraph(), orbiting(), orbiting()
    merged.merge(graph, prefix="b/")
    other.add(graph.edge("GCRS", "local"))
    wrapped.add(RotationOnly(graph.edge("GCRS", "local")))
    twins = [graph.copy(), pickle.loads(pickle.dumps(graph)), other, pickle.loads(pickle.dumps(wrapped))]
    for twin, prefix in [(merged, "b/"), *((twin, "") for twin in twins)]:
        twin.replace(orbit(prefix + "GCRS", prefix + "sat", inclination=0.2))
        close(attitude(twin, prefix=prefix), expected)
    close(attitude(graph), attitude(with_frame(orbiting())))
