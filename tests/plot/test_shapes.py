import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frames import Solid, plot, validate
from frames.geometry.bodies import box_around
from frames.geometry.meshes import Mesh
from frames.plot import meshes, shapes
from tests.plot.support import homogeneous, triangles, words
from tests.support import ROOT, close, load_quietly

pytest.importorskip("matplotlib")
trimesh = pytest.importorskip("trimesh")
BOX = '<box size="0.2 0.4 0.6"/>'
COLLISION = f"<collision><geometry>{BOX}</geometry></collision>"


def robot(folder, geometry, more=""):
    (folder / "a.urdf").write_text(
        f"""<robot name="r"><link name="a"/><link name="b">{more}
        <visual><origin xyz="0.1 0.2 0.3" rpy="0.3 -0.5 0.9"/><geometry>{geometry}</geometry></visual></link>
        <joint name="j" type="continuous"><parent link="a"/><child link="b"/>
        <origin xyz="1 0 0"/><axis xyz="0 1 0"/></joint></robot>"""
    )
    return load_quietly(folder / "a.urdf")


def local(figure, pose):
    points = triangles(figure.axes[0]).reshape(-1, 3)
    return (points - pose[:3, 3]) @ pose[:3, :3]


def area(mesh):
    return trimesh.Trimesh(*mesh, process=False).area


@pytest.mark.parametrize(
    ("kind", "size", "surface"),
    [
        ("box", (1, 2, 3), 22),
        ("cylinder", (2, 2, 3), 8 * np.pi),
        ("sphere", (2, 2, 2), 4 * np.pi),
        ("capsule", (2, 2, 5), 10 * np.pi),
        ("ellipsoid", (2, 2, 4), 2 * np.pi * (1 + 4 * np.pi / 27**0.5)),
    ],
)
def test_basic_shapes_have_their_extents_and_their_area(kind, size, surface):
    mesh = meshes.primitive(kind, np.array(size, float), 7)
    close([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)], np.outer([-0.5, 0.5], size))
    assert area(mesh) == pytest.approx(surface, rel=0.01)


@pytest.mark.parametrize("suffix", [None, "stl", "obj", "dae", "glb"])
def test_a_shape_moves_with_its_joint(tmp_path, suffix):
    if suffix == "dae":
        pytest.importorskip("collada")
    if suffix:
        trimesh.creation.box([2, 2, 2]).export(tmp_path / f"part.{suffix}")
    graph = robot(tmp_path, f'<mesh filename="part.{suffix}" scale="0.1 -0.2 0.3"/>' if suffix else BOX)
    figure = plot.scene(graph, joints={"j": 0.7}, labels="none")
    points = local(
        figure, homogeneous([0, 0.7, 0], [1, 0, 0]) @ homogeneous([0.3, -0.5, 0.9], [0.1, 0.2, 0.3])
    )
    close([points.min(axis=0), points.max(axis=0)], [[-0.1, -0.2, -0.3], [0.1, 0.2, 0.3]])


def test_the_unit_of_a_collada_file_counts(tmp_path):
    pytest.importorskip("collada")
    text = trimesh.creation.box([100, 200, 300]).export(file_type="dae").decode()
    (path := tmp_path / "a.dae").write_text(
        text.replace("<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>')
    )
    close(np.ptp(meshes.read(path, 100).vertices, axis=0), [0.1, 0.2, 0.3], 1e-7)
    solid = Solid("mesh", (1, 1, 1), (0, 0, 0), (0, 0, 0), True, str(path))
    close(box_around(solid).extents, [0.1, 0.2, 0.3], 1e-7)  # as the checks measure it


def test_mjcf_geoms_lie_where_mujoco_has_them(tmp_path):
    mujoco = pytest.importorskip("mujoco")
    text = """<mujoco><worldbody><body name="b" pos="0.1 0.2 0.3" euler="10 20 30">
        <geom type="capsule" size="0.05" fromto="0 0.1 0 0.3 0.2 -0.1"/></body></worldbody></mujoco>"""
    (tmp_path / "a.xml").write_text(text)
    data = mujoco.MjData(model := mujoco.MjModel.from_xml_string(text))
    mujoco.mj_forward(model, data)
    figure = plot.scene(load_quietly(tmp_path / "a.xml"), labels="none")
    points = local(figure, np.column_stack([data.geom_xmat[0].reshape(3, 3), data.geom_xpos[0]]))
    points[:, 2] -= points[:, 2].clip(-model.geom_size[0, 1], model.geom_size[0, 1])
    close(np.linalg.norm(points, axis=1), np.full(len(points), 0.05), 1e-9)


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (None, "not found"),
        ("", "that cannot be read"),
        ("no mesh", "that cannot be read"),
        ("v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "that cannot be read"),
        ("v 0 0 0\n" * 100, "too large to read"),
    ],
    ids=["missing", "empty", "garbage", "nan", "huge"],
)
def test_collision_shapes_stand_in_for_a_mesh_that_cannot_be_had(tmp_path, monkeypatch, content, why):
    monkeypatch.setattr(shapes, "_MOST_OF_ONE", 1000)
    if content is not None:
        (tmp_path / "part.obj").write_text(content)
    figure = plot.scene(robot(tmp_path, '<mesh filename="part.obj"/>', COLLISION), labels="none")
    assert f"Meshes {why} (1): part.obj." in words(figure)
    close(np.ptp(local(figure, np.eye(4)), axis=0), [0.2, 0.4, 0.6])


def test_not_even_the_checks_read_a_huge_mesh(tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "_MOST_OF_ONE", 1000)
    monkeypatch.setattr(trimesh, "load", lambda file, **options: read.append(file))
    read, tyre = [], '<cylinder radius="0.1" length="0.05"/>'
    (tmp_path / "tyre.stl").write_bytes(bytes(2000))
    urdf = (ROOT / "examples/rover.urdf").read_text().replace(tyre, '<mesh filename="tyre.stl"/>')
    (tmp_path / "a.urdf").write_text(urdf)
    plot.scene(graph := load_quietly(tmp_path / "a.urdf"), labels="none")
    assert not read
    validate(graph)
    assert read


def test_shapes_can_be_turned_off_and_a_floor_is_left_out(tmp_path):
    assert not len(triangles(plot.scene(robot(tmp_path, BOX), shapes=False, labels="none").axes[0]))
    graph = robot(tmp_path, '<box size="100 100 0.1"/>', COLLISION.replace("collision", "visual"))
    figure = plot.scene(graph, labels="none")
    assert "over 20 times the size of the rest, which is not drawn (1): b." in " ".join(words(figure))
    close(np.ptp(local(figure, np.eye(4)), axis=0), [0.2, 0.4, 0.6])


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(200, 3000), st.tuples(*[st.floats(0.2, 2)] * 3))
def test_a_simplified_mesh_keeps_to_its_budget_and_its_surface(most, radii):
    ball = trimesh.creation.icosphere(4)
    mesh = meshes.simplified(Mesh(ball.vertices * radii, ball.faces), most)
    assert most / 4 < len(mesh.faces) <= most
    assert np.linalg.norm(mesh.vertices / radii, axis=1).min() > 0.8
