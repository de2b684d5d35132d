import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import FramesWarning, Mimic
from tests.formats.support import LIMIT, ORIGIN, REFUSED, codes, joint, refused, robot
from tests.support import close, load_quietly, real_files


@pytest.mark.parametrize("name", real_files("urdf/*.urdf"))
def test_real_file_loads_or_is_refused_with_its_line(data, name, tmp_path):
    path = data / name
    if path.stem in REFUSED:
        refused(path, *REFUSED[path.stem])
        return
    graph = load_quietly(path)
    assert graph.frames
    assert all(finding.severity != "error" and finding.location for finding in graph.findings)
    frames.save(graph, tmp_path / "copy.json")
    assert frames.load(tmp_path / "copy.json") == graph


def test_75_real_files_load(data):
    assert len({path.stem for path in data.glob("urdf/*.urdf")} - set(REFUSED)) >= 75


def test_origin_then_motion_about_the_normalised_axis(write):
    graph = load_quietly(write("r.urdf", robot(joint(inside=f'{ORIGIN}<axis xyz="0 3 4"/>{LIMIT}'))))
    pose = graph.transform("a", "b", joints={"j": 0.7})
    expected = Reference.from_euler("xyz", [0.4, -0.5, 0.6]) * Reference.from_rotvec([0, 0.42, 0.56])
    close(pose.rotation.as_matrix(), expected.as_matrix())
    close(pose.translation, [0.1, -0.2, 0.3])
    assert (graph.name, graph.joints["j"].limits, codes(graph)) == ("r", (-1, 2), ["joint-axis"])


def test_missing_parts_are_zero_and_the_axis_is_x(write):
    graph = frames.load(write("r.urdf", robot(joint(kind="prismatic", inside=LIMIT))))
    close(graph.transform("a", "b", joints={"j": 2}).as_matrix()[:3], np.c_[np.eye(3), [2, 0, 0]])


def test_quaternion_origin_is_scalar_last(write):
    graph = frames.load(
        write("r.urdf", robot(joint(kind="fixed", inside='<origin quat_xyzw=".1 .7 -.5 .5"/>')))
    )
    close(graph.rotation("a", "b").as_matrix(), Reference.from_quat([0.1, 0.7, -0.5, 0.5]).as_matrix())


@pytest.mark.parametrize(("kind", "count"), [("fixed", 0), ("floating", 6), ("spherical", 3)])
def test_axis_means_nothing_on_some_joints(write, kind, count):
    graph = frames.load(write("r.urdf", robot(joint(kind=kind, inside='<axis xyz="0 0 0"/>'))))
    assert sum(len(j.coordinates) for j in graph.joints.values()) == count


def test_axis_of_a_planar_joint_is_its_normal(write):
    graph = frames.load(write("r.urdf", robot(joint(kind="planar", inside='<axis xyz="0 1 0"/>'))))
    pose = graph.transform("a", "b", joints={"j": [1, 2, 0.3]})
    assert pose.translation[1] == 0
    close(pose.rotation.as_rotvec(), [0, 0.3, 0])


def test_mimic_chain_with_followers_first_and_a_leader_of_another_type(write):
    text = robot(
        joint(
            "last", "prismatic", "a", "d", f'{LIMIT}<axis xyz="0 0 1"/><mimic joint="mid" multiplier="-3"/>'
        ),
        joint("mid", "continuous", "a", "c", '<mimic joint="j" multiplier="2" offset="0.1"/>'),
        joint(),
        links="abcd",
    )
    graph = frames.load(write("r.urdf", text))
    assert graph.joints["mid"].mimic == Mimic("j", 2, 0.1)
    close(graph.transform("a", "d", joints={"j": 0.5}).translation, [0, 0, -3.3])


def test_links_and_joints_have_separate_names_which_are_kept(write):
    graph = frames.load(write("r.urdf", robot(joint("/A b", child="/A b"), links=["a", "/A b"])))
    assert list(graph.frames) == ["a", "/A b"]
    assert list(graph.joints) == ["/A b"]


PLAIN = robot(joint())
HARMLESS = {
    "joints in other elements": (
        robot(
            joint(), *(f'<{t}><joint name="j"/></{t}>' for t in ("transmission", "gazebo", "ros2_control"))
        ),
        [],
    ),
    "joints before links": (robot(joint(), '<link name="a"/><link name="b"/>', links=""), []),
    "broken visuals": (
        robot(joint(), '<link name="b"><visual><origin xyz="${x} 1"/><material/></visual></link>', links="a"),
        [],
    ),
    "undeclared prefix": (robot(joint(inside=f"{ORIGIN}{LIMIT}<drake:gear value='1'/>")), []),
    "default namespace": (PLAIN.replace("<robot", '<robot xmlns="http://drake.mit.edu"'), []),
    "wrapper": (f"<urdf>{PLAIN}</urdf>", []),
    "plain doctype": (f"<!DOCTYPE robot>{PLAIN}", []),
    "nested comment": (robot("<!-- a <!-- b -- c -->", joint()), []),
    "nested comment that hides a joint": (robot(f"<!-- a <!-- {joint('k')} -->", joint()), ["xml-malformed"]),
    "comment before declaration": (f'<!-- hi -->\n<?xml version="1.0"?>{PLAIN}', ["xml-malformed"]),
    "text before declaration": (f'robot 7\n<?xml version="1.0"?>{PLAIN}', ["xml-malformed"]),
    "trailing NUL": (PLAIN + "\0", ["xml-malformed"]),
    "no name": (PLAIN.replace(' name="r"', ""), ["urdf-no-name"]),
    "same joint twice": (robot(joint(), joint()), ["urdf-duplicate"]),
    "same link twice": (robot(joint(), links="abb"), ["urdf-duplicate"]),
    "same origin twice": (robot(joint(inside=ORIGIN + ORIGIN + LIMIT)), []),
    "undeclared link": (robot(joint(), links="a"), ["urdf-undeclared-link"]),
    "two roots": (robot(joint(), links="abc"), ["separate-trees"]),
    "commas": (PLAIN.replace("0.1 -0.2 0.3", "0.1, -0.2, 0.3"), ["urdf-commas"]),
    "no limits": (robot(joint(inside=ORIGIN)), ["limits-missing"]),
    "inverted limits": (PLAIN.replace('lower="-1"', 'lower="3"'), ["limits-inverted"]),
    "unreadable limits": (PLAIN.replace('lower="-1"', 'lower="-1.0."'), ["limits-unreadable"]),
    "missing leader": (
        robot(joint(inside=f'{ORIGIN}{LIMIT}<mimic joint="x" offset="1"/>')),
        ["mimic-leader"],
    ),
    "fixed leader": (
        robot(
            joint(inside=f'{ORIGIN}{LIMIT}<mimic joint="f"/>'), joint("f", "fixed", child="c"), links="abc"
        ),
        ["mimic-leader"],
    ),
    "extension": (robot(joint(), '<frame name="f" link="a"/>'), ["urdf-ignored"]),
    "unknown attribute": (PLAIN.replace("<origin", '<origin scale="2"'), ["urdf-ignored"]),
}


@pytest.mark.parametrize(("text", "expected"), HARMLESS.values(), ids=HARMLESS)
def test_oddity_leaves_the_kinematics_alone(write, text, expected):
    # Without a suffix, so that the content alone must tell the format.
    graph, plain = load_quietly(write("odd", text)), frames.load(write("plain.urdf", PLAIN))
    assert codes(graph) == expected
    assert graph.transform("a", "b", joints={"j": 0.7}) == plain.transform("a", "b", joints={"j": 0.7})


def test_joint_without_type_or_axis_is_fixed(write):
    with pytest.warns(FramesWarning, match="r.urdf:3: joint 'j' has no type"):
        graph = frames.load(write("r.urdf", robot(joint(inside=ORIGIN).replace(' type="revolute"', ""))))
    assert not graph.joints
    close(graph.transform("a", "b").translation, [0.1, -0.2, 0.3])


def test_one_warning_sums_up_all_findings(write):
    with pytest.warns(FramesWarning, match="and 2 urdf-undeclared-link") as caught:
        frames.load(write("r.urdf", robot(joint(inside=""), links="")))
    assert len(caught) == 1


def holding(inside):
    return robot(joint(inside=inside))


def following(name, child, leader):
    return joint(name, "continuous", "a", child, f'<mimic joint="{leader}"/>')


AMBIGUOUS = {
    "cycle": (robot(joint(), joint("k", parent="b", child="a")), 4, "cycle of links"),
    "own parent": (robot(joint(child="a")), 3, "cycle of links: a - a"),
    "mimic cycle": (robot(following("j", "b", "k"), following("k", "c", "j")), 4, "mimic each other"),
    "own leader": (robot(following("j", "b", "j")), 3, "mimic each other"),
    "conflicting duplicate": (robot(joint(), joint(inside=LIMIT)), 4, "differently; the first is on line 3"),
    "two parents": (robot(joint(), joint("k", parent="c")), 4, "'b' has two parents"),
    "no parent": (PLAIN.replace('<parent link="a"/>', ""), 3, "no <parent"),
    "blank child": (robot(joint(child=" ")), 3, "no <child"),
    "nameless joint": (robot(joint("")), 3, "no name"),
    "nameless link": (robot("<link/>"), 3, "no name"),
    "four numbers": (holding('<origin rpy="1 2 3 4"/>'), 3, "3 numbers"),
    "decimal comma": (holding('<origin xyz="0,5 0,5 0"/>'), 3, "3 numbers"),
    "nan": (holding('<origin xyz="nan 0 0"/>'), 3, "3 numbers"),
    "overflow": (holding('<origin xyz="1e999 0 0"/>'), 3, "3 numbers"),
    "expression": (holding('<origin xyz="${x} 0 0"/>'), 3, "this is xacro"),
    "substitution": (holding('<axis xyz="$(arg x)"/>'), 3, "this is xacro"),
    "macro call": (robot(joint(), "<xacro:arm/>", links="abc"), 4, "this is xacro"),
    "no links": (robot(links=""), 1, "no links"),
    "two rotations": (holding('<origin rpy="0 0 0" quat_xyzw="0 0 0 1"/>'), 3, "both rpy and quat_xyzw"),
    "short quaternion": (holding('<origin quat_xyzw="0 0 0 0.5"/>'), 3, "length 0.5"),
    "zero axis": (holding('<axis xyz="0 0 0"/>'), 3, "axis is zero"),
    "unknown type": (robot(joint(kind="revolut")), 3, "Did you mean 'revolute'"),
    "axis without type": (holding('<axis xyz="0 0 1"/>').replace(' type="revolute"', ""), 3, "no type"),
    "misspelt element": (holding('<orgin xyz="1 2 3"/>'), 3, "Did you mean <origin>"),
    "misspelt attribute": (holding('<origin ryp="1 2 3"/>'), 3, "Did you mean rpy"),
    "misspelt joint": (robot(joint().replace("joint", "jiont")), 3, "Did you mean <joint>"),
    "axis as in SDF": (holding("<axis><xyz>0 0 1</xyz></axis>"), 3, 'write <axis xyz="...">'),
    "axis by components": (holding('<axis x="0" y="0" z="1"/>'), 3, 'write <axis xyz="...">'),
    "origin as text": (holding("<origin>1 2 3</origin>"), 3, 'write <origin xyz="...">'),
    "origin inside limit": (holding(f"<limit>{ORIGIN}</limit>"), 3, "<origin> inside <limit>"),
    "joint in a link": (robot(f'<link name="c">{joint()}</link>'), 3, "inside the <link>"),
    "joint in a joint": (holding(joint("k", child="c")), 3, "another joint"),
    "origin without its bracket": (holding(ORIGIN[1:]), 3, "loose text"),
    "unclosed joint": (robot(joint().removesuffix("</joint>")), 4, "inside the <joint> of line 3"),
    "unclosed comment": (robot("<!-- ", joint()), 3, "not well-formed"),
    "cut short": (PLAIN.removesuffix("</robot>\n"), 3, "not well-formed"),
    "another kind of XML": ("<svg/>", 1, "one <robot>"),
    "empty": (" \n", 1, "empty"),
}


@pytest.mark.parametrize(("text", "line", "words"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_ambiguous_file_is_refused(write, text, line, words):
    refused(write("r.urdf", text), line, words)


def test_poses_in_the_manner_of_sdf_do_not_pass_in_silence(write):
    with pytest.warns(frames.FramesWarning, match="<pose>, which is SDF"):
        graph = frames.load(write("a.urdf", robot(joint(kind="fixed", inside="<pose>1 0 0 0 0 0</pose>"))))
    assert not graph.transform("a", "b").translation.any()
    half = '<origin xyz="1 0 0"><rpy>0 0 1</rpy></origin>'
    refused(write("b.urdf", robot(joint(kind="fixed", inside=half))), 3, "a form that URDF does not know")
