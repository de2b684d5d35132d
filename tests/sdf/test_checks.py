"""Shapes and sensors, and the mistakes that `check` and `diff` find with them."""

import numpy as np
import pytest

import frames
from frames.graph.graph import view_of
from tests.sdf.support import A, B, C, at, axis, codes, joint, link, loads, matrix, model, pose, world
from tests.support import close

OPTICAL = "0 0 0 -1.5707963267948966 0 -1.5707963267948966"


def shape(geometry, place="", tag="collision"):
    return f'<{tag} name="s">{pose(place)}<geometry>{geometry}</geometry></{tag}>'


def sensor(name, kind, place="", inside=""):
    return f'<sensor name="{name}" type="{kind}">{pose(place)}{inside}</sensor>'


def rover(view="0 0 0", lens=OPTICAL, left="0 0.3 0", right="0 -0.3 0", spin="0 1 0", in_world=False):
    """Every link has its frame at the origin, as is common, so only joints and shapes say where it is."""
    named = "<camera><optical_frame_id>eye_optical_frame</optical_frame_id></camera>"
    body = shape("<box><size>0.6 0.4 0.3</size></box>") + sensor("eye", "depth", f"0.32 0 0 {view}", named)
    parts = [link("base_link", inside=body), f'<frame name="eye_optical_frame">{pose(lens)}</frame>']
    for side, place, xyz in (("left", left, spin), ("right", right, "0 1 0")):
        disc = shape(
            "<cylinder><radius>0.1</radius><length>0.04</length></cylinder>", f"{place} {np.pi / 2} 0 0"
        )
        inside = pose(f"{place} 0 0 0.0") + axis(xyz)
        parts += [
            link(f"{side}_wheel", inside=disc),
            joint(side, "revolute", "base_link", f"{side}_wheel", inside),
        ]
    if in_world:
        return loads(world(f'<model name="r">{pose("5 2 0 0 0 3.1")}{"".join(parts)}</model>'))
    return loads(model(*parts))


def found(graph):
    return set(codes(frames.validate(graph, profile="ros")))


@pytest.mark.parametrize(
    ("mistake", "expected"),
    [
        ({}, set()),
        ({"view": f"0 0 {np.pi}"}, {"camera-blocked", "sdf-optical-frame"}),
        ({"view": OPTICAL[6:]}, {"camera-rolled", "sdf-optical-frame"}),
        ({"lens": ""}, {"ros-optical", "sdf-optical-frame"}),
        ({"spin": "0 0 1"}, {"wheel-axis"}),
        ({"spin": "0 -1 0"}, {"wheel-sense"}),
        ({"left": "0.1 -0.3 0", "right": "0.1 0.3 0"}, {"name-misplaced"}),
    ],
)
@pytest.mark.parametrize("in_world", [False, True])
def test_mistakes_in_a_rover(mistake, expected, in_world):
    assert found(rover(**mistake, in_world=in_world)) == expected


@pytest.mark.parametrize(("x", "expected"), [(0.05, set()), (-0.05, {"symmetry-origin"})])
def test_a_sign_in_a_mirrored_limb(x, expected):
    parts = [link("torso")]
    for side, y in (("left", 0.2), ("right", -0.2)):
        names = ["torso", *(f"{side}_leg{k}" for k in range(5))]
        for k in range(5):
            place = pose(f"{(x if side == 'right' else 0.05) * (k == 4)} {y} {-0.25 * k - 0.1} 0 0 0")
            parts += [
                link(names[k + 1]),
                joint(f"{side}{k}", "revolute", *names[k : k + 2], place + axis("0 1 0")),
            ]
    assert found(loads(model(*parts))) == expected


def test_a_camera_on_an_optical_link_must_be_turned_back():
    def mounted(place):
        return loads(model(link("cam_optical_frame", OPTICAL, sensor("cam", "depth_camera", place))))

    assert codes(mounted("").findings) == ["sdf-optical-frame"]
    assert not mounted("0 0 0 0 -1.5708 1.5708").findings


def test_sensors_are_frames():
    lenses = "".join(f'<camera name="{n}">{pose(p)}</camera>' for n, p in (("left", B), ("right", "")))
    own = sensor("imu", "imu") + sensor("pair", "multicamera", A, lenses)
    other = sensor("imu", "imu") + sensor("eye", "rgbd", A, f"<camera>{pose(C)}</camera>")
    hinge = joint("j", "revolute", "a", "b", pose(C) + sensor("load", "force_torque", A))
    graph = loads(model(link("a", inside=own), link("b", B, other), hinge))
    assert {name: frame.axes for name, frame in graph.frames.items() if name not in ("a", "b")} == {
        **dict.fromkeys(["a::imu", "b::imu", "pair", "eye", "load"]),
        **dict.fromkeys(["pair::left", "pair::right", "eye::camera"], "FLU"),
    }
    close(at(graph, "a", "pair::left"), matrix(A) @ matrix(B))
    close(at(graph, "b::eye", "eye::camera"), matrix(C))
    close(at(graph, "b", "load", j=1), matrix(C) @ matrix(A))
    assert view_of(graph).bodies["load"].sensors == ("force_torque",)


def test_shapes_and_centres_of_mass(write):
    mesh = write("m/meshes/a.stl", "solid")
    inside = f"<inertial>{pose(B)}</inertial>" + shape("<box><size>1 2</size></box>") + shape("<plane/>")
    inside += shape("<capsule><radius>1</radius><length>3</length></capsule>", A)
    inside += shape("<mesh><uri>model://m/meshes/a.stl</uri><scale>2 3 4</scale></mesh>", tag="visual")
    body = view_of(frames.load(write("m/model.sdf", model(link("a", C, inside))))).bodies["a"]
    assert [(s.kind, s.size, s.visual, s.file) for s in body.solids] == [
        ("capsule", (2, 2, 5), False, ""),
        ("mesh", (2, 3, 4), True, str(mesh)),
    ]
    close([*body.solids[0].xyz, *body.solids[0].rpy], [float(x) for x in A.split()])
    close(body.centre_of_mass, matrix(B)[:3, 3])


@pytest.mark.parametrize(
    ("place", "xyz", "code"),
    [
        (B, "0 0 1", "same-joint"),
        (B, "0 0 -1", "axis-changed"),
        (B.replace("-0.7", "-0.71"), "0 0 1", "axis-changed"),
    ],
)
def test_diff_knows_a_joint_under_other_link_frames(place, xyz, code):
    first = loads(model(link("a"), link("b", B), joint("j", "revolute", "a", "b")))
    second = loads(model(link("a"), link("b"), joint("j", "revolute", "a", "b", pose(place) + axis(xyz))))
    assert sorted(codes(frames.diff(first, second))) == sorted(["pose-changed", code])
