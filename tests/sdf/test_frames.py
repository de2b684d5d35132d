"""Poses, scopes, worlds, and what is refused or reported."""

import pytest
from numpy.linalg import inv
from scipy.spatial.transform import Rotation

import frames
from tests.sdf.support import A, B, C, at, axis, codes, joint, link, loads, matrix, model, pose, world
from tests.support import close

PAIR = link("a", A) + link("b", B)
HINGE = PAIR + joint("j", "revolute", "a", "b")


def test_each_way_to_write_a_pose():
    quaternion = " ".join(map(str, Rotation.from_euler("xyz", [10, 20, 30], degrees=True).as_quat()))
    turned = link("deg", inside=pose("1 2 3 10 20 30", 'degrees="true"'))
    turned += link("quat", inside=pose(f"1 2 3\n{quaternion}", 'rotation_format="quat_xyzw"'))
    graph = loads(model(link("a", inside="<pose/>"), turned))
    for name in ("deg", "quat"):
        close(at(graph, "a", name), matrix("1 2 3 0.17453292519943295 0.3490658503988659 0.5235987755982988"))


def test_a_frame_is_placed_by_one_frame_and_moves_with_another():
    frame = f"""<frame name="f" attached_to="j">{pose(C, 'relative_to="a"')}</frame>"""
    graph = loads(model(HINGE, frame, f'<frame name="g" attached_to="f">{pose(B)}</frame>'))
    close(at(graph, "b", "g", j=1), inv(matrix(B)) @ matrix(A) @ matrix(C) @ matrix(B))


@pytest.mark.parametrize(("version", "expected"), [("1.6", matrix(B)), ("1.7", inv(matrix(A)) @ matrix(B))])
def test_the_old_frame_attribute_counts_only_in_old_files(version, expected):
    graph = loads(model(link("a", A), link("b", inside=pose(B, 'frame="a"')), version=version))
    close(at(graph, "a", "b"), expected)
    assert ("sdf-version" in codes(graph.findings)) == (version == "1.7")


def test_a_world_scopes_and_places_its_models():
    inner = f'<model name="hand" placement_frame="tip">{pose(B)}{link("tip", C)}{link("palm")}</model>'
    graph = loads(world(f'<model name="r">{pose(A)}{link("base")}{inner}</model>', '<frame name="f"/>'))
    assert set(graph.frames) == {"world", "f", "r::base", "r::hand::tip", "r::hand::palm"}
    close(at(graph, "world", "r::hand::palm"), matrix(A) @ matrix(B) @ inv(matrix(C)))


def test_a_far_origin_costs_no_digits():
    graph = loads(world(f'<model name="r">{pose("5e8 4e9 0 0 0 1")}{HINGE}</model>'))
    close(at(graph, "r::a", "r::b"), inv(matrix(A)) @ matrix(B))


def test_a_static_model_needs_no_joints_and_no_links():
    assert not loads(model("<static>true</static>", PAIR)).findings
    graph = loads(model("<static>1</static>", pose(A), f'<frame name="f">{pose(B)}</frame>'))
    close(at(graph, "world", "f"), matrix(A) @ matrix(B))


def test_old_joints_may_name_links_from_outside():
    graph = loads(model(PAIR, joint("j", "revolute", "m::a", "m::b"), version="1.4"))
    assert graph.parent("b") == "a"


def test_a_saved_state_is_measured_and_not_applied():
    state = f'<state><model name="r">{pose("3 4 0 0 0 0")}</model></state>'
    graph = loads(world(f'<model name="r">{link("a")}</model>', state))
    (finding,) = graph.findings
    assert (finding.code, finding.severity) == ("sdf-state", "warning")
    assert "moves r by up to 5 m" in finding.message
    close(graph.transform("world", "r::a").translation, [0, 0, 0])
    assert not loads(world(f'<model name="r">{pose("3 4 0 0 0 0")}{link("a")}</model>', state)).findings


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (model(HINGE, link("c")), "sdf-free-link"),
        (model(HINGE, link("a", A)), "sdf-duplicate"),
        (model(link("a", A, pose(B))), "sdf-duplicate"),
        (model(PAIR, joint("b", "fixed", "a", "b")), "sdf-duplicate"),
        (model(link("a", inside=pose("0 0 0 0 0 1 1", 'rotation_format="quat_xyzw"'))), "sdf-quaternion"),
        (model(HINGE, '<drake:joint name="x"/>'), "sdf-ignored"),
        (model(link("a", inside='<frame name="f"/>')), "sdf-ignored"),
        (model(PAIR, joint("j", "revolute", "a", "b", "<limit/>")), "sdf-ignored"),
        (model(PAIR, joint("j", "revolute", "a", "b", axis("0 0 2"))), "joint-axis"),
        (model(PAIR, joint("j", "screw", "a", "b")), "sdf-version"),
        (model(HINGE, version=""), "sdf-version"),
        (world('<population name="p"/>'), "sdf-ignored"),
        (world().replace("</sdf>", "<world/></sdf>"), "sdf-ignored"),
    ],
)
def test_oddities_are_warnings(text, code):
    assert [(f.code, f.severity) for f in loads(text).findings] == [(code, "warning")]


def hinge(inside, **keywords):
    return model(PAIR, joint("j", "revolute", "a", "b", inside), **keywords)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model(), 1, "has no links"),
        ('<sdf version="1.9"><light/></sdf>', 1, "no model and no world"),
        (model(PAIR, version="1.0"), 1, "too old"),
        (model(PAIR, version="new"), 1, "not like 1.9"),
        ('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf/>', 1, "entities"),
        (model("<link/>"), 2, "has no name"),
        (model(PAIR, link("a", B)), 4, "has the name of the link at <text>:2"),
        (model(link("a", "1 2 3")), 2, "must be 6 numbers"),
        (model(link("a", "0,5 0 0 0 0 0")), 2, "must be 6 numbers"),
        (model(link("a", "1e999 0 0 0 0 0")), 2, "must be 6 numbers"),
        (model(link("a", "${x} 0 0 0 0 0")), 2, "template"),
        (model(link("a"), "<xacro:wheel/>"), 3, "template"),
        (model(link("a", inside='<origin xyz="1 0 0"/>')), 2, "Did you mean <pose>"),
        (model(link("a", inside='<pose xyz="1 0 0"/>')), 2, "not written as"),
        (model(link("a", inside=pose(A, 'relative-to="a"'))), 2, "Did you mean relative_to"),
        (model(link("a", inside=pose(A, 'degrees="yes"'))), 2, "true or false"),
        (model(link("a", inside=pose(A, 'rotation_format="quat_wxyz"'))), 2, "euler_rpy or quat_xyzw"),
        (model(link("a", inside=pose(A, 'rotation_format="quat_xyzw" degrees="1"'))), 2, "both a quaternion"),
        (model(link("a", inside=pose("0 " * 7, 'rotation_format="quat_xyzw"'))), 2, "length zero"),
        (model(link("a", inside=pose(A, 'relative_to="a" frame="b"'))), 2, "both relative_to"),
        (model(link("base", inside=pose(A, 'relative_to="bsae"'))), 2, "not in model 'm'"),
        (model(link("a", inside=pose(A, 'relative_to="a"'))), 2, "cycle of relative_to: a - a"),
        (
            model(PAIR, f"""<frame name="f" attached_to="f">{pose(A, 'relative_to="a"')}</frame>"""),
            4,
            "cycle of att",
        ),
        (
            model(PAIR, joint("b", "fixed", "a", "b"), '<frame name="f" attached_to="b"/>'),
            5,
            "both a link and a",
        ),
        (model(HINGE, attributes='canonical_link="j"'), 1, "which is a joint"),
        (model(HINGE, attributes='placement_frame="x"'), 1, "placement_frame 'x'"),
        (model(link("a", inside=joint("j", "fixed", "a", "b"))), 2, "belongs directly in a model"),
        (model(PAIR, "<jiont/>"), 4, "Did you mean <joint>"),
        (model(PAIR, joint("j", "hinge", "a", "b")), 4, "the type 'hinge'"),
        (model(PAIR, joint("j", "fixed", "a", "")), 4, "no <child>"),
        (model(PAIR, joint("j", "fixed", "c", "b")), 4, "the parent 'c'"),
        (model(PAIR, joint("j", "fixed", "a", "a")), 4, "to itself"),
        (model(PAIR, joint("j", "screw", "a", "b", "<thread_pitch>0</thread_pitch>")), 4, "of zero"),
        (hinge(axis("0 0 0")), 4, "axis is zero"),
        (hinge('<axis xyz="1 0 0"/>'), 4, "as an attribute"),
        (hinge("<axis>1 0 0</axis>"), 4, "must have its <axis> as"),
        (hinge("<xyz>1 0 0</xyz>"), 4, "outside <axis>"),
        (hinge(axis("1 0 0"), version=""), 4, "depends on the version"),
        (hinge(axis("1 0 0", '<mimic joint="j"/>')), 4, "mimic each other"),
        (model('<model name="n">' * 60 + "</model>" * 60), 2, "nest more than 50"),
    ],
)
def test_refusals(text, line, cause):
    with pytest.raises(frames.FileFormatError, match=cause) as caught:
        loads(text, format="sdf")
    assert caught.value.line == line
