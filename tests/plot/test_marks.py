"""Findings, frames on one spot, a second description, and the view of a drive."""

import numpy as np
import pytest

from frames import Finding, Frame, FrameGraph, Joint, Mimic, Rotation, Trajectory, Transform, plot
from frames.plot.space import on_screen
from tests.plot.support import MOUNT, TOOL, arm, drawn, homogeneous, names, tool_in_base, words
from tests.support import ROOT, close, load_quietly

pytest.importorskip("matplotlib")
ROVER = ROOT / "examples/rover.urdf"


def dots(axes, gid):
    return [p for line in axes.lines if line.get_gid() == gid for p in np.transpose(line.get_data_3d())]


def test_the_rover_shows_its_mistake_where_it_is():
    figure = plot.scene(load_quietly(ROVER))
    [axes] = figure.axes
    close(dots(axes, "warning"), [[0.22, 0, 0.345]])
    assert {"camera_link", "camera_optical_frame (dashed)\nwarning: degrees-as-radians"} <= names(axes)
    assert "which look like degrees" in " ".join(words(figure))
    assert "degrees" not in " ".join(words(plot.scene(load_quietly(ROVER), hide="camera*", labels="none")))


def test_given_findings_are_marked_at_the_child_and_the_rest_are_counted():
    found = [Finding("bent", "error", ("arm", "tool"), "$x"), Finding("note", "info", "arm", "fine")]
    found += [Finding(f"w{k}", "warning", (), "odd") for k in range(6)]
    figure = plot.scene(FrameGraph(arm()), findings=found)
    close(dots(figure.axes[0], "error"), [tool_in_base(0)[:3, 3]])
    assert names(figure.axes[0]) == {"base", "arm", "tool\nerror: bent"}
    assert {"error: bent: $x", "And 2 more: w4, w5."} <= set(words(figure))


def test_each_attitude_on_a_spot_has_its_own_line():
    turns = {"b": 0, "c": 1, "d": 2, "e": 1}
    graph = FrameGraph(Transform("a", n, Rotation.about("z", a), [1, 0, 0]) for n, a in turns.items())
    [axes] = plot.scene(graph).axes
    assert names(axes) == {"a", "b", "c (dashed)", "d (dotted)", "e (dashed)"}
    styles = [str(style) for style in next(c for c in axes.collections if c.get_gid() == "x").get_linestyle()]
    assert styles[2] == styles[4] and len(set(styles)) == 3


def test_the_second_is_drawn_where_it_differs_under_other_names_and_another_root():
    longer = TOOL @ homogeneous([0, 0, 0], [0.2, 0, 0])
    second = FrameGraph(
        [Transform.from_matrix("table", "base", TOOL), Transform.from_matrix("arm", "tcp", longer)]
    )
    second.add(Joint("q1", "revolute", Transform.from_matrix("base", "arm", MOUNT), [0, 1, 0], (-2, 2)))
    second.add(Transform("arm", "lamp", translation=[0, 0, 1]))
    figure = plot.scene(FrameGraph(arm()), diff=second, names={"tool": "tcp"}, joints={"shoulder": 0.6})
    [axes], link = figure.axes, MOUNT @ homogeneous([0, 0.6, 0], [0, 0, 0])
    close(drawn(axes, "moves"), [[tool_in_base(0.6)[:3, 3], (link @ longer)[:3, 3]]])
    close(dots(axes, "second origins")[1], (link @ [0, 0, 1, 1])[:3])
    assert (
        "Purple, with pale axes: the second, aligned at base; 1 of 3 shared frames differ, 1 added."
        in words(figure)
    )
    assert {"lamp", "tool\nerror: pose-changed"} <= names(axes)


def test_a_joint_that_follows_only_in_the_first_moves_in_both():
    def fingers(mimic):
        mount = Transform("arm", "jaw", translation=[0, 1, 0])
        return FrameGraph([*arm(), Joint("jaw", "prismatic", mount, [1, 0, 0], mimic=mimic)])

    figure = plot.scene(fingers(Mimic("shoulder", 0.5, 0.1)), diff=fingers(None), joints={"shoulder": 0.6})
    assert "0 of 4 shared frames differ" in " ".join(words(figure))


def test_descriptions_that_share_nothing():
    figure = plot.scene(FrameGraph(arm()), diff=FrameGraph([Transform("p", "q")]), labels="none")
    assert "None of these frames is in the second." in words(figure)


@pytest.mark.parametrize(
    ("axes", "right", "up", "caption"),
    [
        ("ENU", 0, 1, "from above"),
        ("NED", 1, 0, "from above"),
        ("RDF", 0, 2, "from above"),
        (None, 0, 2, "seen along y"),
    ],
)
def test_a_flat_drive_is_seen_as_a_map(axes, right, up, caption):
    path = np.zeros((3, 3))
    path[:, [right, up]], path[2, 3 - right - up] = [[0, 0], [50, 10], [60, 40]], 2
    drive = Trajectory([0, 1, 2], Transform("map", "car", translation=path))
    graph = FrameGraph([Frame("map", axes=axes), drive])
    figure = plot.scene(graph, labels="none")
    steps = np.diff(
        on_screen(figure.axes[0], np.vstack([np.eye(3)[right], np.zeros(3), np.eye(3)[up]])), axis=0
    )
    close(steps / np.linalg.norm(steps[0]), [[-1, 0], [0, 1]], 1e-9)
    assert f"in map, {caption}" in words(figure)
    assert all(figure.axes[0].bbox.contains(*spot) for spot in on_screen(figure.axes[0], path))
    assert "in map" in words(plot.scene(graph, labels="none", view=(35, 20)))


def test_the_flags(cli, tmp_path):
    mended = ROVER.read_text().replace('rpy="-90 0 -90"', 'rpy="-1.570796 0 -1.570796"')
    (tmp_path / "mended.urdf").write_text(mended)

    def picture(*flags):
        assert cli("plot", ROVER, "-o", tmp_path / "a.svg", "--labels", "none", *flags).status == 0
        return (tmp_path / "a.svg").read_text()

    both, bare = picture("--diff", tmp_path / "mended.urdf"), picture("--no-shapes", "--no-findings")
    assert "pose-changed" in both and "second frusta" in both and "<image" in both
    assert "degrees" not in bare and "<image" not in bare
