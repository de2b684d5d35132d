"""Poses, limits, constraints and shapes beside MuJoCo's."""

import numpy as np
import pytest

from frames import Rotation
from frames.graph.graph import view_of
from tests.mjcf.generated import random_model
from tests.mjcf.reference import BALL, assert_matches, codes, compiled, model, state
from tests.support import close, data_folder, load_quietly, real_files

mujoco = pytest.importorskip("mujoco")

# Parts of other models, and the two that MuJoCo refuses.
NOT_LOADED = ("basic_scene.xml", "walker2d.xml", "cable.xml")
MODELS = [
    name
    for name in real_files("mjcf/**/*.xml")
    if name == "absent"
    or ("<worldbody" in (data_folder() / name).read_text() and not name.endswith(NOT_LOADED))
]


@pytest.fixture
def both(write):
    def both(text):
        path = write("model.xml", text)
        return load_quietly(path), compiled(path)

    return both


@pytest.mark.parametrize("name", MODELS)
def test_real_models(data, name, rng):
    assert_matches(load_quietly(data / name), compiled(data / name, meshes="22_humanoids" in name), rng)


@pytest.mark.parametrize("seed", range(25))
def test_random_models(seed, write):
    rng = np.random.default_rng(seed)
    path = random_model(rng, write)
    graph, m = load_quietly(path), compiled(path)
    assert_matches(graph, m, rng)
    # The mimics are MuJoCo's equalities, and meet them.
    assert sum(joint.mimic is not None for joint in graph.joints.values()) == m.neq
    moved = state(graph, m, rng)[1].qpos - m.qpos0
    first, second = (moved[m.jnt_qposadr[ids]] for ids in (m.eq_obj1id, m.eq_obj2id))
    close(first, m.eq_data[:, 0] + m.eq_data[:, 1] * second)


BOX = '<geom type="box" size=".1 .2 .3" pos="1 2 3" euler="10 20 30"/><site pos="0 1 0"/><camera euler="5 6 7"/>'
INERTIAL = '<inertial pos="1 0 2" euler="3 40 20" mass="1" diaginertia="1 2 2.5"/>'
ALIGN = '<compiler alignfree="true"/>'
CLASSES = (
    '<default><site euler="90 0 0" pos="1 2 3"/><default class="c"><site quat="1 2 3 4"/></default></default>'
)


@pytest.mark.parametrize(
    "text",
    [
        model(f'<body pos="0 0 1" euler="1 2 3"><freejoint align="true"/>{BOX}</body>'),
        model(f'<body><joint type="free"/>{BOX}<geom size="1" mass="0"/></body>', ALIGN),
        model(f'<body><freejoint/>{BOX}<frame pos="1 0 0" euler="9 8 7">{INERTIAL}</frame></body>', ALIGN),
        model(f'<body><freejoint align="false"/>{BOX}</body><body><freejoint/>{BOX}<body/></body>', ALIGN),
        model(
            f"<body><freejoint/>{BOX}{INERTIAL}</body>", '<compiler alignfree="true" inertiafromgeom="true"/>'
        ),
        model(
            f'<body pos="1 2 3"><joint type="free" pos="0 1 0"/>{BALL}</body><body mocap="true" pos="3 2 1"/>'
        ),
        model(
            '<site zaxis="0 0 -1"/><site zaxis="1e-8 0 -1"/><site zaxis="0 1e-6 -1"/><site zaxis="0 0 2"/>'
        ),
        model('<site pos="" euler=""/><site quat="0 0 0 1"/><frame class="c"><site/></frame>', CLASSES),
        model('<site class="c"/><site/>', CLASSES + '<default><site pos="4 5 6"/></default>'),
        model(
            '<body name="a" pos="1 0 0"><site name="a" pos="0 1 0"/><camera name="a"/><site name="world"/></body>'
        ),
        model(
            f'<body name="a" pos="1 0 0"><joint/>{BOX}</body><frame euler="9 8 7"><attach body="a" prefix="b"/></frame>'
        ),
        model(
            '<replicate count="0"><site/></replicate><replicate count="10" euler="5 6 7"><site name="s"/></replicate>'
        ),
        model('<body name="a&b="pos="1 2 3"/>'),
        model('<body euler="1 2 3"/>', '<compiler angle="degree"/>', '<compiler angle="radian"/><compiler/>'),
    ],
)
def test_corners(text, both, rng):
    assert_matches(*both(text), rng)


def test_an_attached_world_is_a_body(both, write, rng):
    write("sub.xml", model(f'<site name="s" pos="1 0 0"/><body name="b"><joint/>{BALL}</body>'))
    assets = '<asset><model name="sub" file="sub.xml"/></asset>'
    assert_matches(
        *both(model('<frame pos="0 2 0"><attach model="sub" body="world" prefix="p"/></frame>', assets)), rng
    )


@pytest.mark.parametrize("heads", [(ALIGN, ""), ("", ALIGN)])
def test_an_attached_model_has_its_own_alignfree(heads, both, write, rng):
    write("sub.xml", model(f"<body><freejoint/>{BOX}</body>", heads[0]))
    assets = '<asset><model name="sub" file="sub.xml"/></asset>'
    assert_matches(*both(model('<attach model="sub" prefix="p"/>', assets + heads[1])), rng)


def test_which_of_two_files_counts(both, write, rng):
    for folder in (".", "parts"):
        write(f"{folder}/site.xml", model(f'<site name="included {folder}"/>'))
        write(f"{folder}/sub.xml", model(f'<site name="{folder}"/>'))
    write("parts/near.xml", model('<site name="near"/>'))
    inner = (
        '<include file="site.xml"/><include file="near.xml"/><asset><model name="m" file="sub.xml"/></asset>'
    )
    write("parts/all.xml", f"<mujoco>{inner}</mujoco>")
    assert_matches(*both(model('<attach model="m" prefix="p"/>', '<include file="parts/all.xml"/>')), rng)


def test_fused_bodies_stay_as_frames(both, rng):
    inner = f'<body name="c" pos="0 1 0"><joint name="j"/>{BALL}</body>'
    graph, m = both(
        model(f'<body name="b" pos="1 0 0" euler="1 2 3">{inner}</body>', '<compiler fusestatic="true"/>')
    )
    values, d = state(graph, m, rng)
    assert m.nbody == 2 and graph.parent("c") == "b"
    close(graph.transform("world", "c", joints=values).translation, d.body("c").xpos)


def test_an_inertia_that_is_not_worked_out_is_reported(both):
    graph, m = both(model(f'<body name="b"><freejoint align="true"/>{BOX}{BALL}</body>'))
    assert [(f.code, f.severity) for f in graph.findings] == [("mjcf-aligned", "warning")]
    d = mujoco.MjData(m)
    mujoco.mj_kinematics(m, d)
    close(graph.transform("world", "site#0", joints={}).translation, d.site_xpos[0])


FREE = "".join(
    f'<body name="{name}" pos="{k} 2 1" euler="10 {20 * k} 30"><freejoint name="{name}"/>{BALL}'
    f'<site name="s{name}" pos=".1 {k} .3" euler="4 5 {60 * k}"/></body>'
    for k, name in enumerate("ab", 1)
)


@pytest.mark.parametrize(
    "equality",
    [
        '<connect body1="a" body2="b" anchor="1 2 3"/>',
        '<connect body1="a" anchor="0 0 0"/>',
        '<connect site1="sa" site2="sb"/>',
        '<weld body1="a" body2="b"/>',
        '<weld body1="a" anchor="1 2 3" relpose="3 2 1 0 0 0 0"/>',
        '<weld body1="a" body2="b" anchor="1 2 3" relpose="3 2 1 1 2 3 4"/>',
        '<weld body1="a" body2="b" anchor="1 2 3" relpose="3 2 1 1 2 3 4" torquescale="0"/>',
        '<weld site1="sa" site2="sb"/>',
    ],
)
def test_a_closed_loop_meets_mujocos_constraint(equality, both):
    graph, m = both(
        model(FREE, '<option><flag contact="disable"/></option>', f"<equality>{equality}</equality>")
    )
    (loop,) = graph.redundant_edges
    ball = hasattr(loop, "kind")
    assert ball == ("connect" in equality or "torquescale" in equality)
    pose = loop.transform([0.3, 0.2, 0.1]) if ball else loop
    pose = pose if ball else pose.inverse()
    # Put body a where the loop says that it is.
    at = (
        graph.transform("world", pose.target, joints={}) @ pose @ graph.transform(pose.source, "a", joints={})
    )
    d = mujoco.MjData(m)
    d.qpos[:7] = [*at.translation, *at.rotation.as_quaternion(order="wxyz")]
    mujoco.mj_forward(m, d)
    assert d.nefc >= 3
    close(d.efc_pos, np.zeros(d.nefc))


def test_equalities_and_sensors_are_copied_with_their_parts(both):
    finger = f'<body name="f"><joint name="a"/><joint name="b" axis="1 0 0"/>{BALL}<site name="s"/></body>'
    tail = '<equality><joint joint1="b" joint2="a"/></equality><sensor><gyro site="s"/></sensor>'
    graph, m = both(model(f'<replicate count="2" offset="1 0 0">{finger}</replicate>', "", tail))
    assert (m.neq, m.nsensor, codes(graph)) == (2, 2, [])
    assert [graph.joints[f"b{k}"].mimic.leader for k in (0, 1)] == ["a0", "a1"]
    assert [view_of(graph).bodies[f"s{k}"].sensors for k in (0, 1)] == [("imu",), ("imu",)]


def test_shapes(both):
    head = '<default><geom size=".1 .2 .3" euler="10 20 30"/>'
    head += '<default class="rod"><geom fromto="1 2 3 0 1 0"/></default></default>'
    kinds = ("capsule", "cylinder", "box", "ellipsoid")
    geoms = "".join(
        f'<geom type="{kind}" size=".15" pos="1 2 0"/><geom type="{kind}" class="rod"/>' for kind in kinds
    )
    graph, m = both(
        model(
            f'<body name="b"><frame pos="0 0 1" euler="5 0 9">{geoms}<geom/></frame>{INERTIAL}</body>', head
        )
    )
    body = view_of(graph).bodies["b"]
    close(body.centre_of_mass, m.body("b").ipos)
    assert len(body.solids) == m.ngeom
    for k, solid in enumerate(body.solids):
        assert mujoco.mjtGeom(m.geom_type[k]).name == f"mjGEOM_{solid.kind.upper()}"
        close(solid.size, 2 * m.geom_aabb[k, 3:])
        close(solid.xyz, m.geom_pos[k])
        close(
            Rotation.from_rpy(solid.rpy).as_matrix(),
            Rotation.from_quaternion(m.geom_quat[k], order="wxyz").as_matrix(),
        )


@pytest.mark.parametrize("more", ["", 'refpos="1 2 3" refquat="1 1 0 0"'])
def test_a_mesh_lies_where_mujoco_puts_it(more, both, write):
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3.0]])
    faces = "f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
    path = write("shapes/part.obj", "".join(f"v {x} {y} {z}\n" for x, y, z in corners) + faces)
    head = '<compiler assetdir="shapes"/><default><mesh scale="1 2 3"/></default>'
    head += f'<asset><mesh file="part.obj" {more}/></asset>'
    graph, m = both(model('<geom type="mesh" mesh="part" pos="1 0 2" euler="10 20 30"/>', head))
    (solid,) = view_of(graph).bodies["world"].solids
    assert solid.file == str(path)
    theirs = (
        Rotation.from_quaternion(m.geom_quat[0], order="wxyz").apply(m.mesh_vert.astype(float))
        + m.geom_pos[0]
    )
    # MuJoCo keeps vertices in single precision.
    close(Rotation.from_rpy(solid.rpy).apply(corners * solid.size) + solid.xyz, theirs, 1e-5)
