import numpy as np
import pytest

from frames import Frame, FrameGraph, RotationOnly, Transform, Vector, plot
from frames.plot import cameras
from frames.space import FieldOfView
from frames.space.fields_of_view import facts_of
from tests.plot.support import MOUNT, drawn, names, words
from tests.support import close, load_quietly

pytest.importorskip("matplotlib")


def mounted(frame):
    return FrameGraph([frame, Transform.from_matrix("base", frame.name, MOUNT)])


def ahead_and_up(lines):
    ahead = (lines[:4, 1] - lines[:4, 0]).sum(axis=0)
    up = lines[-1, 0] - lines[:4, 1].mean(axis=0)
    return [ahead / np.linalg.norm(ahead), up / np.linalg.norm(up)]


@pytest.mark.parametrize(
    ("frame", "ahead", "up"),
    [
        (Frame("head_optical_frame"), [0, 0, 1], [0, -1, 0]),
        (Frame("left", axes="RDF"), [0, 0, 1], [0, -1, 0]),
        (Frame("view", axes="RUB"), [0, 0, -1], [0, 1, 0]),
        (Frame("camera", axes="FRD"), [1, 0, 0], [0, 0, -1]),
    ],
)
def test_a_frustum_opens_where_the_camera_looks(frame, ahead, up):
    lines = drawn(plot.scene(mounted(frame), labels="none").axes[0], "frusta")
    close(lines[0, 0], MOUNT[:3, 3])
    close(ahead_and_up(lines), np.array([ahead, up]) @ MOUNT[:3, :3].T)


def test_a_gazebo_camera_looks_along_x(tmp_path):
    sensor = '<gazebo reference="a"><sensor name="s" type="depth"/></gazebo>'
    (tmp_path / "a.urdf").write_text(f'<robot name="r"><link name="a"/>{sensor}</robot>')
    close(ahead_and_up(cameras.frusta(load_quietly(tmp_path / "a.urdf"), "a")[0]["a"]), np.eye(3)[[0, 2]])


def test_what_is_no_camera_has_no_frustum():
    graph = FrameGraph([Frame("base", axes="RDF")])
    for frame in (
        "camera_link",
        "camera_imu_optical_frame",
        Frame("arm", axes="FLU"),
        Frame("cam", axes="NED"),
    ):
        graph.add(Transform("base", frame))
    assert cameras.frusta(graph, graph.frames) == ({}, [])


@pytest.mark.parametrize(
    ("shape", "bounds"),
    [
        ("circle", [[1, 0.3, 0.1]]),
        ("ellipse", [[1, 0.4, 0], [1, 0, 0.1]]),
        ("polygon", [[1, 0.4, 0], [1, -0.1, 0.2], [1, -0.2, -0.3]]),
    ],
)
def test_an_instrument_shows_the_rim_of_its_field_of_view(shape, bounds):
    view = FieldOfView("eye", shape, [1, 0, 0], bounds)
    graph = mounted(Frame("eye", metadata=facts_of(view, -7, ["EYE"])))
    rim = cameras.frusta(graph, ["eye"])[0]["eye"][:, 1]
    assert view.contains(Vector(rim * [1, 0.999, 0.999], "eye")).all()
    assert not view.contains(Vector(rim * [1, 1.001, 1.001], "eye")).any()


def test_a_camera_without_a_position_has_its_frustum_in_its_cell():
    [sheet] = plot.scene(FrameGraph([RotationOnly(Transform("craft", "optical"))]), view=(0, 0)).axes
    lines = np.array(sheet.collections[0].get_segments())
    close((lines[:4, 1] - lines[:4, 0]).mean(axis=0), [0, 0.46 * 0.87])
    assert "optical" in names(sheet)


def test_a_broken_field_of_view_is_named():
    figure = plot.scene(mounted(Frame("eye", metadata={"field_of_view:1": "wide"})), labels="none")
    assert any(text.startswith("A field of view of eye is not drawn") for text in words(figure))
