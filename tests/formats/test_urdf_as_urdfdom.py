"""Odd files that urdfdom, which Pinocchio reads with, loads all the same."""

import pytest

import frames
from tests.formats.support import LIMIT, ORIGIN, codes, joint, refused, robot
from tests.support import close, load_quietly

TURNED = '<origin xyz="1 0 0" quat_xyzw="0.1 0.7 -0.5 0.5"/>' + LIMIT
AXES = '<axis xyz="0 0 1"/><axis xyz="0 1 0"/>'
ODD = {
    "macro call": (robot(joint(), '<xacro:sensors at="${x}"/>'), ["urdf-leftover-xacro"]),
    "include": (robot(joint(), '<xacro:include filename="$(find p)/x"/>'), ["urdf-leftover-xacro"]),
    "macro in a joint": (robot(joint(inside=f"{ORIGIN}{LIMIT}<xacro:damping/>")), ["urdf-leftover-xacro"]),
    "two origins": (robot(joint(inside=f'{ORIGIN}<origin xyz="1 2 3"/>{LIMIT}')), ["urdf-duplicate"]),
    "two axes": (robot(joint(inside=ORIGIN + AXES + LIMIT)), ["urdf-duplicate"]),
    "two limits": (robot(joint(inside=LIMIT + LIMIT.replace("2", "3"))), ["urdf-duplicate"]),
    "limits": (robot(joint(kind="continuous", inside=f'{ORIGIN}<limits effort="1"/>')), ["urdf-ignored"]),
    "limits beside limit": (robot(joint(inside=f'{LIMIT}<limits lower="0"/>')), ["urdf-ignored"]),
    "lowr": (robot(joint(inside=LIMIT.replace("lower", "lowr"))), ["limits-missing", "urdf-ignored"]),
    "no lower": (robot(joint(inside=LIMIT.replace('lower="-1"', ""))), ["limits-missing"]),
    "turned axis": (robot(joint(inside=f'<axis xyz="0 0 1" rpy="1 0 0"/>{LIMIT}')), ["urdf-ignored"]),
    "axis turned by zero": (robot(joint(inside=f'<axis xyz="0 0 1" rpy="0 0 0"/>{LIMIT}')), []),
    "unknown pose": (robot(joint(inside=f'<transform xyz="1 0 0"/>{LIMIT}')), ["urdf-ignored"]),
    "axis as attribute": (robot(joint().replace("type=", 'axis="0 0 1" type=')), ["urdf-ignored"]),
    "grouped joint": (robot(joint(), f"<group>{joint('k', child='c')}</group>"), ["urdf-ignored"]),
    "quaternion": (robot(joint(inside=TURNED)).replace("<robot", '<robot version="1.1"'), []),
}


@pytest.mark.parametrize(("text", "expected"), ODD.values(), ids=ODD)
def test_same_pose_and_limits_as_pinocchio(write, text, expected):
    pinocchio = pytest.importorskip("pinocchio")
    graph, model = load_quietly(write("r.urdf", text)), pinocchio.buildModelFromXML(text)
    assert codes(graph) == expected
    q, data = (
        pinocchio.integrate(model, pinocchio.neutral(model), model.velocityLimit.clip(0.7, 0.7)),
        model.createData(),
    )
    pinocchio.framesForwardKinematics(model, data, q)
    close(
        graph.transform("a", "b", joints={"j": 0.7}).as_matrix(), data.oMf[model.getFrameId("b")].homogeneous
    )
    if graph.joints["j"].kind == "revolute":
        assert graph.joints["j"].limits == (model.lowerPositionLimit[0], model.upperPositionLimit[0])


@pytest.mark.parametrize("key", ["mult", "multipler", "gain"])
def test_unknown_attribute_of_a_mimic_is_named(write, key):
    follower = joint("k", "continuous", "a", "c", f'<mimic joint="j" {key}="2"/>')
    with pytest.warns(frames.FramesWarning, match=f"r.urdf:4: joint 'k' has {key} in its <mimic>"):
        graph = frames.load(write("r.urdf", robot(joint(), follower, links="abc")))
    assert graph.joints["k"].mimic.multiplier == 1


@pytest.mark.parametrize("version", ["", 'version="1.0"'])
def test_quaternion_that_urdfdom_ignores(write, version):
    with pytest.warns(frames.FramesWarning, match="urdfdom, and so ROS, ignores it"):
        frames.load(write("r.urdf", robot(joint(inside=TURNED)).replace("<robot", f"<robot {version}")))


@pytest.mark.parametrize("text", [robot("<xacro:arm/>", links=""), robot("<xacro:arm/>", joint(), links="a")])
def test_robot_that_needs_its_macros_is_xacro(write, text):
    refused(write("r.urdf", text), 3, "this is xacro")
