"""Kernel sets, against SPICE called directly."""

import itertools

import numpy as np
import pytest

import frames
from frames import Rotation, Spin, Transform
from frames.graph.graph import view_of
from frames.tree.describe import tree_lines
from tests.spice.kernels import (
    DYNAMIC,
    LEAP_SECONDS,
    angular_velocity,
    codes,
    constants,
    declare,
    fixed,
    furnished,
    kernel,
    load_mission,
    turn,
    write_attitude,
)
from tests.support import close, load_quietly

PLACED = "J2000 GALACTIC IAU_MARS MARS_STILL SITE DRIFT ORBIT BEST CAMERA FEED BOOM".split()  # noqa: SIM905


def test_every_pair_matches_spice(mission, probe):
    assert not probe.findings
    times = [60.0, 455.5, 660.0]
    with furnished(*mission.values()) as spice:
        for target, source in itertools.permutations(PLACED, 2):
            motion = probe.motion(source, target, time=times)
            turns = [spice.sxform(source, target, t) for t in times]
            body, observer = (spice.frinfo(spice.namfrm(name))[0] for name in (source, target))
            states = 1000 * np.array([spice.spkez(body, t, target, "NONE", observer)[0] for t in times])
            close(motion.transform.rotation.as_matrix(), [turn[:3, :3] for turn in turns])
            close(motion.angular_velocity, [angular_velocity(turn) for turn in turns])
            size = 1e-14 * max(abs(states).max(), 1)
            close(motion.transform.translation, states[:, :3], size)
            close(motion.linear_velocity, states[:, 3:], size)


@pytest.mark.parametrize(("target", "source"), [("SITE", "FEED"), ("BOOM", "DRIFT"), ("ORBIT", "GALACTIC")])
def test_rates_are_those_of_the_poses(probe, target, source):
    motion, poses = (
        probe.motion(source, target, time=123.0),
        probe.transform(target, source, time=[122.99, 123.01]),
    )
    close(motion.angular_velocity, (poses.rotation[1] @ poses.rotation[0].inverse()).as_rotvec() / 0.02, 1e-8)
    np.testing.assert_allclose(
        motion.linear_velocity, np.diff(poses.translation, axis=0)[0] / 0.02, rtol=1e-6
    )


def test_batches_and_routes(probe, backend):
    times = np.linspace(60, 290, 6).reshape(2, 3)
    matrices = probe.route("SITE", "FEED").matrix(time=times)
    close(matrices[1, 2], probe.transform("SITE", "FEED", time=290).as_matrix(), 1e-8)
    assert probe.transform("SITE", "FEED", time=[]).shape == (0,)


def test_precision_is_not_lost_through_the_barycentre(probe):
    close(probe.transform("IAU_MARS", "MARS_STILL", time=1e8).translation, np.zeros(3), 0)
    close(np.linalg.norm(probe.transform("ORBIT", "BOOM", time=100).translation), 14**0.5, 1e-14)


def test_parts_of_a_spacecraft_need_no_attitude_and_no_orbit(probe):
    close(probe.transform("BUS", "BOOM", time=1500).translation, [1, 2, -3])
    close(probe.transform("CAMERA", "FEED", time=1500).translation, np.zeros(3), 0)
    assert probe.time_range("CAMERA", "FEED") == pytest.approx((0.1, 2000.1), abs=1e-9)
    assert isinstance(probe.edge("BUS", "CAMERA"), Transform)


@pytest.mark.parametrize(("target", "source"), [("LOST", "CAMERA"), ("CAMERA", "LOST"), ("J2000", "ROCK")])
def test_without_an_ephemeris_only_the_angular_parts_answer(mission, probe, target, source):
    motion = probe.motion(source, target, time=100)
    with furnished(*mission.values()) as spice:
        close(motion.angular_velocity, angular_velocity(spice.sxform(source, target, 100.0)))
        close(probe.rotation(target, source, time=100).as_matrix(), spice.pxform(source, target, 100.0))
    for ask in (lambda: probe.transform(target, source, time=100), lambda: motion.linear_velocity):
        with pytest.raises(frames.UnavailableError, match="SPK"):
            ask()


def test_a_fixed_rotation_without_an_ephemeris_needs_no_time(mission):
    graph = load_mission(mission, "spk")
    assert graph.rotation("SITE", "LOST").isclose(Rotation.identity())
    assert isinstance(graph.edge("IAU_MARS", "SITE"), frames.RotationOnly)
    with pytest.raises(frames.UnavailableError, match="SPK"):
        graph.transform("SITE", "LOST")


def test_an_ephemeris_in_a_frame_that_is_never_reached_gives_no_position(mission):
    graph = load_mission(mission, "ck")
    with pytest.raises(frames.UnavailableError, match="no time in common"):
        graph.transform("J2000", "BOOM_STILL", time=100)


def test_a_rotation_touches_no_ephemeris(probe):
    assert probe.rotation("IAU_MARS", "CAMERA", time=20).shape == ()
    with pytest.raises(
        frames.TimeRangeError, match=r"30 s before its start.*position of body -9 from body 499"
    ):
        probe.transform("IAU_MARS", "CAMERA", time=20)


def test_gaps(probe):
    with pytest.raises(
        frames.TimeRangeError, match=r"gap of 100 s that begins at 300\.1 s.*of BUS then"
    ) as caught:
        probe.rotation("J2000", "FEED", time=[100, 350, 450])
    assert caught.value.time == 350
    with pytest.raises(frames.TimeRangeError, match=r"99\.9 s after its end") as caught:
        probe.motion("FEED", "J2000", time=800)
    assert (caught.value.start, caught.value.end) == pytest.approx((10.1, 700.1))
    with pytest.raises(frames.TimeRangeError, match="before its start"):
        probe.rotation("J2000", "FEED", time=-1e4)
    times = [20, 100, 350, 450, 620, 660, 800]
    assert probe.covers("J2000", "FEED", times).tolist() == [False, True, False, True, False, True, False]
    assert (
        np.isnan(probe.transform_points("J2000", "FEED", [0, 0, 1], time=[350, 450], missing="nan")).sum()
        == 3
    )


@pytest.mark.parametrize(
    ("target", "source", "span"),
    [
        ("SITE", "FEED", (50, 700.1)),
        ("J2000", "BEST", (50, 900)),
        ("J2000", "ROCK", (0, 800)),
        ("J2000", "IAU_MARS", (-5000, 5000)),
        ("DISH", "WHEEL", (0.1, 1000.1)),
    ],
)
def test_the_time_range_is_true_to_the_last_digit(probe, target, source, span):
    first, last = probe.time_range(target, source)
    assert (first, last) == pytest.approx(span, abs=1e-9)
    assert probe.rotation(target, source, time="latest") == probe.rotation(target, source, time=last)
    times = [first - 1e-9, first, last, np.nextafter(last, np.inf)]
    assert probe.covers(target, source, times).tolist() == [False, True, True, False]


def test_constants_hold_for_ever(probe):
    assert probe.time_range("DRIFT", "IAU_MARS") == (-np.inf, np.inf)


def test_derivatives_that_spice_lacks_raise(probe):
    with pytest.raises(frames.UnavailableError, match="acceleration: SPICE gives first"):
        probe.motion("FEED", "BUS", time=100, order=2)
    with pytest.raises(frames.UnavailableError, match="first derivatives only"):
        probe.motion("SITE", "IAU_MARS", time=100, order=2).linear_acceleration  # noqa: B018


def test_a_segment_without_rates_is_not_passed_over(mission, probe):
    with furnished(*mission.values()) as spice:
        newest = spice.pxform("WHEEL", "BUS", 150.0)
    assert probe.motion("WHEEL", "BUS", time=50).angular_velocity.any()
    close(probe.rotation("BUS", "WHEEL", time=150).as_matrix(), newest)
    with pytest.raises(frames.UnavailableError, match="no angular velocity"):
        probe.motion("WHEEL", "BUS", time=[50, 150])
    close(probe.rotation("BUS", "WHEEL", time=150).as_matrix(), newest)


def test_attitudes_that_never_meet(mission, tmp_path):
    with furnished(mission["fk"]):
        write_attitude(tmp_path / "late.bc", (-9500, "BUS", [(3000, 4000)], True))
    graph = load_mission(mission | {"late": tmp_path / "late.bc"})
    assert not graph.covers("J2000", "LID", [100, 3500]).any()
    for ask in (lambda: graph.rotation("J2000", "LID", time=100), lambda: graph.time_range("J2000", "LID")):
        with pytest.raises(frames.TimeRangeError, match="J2000 <- LID has data at no time"):
            ask()


def test_edits_are_not_fused_away(probe):
    before = probe.rotation("IAU_MARS", "FEED", time=100)
    nudge = Rotation.about("x", 0.01)
    probe.replace(Transform("DISH", "FEED", probe.rotation("DISH", "FEED") @ nudge))
    probe.add(Spin(Transform("CAMERA", "LID"), [1, 0, 0], 1e-4))
    assert probe.rotation("IAU_MARS", "FEED", time=100).isclose(before @ nudge)
    assert probe.rotation("J2000", "LID", time=100).isclose(
        probe.rotation("J2000", "CAMERA", time=100) @ nudge
    )


def test_a_prefix_keeps_the_answers(probe):
    both = probe.copy()
    both.merge(probe, prefix="b/")
    assert both.transform("b/SITE", "b/FEED", time=100).translation.tolist() == (
        probe.transform("SITE", "FEED", time=100).translation.tolist()
    )


@pytest.mark.parametrize(
    ("without", "source", "words", "findings"),
    [
        ("ck", "CAMERA", r"attitude kernel \(CK\)", set()),
        ("sclk", "CAMERA", "no usable clock", {("clock-missing", "warning")}),
        ("spk", "ORBIT", "needs a kernel that is not loaded.*SPK", set()),
        ("pck", "SITE", r"\(PCK\)", set()),
        ("fk", "IAU_MARS", None, {("frame-data-unused", "warning")}),
    ],
)
def test_a_missing_kernel_is_named(mission, without, source, words, findings):
    graph = load_mission(mission, without)
    assert set(codes(graph)) == findings
    if words:
        with pytest.raises(frames.DisconnectedError, match=words):
            graph.rotation("J2000", source, time=100)


@pytest.mark.parametrize(
    ("block", "code", "words"),
    [
        (declare("A", 5001, 5, **DYNAMIC, FAMILY="'NONE'"), "frame-unusable", "SPICE says"),
        (declare("A", 5001, 5), "frame-unusable", "RELATIVE is missing"),
        (declare("A", 5001, 6, ALIGNED_WITH="'B'"), "frame-base-unknown", "'B' is not defined"),
        (declare("A", 5001, 6, ALIGNED_WITH="'A'"), "frame-unusable", ""),
    ],
    ids=range(4),
)
def test_a_bad_moving_frame_is_left_unconnected(write, block, code, words):
    graph = load_quietly(write("a.tf", kernel(block)), write("a.tls", LEAP_SECONDS))
    assert [finding.code for finding in graph.findings] == [code]
    with pytest.raises(frames.DisconnectedError, match=f"cannot be evaluated.*{words}"):
        graph.rotation("J2000", "A", time=0)


def test_switch_frames_keep_their_times(write):
    block = declare(
        "A", 5001, 6, 0, ALIGNED_WITH="( 'GALACTIC' 'B1950' )", START="( 0 30 )", STOP="( 10 40 )"
    )
    graph = frames.load(write("a.tf", kernel(block)), write("a.tls", LEAP_SECONDS))
    assert graph.time_range("J2000", "A") == (0, 40)
    assert graph.rotation("J2000", "A", time=5).isclose(graph.rotation("J2000", "GALACTIC"))
    assert graph.covers("J2000", "A", [5, 20, 35]).tolist() == [True, False, True]


def test_the_command(mission, cli):
    tree = cli("tree", *mission.values())
    assert "DISH  [SPICE ck, from 2000-01-01T11:58:55.916099Z to 2000-01-01T12:32:15.916" in tree.out
    late = cli("lookup", *mission.values(), "--target", "j2000", "--source", "feed", "--time", "350")
    assert late.status == 2
    assert "in a gap" in late.err


def test_mro_matches_sxform(data):
    paths = sorted(path for path in (data / "spice" / "mro").iterdir() if path.suffix != ".tsv")
    graph, times = load_quietly(paths), np.linspace(678816070, 678816669, 200)
    with furnished(*paths) as spice:
        for pair in (("IAU_MARS", "MRO_HIRISE_OPTICAL_AXIS"), ("MRO_SAPX", "MRO_HGA"), ("MRO_CTX", "B1950")):
            for target, source in (pair, pair[::-1]):
                turns = np.array([spice.sxform(source, target, t) for t in times])
                close(graph.rotation(target, source, time=times).as_matrix(), turns[:, :3, :3], 1e-11)
                rates = graph.motion(source, target, time=times).angular_velocity
                close(rates, [angular_velocity(turn) for turn in turns], 1e-11)
    close(graph.transform("MRO_SAPX", "MRO_HGA", time=times[0]).translation, np.zeros(3), 0)
    # The ephemeris leads to the barycentre of Mars, and nothing leads on to the planet.
    with pytest.raises(frames.UnavailableError, match="SPK"):
        graph.transform("IAU_MARS", "MRO_HIRISE_OPTICAL_AXIS", time=times[0])
    with pytest.raises(frames.TimeRangeError, match="MRO_SPACECRAFT"):
        graph.rotation("IAU_MARS", "MRO_HIRISE_OPTICAL_AXIS", time=678816700)


@pytest.mark.parametrize("key", [-9102, "LEFT"])
def test_an_id_with_the_name_of_another_frame_never_answers_for_it(write, key):
    """SPICE would, from the moment that it has looked that id up."""
    quarter = {"ANGLES": "( 90 0 0 )", "AXES": "( 3 1 2 )", "UNITS": "'DEGREES'"}
    left = declare("LEFT", -9101, 4, 499) + turn(-9101, "IAU_MARS", **quarter) * (key != "LEFT")
    right = declare("RIGHT", -9102, 4, 499, NAME="'LEFT'") + turn(key, "IAU_MARS")
    graph = load_quietly(write("a.tf", kernel(left, right)), write("m.tpc", constants()))
    planet = graph.rotation("J2000", "IAU_MARS", time=5.0)
    for name in ["LEFT", "RIGHT"] * 3:
        expected = planet @ graph.rotation("IAU_MARS", name)
        close(graph.rotation("J2000", name, time=5.0).as_matrix(), expected.as_matrix())


def test_an_unknown_position_says_how_far_the_ephemerides_reach(mission, cli):
    outcome = cli("lookup", *mission.values(), "--target", "LOST", "--source", "BUS", "--time", 60)
    assert "those loaded join body -9 only to" in outcome.err
    assert "--rotation-only" in outcome.err


def test_a_listing_only_counts_the_built_in_frames_that_nothing_uses(write):
    venus = constants().replace("499", "299")
    own = kernel(fixed("SITE", -9600, "GALACTIC", centre=499))
    graph = load_quietly(write("a.tf", own), write("m.tpc", constants()), write("v.tpc", venus))
    used = {name for name, frame in graph.frames.items() if "built_in" not in frame.metadata}
    assert used == {"SITE", "GALACTIC", "FK4", "B1950", "J2000", "IAU_MARS"}
    *lines, last = tree_lines(view_of(graph))
    assert {line.strip("│├└─ ").split()[0] for line in lines} == used
    assert last.startswith("not shown: 18 built-in frames")
    assert graph.rotation("ECLIPJ2000", "IAU_VENUS", time=0.0).shape == ()
    graph.add(Transform("DE-96", "below"))
    graph.add(Transform("above", "DE-200"))
    listing = "\n".join(tree_lines(view_of(graph)))
    assert all(f"{name}  [" in listing for name in ("DE-96", "below", "DE-200"))
    assert "not shown: 16" in listing
