"""Each type of joint, against the motion worked out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import inv

import frames
from tests.sdf.support import A, B, C, at, axis, codes, joint, link, loads, matrix, model, moved, pose
from tests.support import close

PAIR = link("a", A) + link("b", B)
JOINT = matrix(B) @ matrix(C)
U, V = np.array([0.6, 0, 0.8]), np.array([0, 1.0, 0])
IN_MODEL = "<use_parent_model_frame>true</use_parent_model_frame>"
TWO_AXES = axis("0.6 0 0.8") + axis("0 1 0", tag="axis2")
TWO_TURNS = {"j": 0.7, "j:axis2": -0.4}, moved(JOINT, 0.7 * U) @ moved(JOINT, -0.4 * V)
MOTIONS = [
    ("fixed", "", {}, np.eye(4)),
    ("revolute", axis("0.6 0 0.8"), {"j": 0.7}, moved(JOINT, 0.7 * U)),
    ("continuous", "", {"j": 0.7}, moved(JOINT, (0, 0, 0.7))),
    ("prismatic", axis("0.6 0 0.8"), {"j": 0.7}, moved(JOINT, slide=0.7 * U)),
    ("ball", "", {"j": [0.1, -0.5, 0.3]}, moved(JOINT, (0.1, -0.5, 0.3))),
    ("universal", TWO_AXES, *TWO_TURNS),
    ("revolute2", TWO_AXES, *TWO_TURNS),
    ("screw", axis("0 1 0") + "<thread_pitch>20</thread_pitch>", {"j": 2}, moved(JOINT, 2 * V, -0.1 * V)),
    (
        "screw",
        axis("0 1 0") + "<thread_pitch>20</thread_pitch><screw_thread_pitch>0.4</screw_thread_pitch>",
        {"j": math.pi / 2},
        moved(JOINT, math.pi / 2 * V, 0.1 * V),
    ),
]


@pytest.mark.parametrize("against", [False, True])
@pytest.mark.parametrize(("kind", "inside", "values", "motion"), MOTIONS)
def test_each_type_moves_the_same_from_either_end(kind, inside, values, motion, against):
    ground = joint("ground", "fixed", "world", "b") if against else ""
    graph = loads(model(PAIR, ground, joint("j", kind, "a", "b", pose(C) + inside)))
    close(at(graph, "a", "b", **values), inv(matrix(A)) @ motion @ matrix(B))
    assert not graph.findings
    assert not graph.redundant_edges
    assert all(frame.metadata["helper"] for name, frame in graph.frames.items() if "pivot" in name)
    if kind != "ball":
        assert len({edge.source for edge in graph.edges}) == len(graph.edges)


@pytest.mark.parametrize(("kind", "inside"), [motion[:2] for motion in MOTIONS])
def test_each_type_can_close_a_chain(kind, inside):
    closing = joint("j", kind, "a", "b", pose(C) + inside)
    graph = loads(model(PAIR, joint("first", "fixed", "a", "b"), closing))
    assert len(graph.redundant_edges) == 1
    assert "loop-open" not in codes(frames.validate(graph))


@pytest.mark.parametrize(
    ("version", "inside", "in_model", "found"),
    [
        ("1.4", "", True, []),
        ("1.4", IN_MODEL.replace("true", "0"), True, ["sdf-version"]),
        ("1.5", "", False, []),
        ("1.5", IN_MODEL, True, []),
        ("1.6", IN_MODEL.replace("true", "1"), True, []),
        ("1.7", IN_MODEL, False, ["sdf-version"]),
        ("1.10", "", False, []),
        ("1.40", "", False, ["sdf-version"]),
    ],
)
def test_the_version_decides_the_frame_of_an_axis(version, inside, in_model, found):
    hinge = joint("j", "revolute", "a", "b", pose(C) + axis("0.6 0 0.8", inside))
    graph = loads(model(pose(C), PAIR, hinge, version=version))
    direction = JOINT[:3, :3].T @ U if in_model else U
    close(at(graph, "a", "b", j=0.7), inv(matrix(A)) @ moved(JOINT, 0.7 * direction) @ matrix(B))
    assert codes(graph.findings) == found


def test_an_axis_may_be_expressed_in_any_frame():
    hinge = joint("j", "prismatic", "a", "b", '<axis><xyz expressed_in="a">0.6 0 0.8</xyz></axis>')
    graph = loads(model(PAIR, hinge))
    close((at(graph, "a", "b", j=2) - at(graph, "a", "b"))[:3, 3], 2 * U)


numbers = st.lists(st.integers(-150, 150), min_size=6, max_size=6).map(
    lambda n: " ".join(str(x / 100) for x in n)
)


@given(st.lists(st.tuples(numbers, numbers, st.booleans(), st.floats(-3, 3)), min_size=1, max_size=4))
def test_a_chain_moves_as_its_joints_say_whichever_way_they_run(steps):
    parts, motion = [link("l0"), joint("ground", "fixed", "world", "l0")], np.eye(4)
    for k, (place, offset, against, value) in enumerate(steps):
        ends, inside = [f"l{k}", f"l{k + 1}"], pose(offset, 'relative_to="__model__"') + axis("0.6 0 0.8")
        parts += [link(ends[1], place), joint(f"j{k}", "revolute", *ends[:: -1 if against else 1], inside)]
        motion = motion @ moved(matrix(offset), (-value if against else value) * U)
    values = {f"j{k}": step[3] for k, step in enumerate(steps)}
    close(at(loads(model(pose(A), *parts)), "world", ends[1], **values), matrix(A) @ motion @ matrix(place))


def test_the_canonical_link_may_be_a_child_and_takes_the_model_frame_along():
    graph = loads(model(PAIR, joint("j", "revolute", "b", "a"), '<frame name="f"/>'))
    assert list(graph.roots) == ["b"]
    close(at(graph, "a", "f", j=1), inv(matrix(A)))


def test_old_files_may_have_the_world_as_a_child():
    graph = loads(model(link("a", A), joint("j", "revolute", "a", "world"), version="1.5"))
    close(at(graph, "world", "a", j=0.5), moved(np.eye(4), (0, 0, -0.5)) @ matrix(A))


@pytest.mark.parametrize(
    ("limit", "kind", "limits", "found"),
    [
        ("<lower>-1</lower><upper>2</upper>", "revolute", (-1, 2), []),
        ("<lower>-1e16</lower><upper>1.79769e+308</upper>", "continuous", None, []),
        ("<upper>2</upper>", "revolute", (-math.inf, 2), []),
        ("<lower>1</lower><upper>-inf</upper>", "revolute", (1, -math.inf), ["limits-inverted"]),
        ("<lower>low</lower>", "continuous", None, ["limits-unreadable"]),
    ],
)
def test_limits(limit, kind, limits, found):
    graph = loads(model(PAIR, joint("j", "revolute", "a", "b", axis("0 0 1", f"<limit>{limit}</limit>"))))
    assert (graph.joints["j"].kind, graph.joints["j"].limits, codes(graph.findings)) == (kind, limits, found)


def test_a_four_bar_is_cut_where_the_file_asks_and_check_sees_it_open():
    links = link("a") + link("b") + link("c", "0 1 0 0 0 0") + link("d", "1 1 0 0 0 0")
    cut = "<physics><simbody><must_be_loop_joint>true</must_be_loop_joint></simbody></physics>"

    def linkage(inside):
        hinges = [joint(p + c, "revolute", p, c, inside * (p == "b")) for p, c in ("ab", "bc", "cd")]
        return loads(model(links, *hinges, joint("ad", "revolute", "a", "d", pose("0 -1 0 0 0 0"))))

    assert [edge.name for edge in linkage(cut).redundant_edges] == ["bc"]
    assert [edge.name for edge in linkage("").redundant_edges] == ["ad"]
    assert "loop-open" not in codes(frames.validate(linkage(""), joints={"ab": 0.3, "bc": -0.3, "cd": 0.3}))
    assert "loop-open" in codes(frames.validate(linkage(""), joints={"ab": 0.3, "bc": 0, "cd": 0}))


def test_a_mimic_counts_from_its_reference():
    gains = "<multiplier>2</multiplier><offset>0.1</offset><reference>0.3</reference>"
    follower = joint(
        "k", "prismatic", "a", "c", axis("1 0 0", f'<mimic joint="j" axis="axis2">{gains}</mimic>')
    )
    graph = loads(
        model(link("a"), link("b"), link("c"), follower, joint("j", "universal", "a", "b", TWO_AXES))
    )
    close(at(graph, "a", "c", **{"j:axis2": 0.5})[0, 3], 2 * (0.5 - 0.3) + 0.1)


def test_a_mimic_without_a_leader_moves_by_itself():
    graph = loads(model(PAIR, joint("j", "revolute", "a", "b", axis("1 0 0", '<mimic joint="gone"/>'))))
    assert codes(graph.findings) == ["mimic-leader"]
    assert graph.joints["j"].mimic is None


@pytest.mark.parametrize(
    ("xyz", "ends", "gain"),
    [("0 0 1", "ac", -5), ("0 0 -1", "ac", 5), ("0 0 1", "ca", 5), ("1 0 0", "ac", None)],
)
def test_a_gearbox_becomes_a_mimic(xyz, ends, gain):
    gears = "<gearbox_reference_body>a</gearbox_reference_body><gearbox_ratio>5</gearbox_ratio>"
    hinges = joint("in", "revolute", "a", "b") + joint("out", "revolute", *ends)
    gearbox = joint("g", "gearbox", "b", "c", gears + axis(xyz, tag="axis2"))
    graph = loads(model(link("a"), link("b"), link("c"), hinges, gearbox))
    assert graph.joints["out"].mimic == (gain and frames.Mimic("in", gain))
    assert codes(graph.findings) == ([] if gain else ["sdf-gearbox"])


def test_an_old_joint_with_the_name_of_a_link_is_renamed_as_by_libsdformat():
    assert list(loads(model(PAIR, joint("b", "revolute", "a", "b"), version="1.5")).joints) == ["b_joint"]
