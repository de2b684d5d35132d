"""Locating the faulty edge from measured poses."""

import numpy as np
import pytest

from frames import FrameGraph, Joint, Mimic, Rotation, Trajectory, Transform
from tests.calibration import mistakes, rigs
from tests.calibration.mistakes import measured, open_loops


def arm(**changes):
    """Each keyword names a frame, and holds what is different in its edge."""
    parts = {
        "upper": {"parent": "base", "xyz": [0, 0, 0.3], "axis": [0, 0, 1]},
        "fore": {"parent": "upper", "xyz": [0.05, 0.1, 0.2], "rpy": [0.4, 0, 0], "axis": [0, 1, 0]},
        "wrist": {"parent": "fore", "xyz": [0.4, 0, 0.03], "axis": [1, 0, 0]},
        "palm": {"parent": "wrist", "xyz": [0.1, 0.02, 0], "axis": [0, 1, 0]},
        "flange": {"parent": "palm", "xyz": [0.08, 0, 0]},
        "tool": {"parent": "flange", "xyz": [0, 0, 0.12], "rpy": [0, 0.5, 0]},
        "left": {"parent": "palm", "xyz": [0.05, 0.01, 0], "axis": [0, 0, 1]},
        "right": {"parent": "palm", "xyz": [0.05, -0.01, 0], "axis": [0, 0, 1], "mimic": Mimic("left", -1)},
    }
    graph = FrameGraph()
    for name, part in parts.items():
        part = {"rpy": [0, 0, 0], "kind": "revolute", "mimic": None} | part | changes.get(name, {})
        origin = Transform(part["parent"], name, Rotation.from_rpy(part["rpy"]), part["xyz"])
        joint = "axis" in part
        graph.add(Joint(name, part["kind"], origin, part["axis"], mimic=part["mimic"]) if joint else origin)
    return graph


FAULTS = [
    ({"wrist": {"xyz": [0.405, 0, 0.03]}}, "translation [0.4, 0, 0.03] m"),
    ({"fore": {"rpy": [-0.4, 0, 0]}}, "rpy [0.4, 0, 0] rad"),
    ({"tool": {"rpy": [2, -1, 0.3], "xyz": [0.1, 0.2, 0]}}, "translation [0, 0, 0.12] m and rpy [0, 0.5, 0]"),
    ({"wrist": {"axis": [-1, 0, 0]}}, "the axis [1, 0, 0], or negate"),
    ({"fore": {"axis": [0, 0, 1]}}, "the axis [0, 1, 0]"),
    ({"fore": {"axis": [0.05, 1, 0]}}, "the axis [0, 1, 0]"),
    ({"fore": {"axis": [1, 0, 0], "xyz": [0.05, 0.3, 0.2]}}, "the axis [0, 1, 0]; give upper <- fore"),
    ({"wrist": {"rpy": [0.1, 0, 0]}}, "add -0.1 rad to its readings"),
    ({"wrist": {"kind": "prismatic"}}, "make it revolute"),
    ({"right": {"mimic": Mimic("left", -0.8, 0.1)}}, "mimic 'left' with the multiplier -1 and the offset 0"),
    ({"right": {"mimic": None}}, "mimic 'left' with the multiplier -1"),
    ({"flange": {"parent": "wrist"}}, "make 'palm' the parent"),
    (
        {"upper": {"axis": [0, 0, -1]}, "fore": {"axis": [0, -1, 0]}, "palm": {"axis": [0, -1, 0]}},
        "'palm' the axis [0, 1, 0]",
    ),
    ({"upper": {"xyz": [0, 0, 0.32]}, "wrist": {"xyz": [0.42, 0, 0.03]}}, "translation [0, 0, 0.3] m"),
    ({"upper": {"axis": [0, 1, 0]}, "wrist": {"axis": [0, 0, 1]}}, "'wrist' the axis [1, 0, 0]"),
]


@pytest.mark.parametrize(("changes", "fix"), FAULTS)
def test_the_faulty_edge_is_blamed_with_its_value(changes, fix, rng):
    found = open_loops(measured(arm(**changes), arm(), rng))
    blamed = {"flange": "tool"} if changes.get("flange") else {}
    assert found and all(f.frames[1] in (*changes, *blamed.values()) and f.severity == "error" for f in found)
    assert all(fix in finding.fix for finding in found)


def test_edges_that_explain_alike_are_listed(rng):
    (found,) = open_loops(measured(arm(flange={"xyz": [0.09, 0, 0]}), arm(), rng))
    assert (
        found.frames[:2] == ("palm", "flange")
        and "cannot tell that from a fault in flange <- tool" in found.message
    )


def test_readings_in_degrees(rng):
    graph = measured(arm(), arm(), rng)
    readings = graph.joint_trajectories["fore"]
    graph.replace(type(readings)("fore", readings.times, np.degrees(readings.values)))
    assert all("multiply its readings by 0.0174533" in finding.fix for finding in open_loops(graph))


@pytest.mark.parametrize(
    ("scale", "zero", "fix"),
    [(1, -0.2, "add 0.2 rad to its"), (-1, 0, "negate its readings"), (180 / np.pi, 0, "by 0.0174533")],
)
def test_readings_that_mimics_share_are_blamed_once(scale, zero, fix, rng):
    graph = measured(arm(), arm(), rng)
    readings = graph.joint_trajectories["left"]
    graph.replace(type(readings)("left", readings.times, scale * readings.values + zero))
    found = open_loops(graph)
    assert len(found) == 2 and all(f.frames[:2] == ("palm", "left") and fix in f.fix for f in found)
    assert all("its mimics follow it" in finding.message for finding in found)


@pytest.mark.parametrize("noise", [{"noise": 5e-3}, {"wild": 0.1}])
def test_noise_blames_nothing_and_hides_no_fault(noise, rng):
    sound = open_loops(measured(arm(), arm(), rng, **noise))
    assert sound and not any("to blame" in finding.message for finding in sound)
    assert {
        f.frames[:2] for f in open_loops(measured(arm(wrist={"axis": [-1, 0, 0]}), arm(), rng, **noise))
    } == {("fore", "wrist")}
    assert not open_loops(measured(arm(), arm(), rng))


@pytest.mark.parametrize("noise", [5e-4, 2e-3])
def test_a_fault_a_few_times_the_noise_is_located(noise, rng):
    found = open_loops(measured(arm(wrist={"xyz": [0.4 + 6 * noise, 0, 0.03]}), arm(), rng, noise=noise))
    assert found and all(f.frames[:2] == ("fore", "wrist") and "to blame" in f.message for f in found)
    for finding in found:
        assert float(finding.fix.split("[")[1].split(",")[0]) == pytest.approx(0.4, abs=noise)


@pytest.mark.parametrize(
    ("factor", "fix"), [(1e3, 1e-3), (1 / 0.0254, 0.0254), (1e-3, 1e3), (1.02, 1 / 1.02)]
)
def test_measurements_of_another_scale_blame_no_edge_of_the_robot(factor, fix, rng):
    sound = measured(arm(), arm(), rng)
    graph = FrameGraph([*sound.edges, *sound.joint_trajectories.values()])
    for edge in sound.redundant_edges:
        poses = Transform(edge.target, edge.source, edge.poses.rotation, edge.poses.translation * factor)
        graph.add(Trajectory(edge.times, poses), redundant=True)
    found = open_loops(graph)
    assert {f.frames[:2] for f in found} == {("base", "tool"), ("base", "left"), ("base", "right")}
    for finding in found:
        assert float(finding.fix.split(" by ")[1].split(",")[0]) == pytest.approx(fix, rel=1e-3)


def test_a_redundant_fixed_edge_can_be_to_blame(rng):
    graph, (x, y) = rigs.hand_eye(rng, noise=(1e-4, 1e-4))
    graph.add(Transform.from_matrix("hand", "eye", x.as_matrix()))
    right = Transform.from_matrix("base", "board", y.as_matrix())
    graph.add(right @ Transform("board", "board", translation=[0, 0.02, 0]), redundant=True)
    (found,) = open_loops(graph)
    assert "base <- board is to blame" in found.message
    assert np.allclose(
        np.array(found.fix.split("[")[1].split("]")[0].split(","), float), y.translation, atol=1e-3
    )


def test_real_mistakes_are_located_and_their_corrections_acquitted(data):
    located = mistakes.located(data, most_frames=25)
    assert len(located) >= 15 and np.mean([right for right, _ in located.values()]) >= 0.85
    assert not any(invented for _, invented in located.values())
