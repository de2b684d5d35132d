import json
import math

import numpy as np
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import (
    FileFormatError,
    Frame,
    FrameGraph,
    FramesWarning,
    Joint,
    JointTrajectory,
    Mimic,
    Motion,
    Rotation,
    RotationOnly,
    Spin,
    Trajectory,
    Transform,
)
from frames.edges.joint import COORDINATES
from tests.formats.support import SAMPLES, refused
from tests.support import ROOT, close, random_rotation, random_transform

SAMPLE = ROOT / "tests/samples/version_1.yaml"
THIRD = np.array([[0, 0, 1, 0.1], [1, 0, 0, -0.2], [0, 1, 0, 0.3], [0, 0, 0, 1]])


def test_sample_of_version_1_frames_and_poses():
    graph = frames.load(SAMPLE)
    assert (graph.name, graph.clock, graph.findings) == ("sample", "unix", ())
    facts = {"site": "roof", "floor": 3, "height": 12.5, "surveyed": True, "code": "007"}
    assert graph.frames["world"] == Frame("world", axes="ENU", metadata=facts)
    assert graph.frames["ned"] == Frame("ned", axes="NED", aligned_with="world")
    forms = [name for name in graph.frames if name.startswith("by_")]
    assert len(forms) == 11
    for name in forms:
        close(graph.rotation("world", name).as_matrix(), THIRD[:3, :3])
    for name in ("by_rpy", "by_pose"):
        close(graph.transform("world", name).as_matrix(), THIRD)
    assert graph.redundant_edges == (Transform("by_rpy", "by_pose"),)
    assert graph.rules == (
        frames.rules.Required(["world", "drone"]),
        frames.rules.Ancestry(["world", "upper", "nut"]),
        frames.rules.Pointing("ned", "z", "world", [0, 0, -1], within_degrees=0.5),
        frames.rules.Ignore("limits-missing", frame="nut"),
    )


def test_sample_of_version_1_joints():
    graph = frames.load(SAMPLE)
    assert {joint.kind for joint in graph.joints.values()} == set(COORDINATES)
    assert (graph.joints["shoulder"].limits, graph.joints["grip"].limits) == (
        (-math.pi / 2, math.inf),
        (0, 0.04),
    )
    quarter = {"shoulder": math.pi / 2, "screw": math.pi}
    upper = graph.transform("world", "upper", joints=quarter).as_matrix()
    close(upper[:3], [[-1, 0, 0, -0.4], [0, 0, 1, 0], [0, 1, 0, 0.05]])
    close(graph.transform("upper", "finger", joints=quarter).translation, [0, 0.047, 0])
    close(graph.transform("upper", "nut", joints=quarter).translation, [0.02, 0, 0.0018])
    axle = graph.joint_trajectories["axle"]
    assert (axle.times_ns - 17 * 10**17).tolist() == [0, 10**9, 2000000001, 3250000000]
    assert (axle.interpolation, axle.extrapolate, axle.max_gap) == ("cubic", 1, 2)
    close(np.degrees([axle.values, axle.velocities]), [[0, 45, 90, 180], [45, 45, 45, 90]])


def test_sample_of_version_1_time_and_motion():
    graph, start = frames.load(SAMPLE), 1700000000
    close(graph.rotation("world", "rotor", time=start + 3).as_rotvec(degrees=True), [0, 0, 90])
    probe = graph.edge("world", "probe")
    assert (probe.expressed_in, probe.numerical) == ("probe", True)
    rates = ("velocity", "acceleration", "jerk", "snap")
    close([getattr(probe, f"linear_{r}") for r in rates], [[1, 0, 0], [0, 2, 0], [0, 0, 3], [-4, 0, 0]])
    turning = np.degrees([getattr(probe, f"angular_{r}") for r in rates])
    close(turning, [[0, 0, 180], [0, 90, 0], [45, 0, 0], [0, 0, -180]])
    drone = graph.edge("world", "drone")
    assert (drone.times_ns - 17 * 10**17).tolist() == [1, 2000000003]
    assert (drone.interpolation, drone.extrapolate, drone.max_gap) == ("cubic", 0.25, 5)
    close(drone.poses[1].as_matrix()[:3], [[0, -1, 0, 2], [1, 0, 0, 0], [0, 0, 1, 0.5]])
    close([drone.linear_velocity[1], drone.angular_velocity[1]], [[1, 0, 0.5], [0, 0, math.pi / 4]])
    close(graph.rotation("world", "tracker", time=start + 0.5).as_matrix(), THIRD[:3, :3])
    with pytest.raises(frames.UnavailableError, match="no orbit was given"):
        graph.transform("world", "tracker", time=start + 0.5)
    close(graph.transform("world", "orbiter", time=start + 1.5).translation, [1.5**3, 0, 0])
    assert graph.time_range("world", "orbiter") == (start + 0.5, start + 2)
    close(graph.rotation("world", "dish", time=start + 1).as_rotvec(degrees=True), [0, 0, 30])
    assert [len(graph.path("world", "parcel", time=start + t)) for t in (0, 1, 3)] == [2, 3, 3]
    with pytest.raises(frames.DisconnectedError):
        graph.path("world", "parcel", time=start + 2)


def one(entry, top=""):
    """A file whose frame b, on line 4, has these keys."""
    return f"version: 1\nframes:\n  a:\n  b: {{parent: a, {entry}}}\n{top}\n"


TURN = Reference.from_rotvec([0.3, -0.9, 1.4])
ANGLE, AXIS = TURN.magnitude(), TURN.as_rotvec() / TURN.magnitude()
FORMS = {
    "rpy": lambda unit: TURN.as_euler("xyz") / unit,
    "quaternion_wxyz": lambda unit: TURN.as_quat(scalar_first=True),
    "quaternion_xyzw": lambda unit: TURN.as_quat(),
    "matrix": lambda unit: TURN.as_matrix(),
    "dcm": lambda unit: TURN.inv().as_matrix(),
    "euler": lambda unit: {"sequence": 313, "angles": TURN.as_euler("ZXZ") / unit, "intrinsic": True},
    "euler ": lambda unit: {"sequence": "YZX", "angles": TURN.as_euler("yzx") / unit, "intrinsic": False},
    "axis_angle": lambda unit: {"axis": 2 * AXIS, "angle": ANGLE / unit},
    "rotvec": lambda unit: TURN.as_rotvec() / unit,
    "crp": lambda unit: AXIS * np.tan(ANGLE / 2),
    "mrp": lambda unit: TURN.as_mrp(),
}
ANGLES = {
    "rad": 1,
    "mrad": 1e-3,
    "deg": np.radians(1),
    "arcmin": np.radians(1 / 60),
    "arcsec": np.radians(1 / 3600),
}


@pytest.mark.parametrize("form", FORMS)
def test_rotation_form_in_every_unit_alone_and_as_a_list(write, form):
    def twice(key, value):
        return value if key in ("sequence", "intrinsic") else [value, value]

    for name, unit in ANGLES.items():
        value = FORMS[form](unit)
        several = {k: twice(k, v) for k, v in value.items()} if isinstance(value, dict) else [value, value]
        entries = {
            "b": {"parent": "a", "rotation": {form.strip(): value}},
            "c": {"parent": "a", "trajectory": {"times": [0, 1], "rotation": {form.strip(): several}}},
        }
        text = json.dumps(
            {"version": 1, "units": {"angle": name}, "frames": entries}, default=np.ndarray.tolist
        )
        graph = frames.load(write("r.json", text))
        for frame in "bc":
            close(graph.rotation("a", frame, time=1).as_matrix(), TURN.as_matrix())


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("m", 7), ("km", 7000), ("cm", 0.07), ("mm", 0.007), ("um", 7e-6), ("in", 0.1778), ("ft", 2.1336)],
)
def test_length_units_are_exact(write, unit, metres):
    graph = frames.load(write("r.yaml", one("translation: [7, 0, 0]", f"units: {{length: {unit}}}")))
    assert graph.edges[0].translation[0] == metres


@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize("kind", ["revolute", "prismatic"])
def test_dh_row_is_the_textbook_product(write, kind, modified):
    def screw(axis, angle, length):
        matrix = np.eye(4)
        matrix[:3, :3], matrix["xyz".index(axis), 3] = Reference.from_euler(axis, angle).as_matrix(), length
        return matrix

    entry = f"dh: {{a: 0.3, alpha: 0.7, d: -0.2, theta: 1.1, modified: {modified}}}, joint: {{name: j, type: {kind}}}"
    x, z = screw("x", 0.7, 0.3), screw("z", 1.6, -0.2) if kind == "revolute" else screw("z", 1.1, 0.3)
    pose = frames.load(write("r.yaml", one(entry))).transform("a", "b", joints={"j": 0.5})
    close(pose.as_matrix(), x @ z if modified else z @ x)


def test_numbers_as_people_type_them(write):
    assert frames.load(write("r.yaml", one("translation: [1e-3, +.5, 010]"))).edges[
        0
    ].translation.tolist() == [1e-3, 0.5, 10]


def test_decimal_seconds_keep_their_nanoseconds(write):
    graph = frames.load(write("r.yaml", one("trajectory: {times: [1700000000.000000001, 1700000000.5]}")))
    assert graph.edges[0].times_ns.tolist() == [1700000000000000001, 1700000000500000000]


def test_names_are_names(write):
    names = ["1", "no", "on", "null", "~", "010", "1e3", "true", "2024-01-01", "12:30"]
    lines = [
        f"  {child}: {{parent: {parent}}}\n" for parent, child in zip(["base", *names], names, strict=False)
    ]
    graph = frames.load(write("r.yaml", "version: 1\nframes:\n  base: {parent: }\n" + "".join(lines)))
    assert graph.path("base", "12:30") == ["base", *names]


def test_anchors_and_merge_keys(write):
    text = """version: 1
frames:
  a: &one {parent: base, translation: &shift [1, 0, 0]}
  b: &two {parent: base, translation: [2, 0, 0], axes: FLU}
  c: {<<: [*one, *two], parent: b}
  d: {parent: c, translation: *shift}
"""
    graph = frames.load(write("r.yaml", text))
    assert (graph.transform("base", "d").translation[0], graph.frames["c"].axes) == (4, "FLU")


def test_a_parent_that_looks_misspelt_is_a_warning(write):
    with pytest.warns(FramesWarning, match="r.yaml:4: 'bsae' is not among the frames.*Did you mean 'base'"):
        frames.load(write("r.yaml", "version: 1\nframes:\n  base:\n  arm: {parent: bsae}"))


def test_json_that_is_no_yaml(write):
    names = ["\U0001f680", "a\x85b", "a\u2028b", "\x7f", "\\ud83d", "x" * 2000]
    document = {"version": 1, "frames": dict.fromkeys(names)}
    for options in ({"indent": "\t"}, {"ensure_ascii": False, "separators": (",", "\n:")}):
        assert list(frames.load(write("r.json", json.dumps(document, **options))).frames) == names


@pytest.mark.parametrize("step", ["  ", "    "])
def test_yaml_indented_with_tabs(write, step):
    clean = SAMPLES["rig.yaml"]
    # Four columns to a tab leaves spaces where the depth is odd.
    tabbed = "".join(
        line.replace(step, "\t", (len(line) - len(line.lstrip())) // len(step))
        for line in clean.splitlines(True)
    )
    assert "\t" in tabbed
    assert frames.load(write("tabs.yaml", tabbed)) == frames.load(write("clean.yaml", clean))


REFUSED = {
    "unknown key": (one("translaton: [0, 0, 0]"), 4, "Did you mean 'translation'"),
    "unknown top key": (one("", "unit: {}"), 5, "Did you mean 'units'"),
    "unknown inner key": (
        one("joint: {name: j, type: floating,\n limit: [0, 1]}"),
        5,
        "Did you mean 'limits'",
    ),
    "quaternion without order": (one("rotation: {quaternion: [0, 0, 0, 1]}"), 4, "quaternion_wxyz"),
    "euler without intrinsic": (
        one("rotation: {euler: {sequence: ZYX, angles: [0, 0, 0]}}"),
        4,
        "'intrinsic'",
    ),
    "dh without modified": (one("dh: {a: 1}"), 4, "'modified'"),
    "no version": ("frames: {a: }", 1, "'version'"),
    "later version": ("version: 2\nnovelty: 1", 1, "version 2"),
    "unknown unit": (one("", "units: {angle: degs}"), 5, "Did you mean 'deg'"),
    "two rotations": (one("rotation: {rpy: [0, 0, 0], mrp: [0, 0, 0]}"), 4, "exactly one"),
    "bare rotation": (one("rotation: [0, 0, 0]"), 4, "must name its form"),
    "two poses": (one("translation: [0, 0, 0], dh: {modified: true}"), 4, "whole pose"),
    "two kinds": (one("spin: {axis: [0, 0, 1], rate: 1}, joint: {name: j, type: floating}"), 4, "both a"),
    "pose beside a trajectory": (one("translation: [0, 0, 0], trajectory: {times: [0]}"), 4, "own poses"),
    "no times": (one("trajectory: {}"), 4, "either 'times' or 'times_ns'"),
    "fraction of a nanosecond": (one("trajectory: {times_ns: [1.5]}"), 4, "whole number"),
    "two numbers": (one("translation: [1, 2]"), 4, "needs 3 entries"),
    "decimal comma": (one("translation: [1,5, 2, 3]"), 4, "has 4"),
    "word for a number": (one("translation: [one, 0, 0]"), 4, "finite number"),
    "limits on a floating joint": (
        one("joint: {name: j, type: floating, limits: [0, 1]}"),
        4,
        "takes no limits",
    ),
    "no pitch": (one("joint: {name: j, type: helical, axis: [0, 0, 1]}"), 4, "needs its pitch"),
    "pose without parent": ("version: 1\nframes:\n  a: {translation: [0, 0, 1]}", 3, "no parent"),
    "edge without source": ("version: 1\nedges:\n- {target: a}", 3, "'source'"),
    "nested metadata": (one("metadata: {a: [1]}"), 4, "text, a number"),
    "list at the top": ("- version", 1, "must be a mapping"),
}
# The schema cannot see these.
REFUSED_BY_MEANING = {
    "reflection": (
        one("rotation: {matrix: [[1, 0, 0], [0, 1, 0], [0, 0, -1]]}"),
        4,
        "of 'b' is a reflection",
    ),
    "short quaternion": (one("rotation: {quaternion_wxyz: [0.9, 0, 0, 0]}"), 4, "length 0.9"),
    "inexact": (one("rotation: {quaternion_wxyz: [0.9999, 0, 0, 0], exact: true}"), 4, "length 0.9999"),
    "transposed": (one(f"matrix: {THIRD.T.tolist()}"), 4, "transposed"),
    "nan": (one("translation: [.nan, 0, 0]"), 4, "finite number"),
    "overflow by unit": (one("translation: [1e308, 0, 0]", "units: {length: km}"), 4, "not finite"),
    "yes": (one("", "edges: [{target: a, source: b, redundant: yes}]"), 5, "true or false"),
    "left-handed": (one("axes: FRU"), 4, "left-handed"),
    "loop": (one("", "edges: [{target: b, source: a}]"), 5, "loop"),
    "frame twice": (one("", "  b: {}"), 5, "the first is on line 4"),
    "axis beside dh": (
        one("dh: {modified: true}, joint: {name: j, type: revolute, axis: [1, 0, 0]}"),
        4,
        "'dh' row",
    ),
    "falling times": (one("trajectory: {times: [1, 0]}"), 4, "rise strictly"),
    "too few poses": (one("trajectory: {times: [0, 1], translation: [[0, 0, 0]]}"), 4, "needs 2 entries"),
    "huge stamp": (one(f"trajectory: {{times_ns: [{2**63}]}}"), 4, "64 bits"),
    "date without a clock": (one("during: [2024-01-01, null]"), 4, "calendar time"),
    "backward interval": (one("during: [2, 1]"), 4, "start before"),
    "series without its joint": (
        one("", "joint_trajectories: {j: {times: [0], values: [0]}}"),
        5,
        "no movable joint",
    ),
    "two documents": ("version: 1\n---\nversion: 1", 3, "one document"),
    "only comments": ("# nothing", 1, "one document"),
    "python tag": ("version: 1\nname: !!python/name:os.getcwd", 2, "tag"),
    "unknown alias": ("version: 1\nframes: *all", 2, "alias"),
    "alias inside itself": ("version: 1\nframes: &all {a: *all}", 2, "alias"),
    "unclosed": ("version: 1\nframes: {a: [1,\n", 3, "not valid YAML"),
    "control character": ("version: 1\nname: \x01", 2, "does not allow"),
    "ambiguous tabs": ("version: 1\nframes:\n\ta:\n    metadata:\n", 3, "different tab widths"),
}


@pytest.mark.parametrize("name", REFUSED | REFUSED_BY_MEANING)
def test_refusal(write, name):
    text, line, words = (REFUSED | REFUSED_BY_MEANING)[name]
    refused(write("r.yaml", text), line, words)


names = st.text(min_size=1, max_size=6).filter(str.strip) | st.sampled_from(
    [
        "1",
        "no",
        "on",
        "null",
        "~",
        "1e3",
        "<<",
        "=a",
        "a: b",
        "- a",
        " a ",
        "[\n1]",
        "true",
        ".inf",
        "2024-01-01",
    ]
)
reals = st.floats(-1e300, 1e300) | st.floats(-10, 10)
triples = st.tuples(reals, reals, reals)


@st.composite
def graphs(draw):
    """A tree with edges of every kind, rotations that were made in every way, and awkward names."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    graph = FrameGraph(
        name=draw(st.none() | names), clock=draw(st.sampled_from([None, "plain", "unix", "et"]))
    )

    def times():
        counts = np.sort(rng.integers(0, 2 * 10**18, 3))
        return draw(st.sampled_from([counts / 1e9, counts / 1e18 - 1, counts.view("m8[ns]")]))

    def pose(*ends_and_shape):
        shape = ends_and_shape[2:]
        a, b = random_rotation(rng, *shape), Rotation.from_rpy(rng.normal(size=(*shape, 3)).round(2))
        turn = draw(
            st.sampled_from([None, a, b, a @ b, a.inverse(), Rotation.from_matrix(a.as_matrix()) @ b])
        )
        return Transform(*ends_and_shape[:2], turn, np.broadcast_to(draw(triples), (*shape, 3)))

    def joint(name, target, source):
        kind = draw(st.sampled_from(list(COORDINATES)))
        more = {} if kind in ("spherical", "floating") else {"axis": rng.normal(size=3)}
        if kind == "helical":
            more |= {
                "pitch": draw(reals),
                "anchor": draw(triples),
                "mimic": Mimic("absent leader", draw(reals), 0.1),
            }
        if kind in ("revolute", "prismatic"):
            more["limits"] = draw(
                st.none() | st.tuples(st.floats(allow_nan=False), st.floats(allow_nan=False))
            )
        return Joint(name, kind, pose(target, source), **more)

    def trajectory(*ends):
        rates = draw(st.sampled_from([None, rng.normal(size=(3, 3))]))
        kind, gap = (
            draw(st.sampled_from(["linear", "screw", "cubic", "hold"])),
            draw(st.sampled_from([None, 0, 1.5])),
        )
        return Trajectory(
            times(), pose(*ends, 3), kind, angular_velocity=rates, extrapolate=gap or 0, max_gap=gap
        )

    makers = [
        pose,
        lambda *ends: joint(name, *ends),
        trajectory,
        lambda *ends: Spin(pose(*ends), rng.normal(size=3), draw(reals), epoch=draw(reals)),
        lambda *ends: Motion(
            pose(*ends), expressed_in=draw(st.sampled_from(ends)), linear_velocity=draw(triples)
        ),
        lambda *ends: Motion.fixed(pose(*ends)),
        lambda *ends: RotationOnly(
            draw(st.sampled_from([pose, trajectory]))(*ends), draw(st.just("") | names)
        ),
    ]
    known = draw(st.lists(names, min_size=2, max_size=6, unique=True))
    facts = draw(
        st.dictionaries(names, names | st.just("") | st.integers() | reals | st.booleans(), max_size=3)
    )
    graph.add(
        Frame(known[0], axes=draw(st.sampled_from([None, "NED"])), aligned_with=known[1], metadata=facts)
    )
    for k, name in enumerate(known[1:], 1):
        edge = draw(st.sampled_from(makers))(*draw(st.permutations([draw(st.sampled_from(known[:k])), name])))
        a, b, c = times()
        graph.add(edge, during=draw(st.sampled_from([None, None, (None, a), [(a, b), (c, None)]])))
        if isinstance(edge, Joint) and len(edge.coordinates) == 1:
            graph.add(
                JointTrajectory(
                    edge.name, times(), draw(triples), "cubic", velocities=draw(st.none() | triples)
                )
            )
    graph.add(pose(known[-1], known[0]), redundant=True)
    return graph


@pytest.mark.parametrize("name", ["g.yaml", "g.json"])
@settings(max_examples=25, phases=[Phase.generate])  # shrinking such graphs takes minutes
@given(graph=graphs())
def test_saving_loses_nothing(tmp_path_factory, name, graph):
    path = tmp_path_factory.mktemp("saved") / name
    frames.save(graph, path)
    copy = frames.load(path)
    assert copy == graph
    assert [repr(frame) for frame in copy.frames.values()] == [repr(frame) for frame in graph.frames.values()]


def test_other_parsers_read_the_same_from_both(tmp_path):
    graph = frames.load(SAMPLE)
    graph.add(Transform("no", "1e3", translation=[1e-7, 1e22, 0]))
    for name in ("g.yaml", "g.json"):
        frames.save(graph, tmp_path / name)
        assert frames.load(tmp_path / name) == graph
    assert yaml.safe_load((tmp_path / "g.yaml").read_text()) == json.loads((tmp_path / "g.json").read_text())


def test_an_edge_that_is_a_function_cannot_be_saved(tmp_path, rng):
    graph = FrameGraph([frames.Dynamic("a", "b", lambda t: random_transform(rng, "a", "b"))])
    with pytest.raises(FileFormatError, match="Trajectory of its samples"):
        frames.save(graph, tmp_path / "g.yaml")


def test_a_key_that_is_not_indented_is_named(write):
    start = "version: 1\nframes:\n  b:\n    parent: a\n"
    refused(write("a.yaml", start + "  translation: [1, 2, 3]\n"), 5, "indent it")
