import io
import itertools

import numpy as np
import pytest

import frames
from frames import Frame, FrameGraph, JointTrajectory, RotationOnly, Spin, Transform, plot
from tests.plot.support import (
    MOUNT,
    ODD_NAMES,
    TOOL,
    arm,
    base_in_world,
    drawn,
    drive,
    humanoid,
    names,
    odd_graph,
    poses,
    tool_in_base,
    with_built_ins,
    words,
)
from tests.support import close, load_quietly

proj3d = pytest.importorskip("mpl_toolkits.mplot3d.proj3d")
Text = pytest.importorskip("matplotlib.text").Text


def test_triads_and_links_stand_where_the_frames_do():
    figure = plot.scene(FrameGraph([drive(range(6)), *arm()]), joints={"shoulder": 0.7}, time=4.5, size=0.2)
    [axes], base = figure.axes, base_in_world(4.5)
    close(poses(axes)[[0, 1, 3]], np.array([np.eye(4), base, base @ tool_in_base(0.7)])[:, :3])
    close(np.linalg.norm(np.diff(drawn(axes, "y"), axis=1), axis=-1), np.full((4, 1), 0.2))
    close(drawn(axes, "solid links"), poses(axes)[:, :, 3][[[0, 1], [1, 2], [2, 3]]])
    trail = next(line for line in axes.lines if line.get_gid() == "trail").get_data_3d()
    close(np.transpose(trail)[[0, -1]], [base_in_world(0)[:3, 3], base_in_world(5)[:3, 3]])
    assert names(axes) == {"world", "base", "arm", "tool"}
    assert "4 frames at 4.5 s" in words(figure)


@pytest.mark.parametrize(
    ("convention", "up"), [("FLU", [0, 0, 1]), ("NED", [0, 0, -1]), ("RDF", [0, -1, 0]), ("UFL", [1, 0, 0])]
)
def test_scale_is_equal_up_is_up_and_nothing_is_mirrored(convention, up):
    graph = FrameGraph([Frame("a", axes=convention), Transform("a", "b", translation=[5, 2, 0.3])])
    figure = plot.scene(graph, labels="none")
    figure.draw_without_rendering()
    [axes] = figure.axes
    x, y, depth = proj3d.proj_transform(*np.vstack([np.zeros(3), np.eye(3)]).T, axes.get_proj())
    pixels = axes.transData.transform(np.stack([x, y], axis=-1))
    screen = (pixels[1:] - pixels[0]).T
    screen /= np.linalg.norm(screen[0])
    close(screen @ screen.T, np.eye(2), 1e-9)
    close(screen @ up, [0, np.cos(np.radians(20))], 1e-9)
    towards_the_eye = np.cross(*screen)
    assert towards_the_eye @ up > 0
    assert towards_the_eye @ (depth[1:] - depth[0]) < 0


def test_the_default_time_is_the_latest_that_most_edges_cover():
    graph = FrameGraph([drive(), drive(range(4), "base", "a"), drive(range(20, 23), "base", "late")])
    said = words(plot.scene(graph, labels="none"))
    assert "4 frames at 3.0 s" in said
    assert "No data at this time for the edge to: late." in said
    with pytest.raises(frames.TimeRangeError, match="after its end"):
        plot.scene(graph, time=99)


def test_recorded_joints_and_endless_edges():
    spin = Spin(Transform("world", "base"), [0, 0, 1], 0.0)
    graph = FrameGraph([spin, *arm(), JointTrajectory("shoulder", [0, 2], [0, 1])])
    close(poses(plot.scene(graph, labels="none").axes[0])[-1], tool_in_base(1)[:3])
    close(poses(plot.scene(graph, joints={"shoulder": -1}, labels="none").axes[0])[-1], tool_in_base(-1)[:3])


def test_a_frame_hangs_from_the_parent_it_has_at_that_time():
    graph = FrameGraph([Transform("table", "hand", translation=[0, 0, 1])])
    graph.add(Transform("table", "cup", translation=[1, 0, 0]), during=(0, 5))
    graph.add(Transform("hand", "cup", translation=[0, 0.1, 0]), during=(5, 9))
    for time, link in ((2, [[0, 0, 0], [1, 0, 0]]), (6, [[0, 0, 1], [0, 0.1, 1]])):
        close(drawn(plot.scene(graph, time=time, labels="none").axes[0], "solid links")[-1], link)


def test_a_frame_without_a_position_is_not_placed():
    graph = FrameGraph([*arm(), RotationOnly(Transform.from_matrix("tool", "star", TOOL)), Frame("lost")])
    graph.add(Transform("island", "hut", translation=[1, 0, 0]))
    figure = plot.scene(graph, view=(0, 0), findings=[])
    first, second, sheet = figure.axes
    assert (names(first), names(second)) == ({"base", "arm", "tool"}, {"island", "hut"})
    assert {"star", "in base"} <= names(sheet)
    assert "Joined to nothing drawn (1): lost." in words(figure)
    # Seen from x, the screen shows y and z.
    on_screen = np.array([np.diff(line.get_xydata(), axis=0)[0] for line in sheet.lines[3:]]).T
    close(on_screen / 0.38, (MOUNT @ TOOL @ TOOL)[1:3, :3])


def test_a_vehicle_on_a_long_journey_gets_a_close_up():
    far, near = plot.scene(FrameGraph([drive(range(0, 1000, 10)), *arm()])).axes
    assert (names(far), names(near)) == ({"world", "base"}, {"base", "arm", "tool"})
    close(poses(near)[-1], tool_in_base(0)[:3])


def test_names_of_a_humanoid_do_not_overlap_and_the_rest_are_counted():
    figure = plot.scene(humanoid())
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in figure.axes[0].texts]
    assert len(boxes) >= 15
    assert "pelvis" in names(figure.axes[0])
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert any(text.startswith(f"No room for {101 - len(boxes)} names") for text in words(figure))


def test_filters():
    graph = humanoid()
    [axes] = plot.scene(graph, root="limb1_link2", depth=2, hide="*link3").axes
    assert names(axes) == {"limb1_link2", "limb1_link4"}
    close(drawn(axes, "dotted links")[0, 1], graph.transform("limb1_link2", "limb1_link4").translation)
    assert (
        len(names(plot.scene(graph, only=["limb[01]_finger*", Frame("pelvis")], labels="all").axes[0])) == 41
    )


def test_one_frame_and_frames_on_one_spot():
    assert "only" in words(plot.scene(FrameGraph([Frame("only")])))
    assert {"a", "b", "in a"} <= set(words(plot.scene(FrameGraph([Transform("a", "b")]))))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("draw", [plot.scene, plot.topology])
def test_names_stay_text(draw):
    import xml.etree.ElementTree as ET

    import matplotlib

    graph, svg = odd_graph(), io.BytesIO()
    graph.add(Transform("base", "two\nlines\x07\U000f0000", translation=[2, 0, 0]))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(graph).savefig(svg, format="svg")
    assert {*ODD_NAMES, r"two\nlines\x07\U000f0000"} <= set(ET.fromstring(svg.getvalue()).itertext())


def test_a_figure_shows_itself_in_a_notebook_and_can_be_given():
    figure = plot.scene(FrameGraph(arm()), labels="none")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert plot.topology(FrameGraph(arm()), figure=figure) is figure
    assert len(figure.axes) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"root": "tol"}, "Did you mean 'tool'"),
        ({"only": "leg*"}, "no frame matches 'leg"),
        ({"hide": "*"}, "leave no frame"),
        ({"depth": -1}, "whole number"),
        ({"labels": "some"}, "labels must be one of"),
        ({"size": -1}, "negative"),
        ({"view": (1, 2, 3)}, "the view"),
        ({"view": (1, np.nan)}, "not finite"),
        ({"joints": {"sholder": 1}}, "Did you mean 'shoulder'"),
        ({"joints": {"shoulder": [1, 2]}}, "one value for each joint"),
        ({"time": [1, 2]}, "one instant"),
        ({"shapes": "no"}, "shapes"),
        ({"diff": "other.urdf"}, "must be a FrameGraph"),
        ({"findings": 3}, "findings must be"),
        ({"figure": "mine"}, "must be a Figure"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(frames.FramesError, match=message):
        plot.scene(FrameGraph(arm()), **options)


def test_there_must_be_a_graph_with_frames():
    for graph, message in ((FrameGraph(), "no frames"), ("robot.urdf", "must be a FrameGraph")):
        with pytest.raises(frames.InvalidInputError, match=message):
            plot.scene(graph)


def test_an_orbiter_is_drawn_about_its_planet(data, tmp_path):
    spice, mars = pytest.importorskip("spiceypy"), tmp_path / "mars.bsp"
    # The orbit is given about the barycentre of Mars; this puts the planet there.
    handle = spice.spkopn(str(mars), "mars", 0)
    spice.spkw08(handle, 499, 4, "J2000", 6e8, 7e8, "mars", 1, 2, np.zeros((2, 6)), 6e8, 1e8)
    spice.spkcls(handle)
    graph = load_quietly(
        mars, sorted(path for path in (data / "spice/mro").iterdir() if path.suffix != ".tsv")
    )
    axes = plot.scene(graph, only=["MRO_MME_OF_DATE", "MRO_SPACECRAFT"], time=678816300).axes[0]
    assert names(axes) == {"MRO_MME_OF_DATE", "MRO_SPACECRAFT"}
    close(
        poses(axes)[1],
        graph.transform("MRO_MME_OF_DATE", "MRO_SPACECRAFT", time=678816300).as_matrix()[:3],
        1e-6,
    )


def test_the_foot_counts_unused_built_in_frames():
    text = " ".join(words(plot.scene(with_built_ins())))
    assert "3 of 5 frames" in text and "2 built-in frames" in text and "gal" not in text
    assert "built-in" not in " ".join(words(plot.scene(with_built_ins(), only="*")))
