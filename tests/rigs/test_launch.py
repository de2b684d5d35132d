"""Launch files, read and written."""

import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frames
from tests.rigs.support import A, B, codes, from_rpy, holds, inv, loads, pose, refused, words, wxyz
from tests.support import close, load_quietly, random_transform

POSE = from_rpy([1, 2, 3], [0.1, 0.2, 0.3])
W, X, Y, Z = wxyz(POSE)
ANGLES, QUATERNION = "1 2 3 0.3 0.2 0.1", f"1 2 3 {words([X, Y, Z, W])}"


def node(args, pkg="tf2_ros", ros=1, more=""):
    key = "type" if ros == 1 else "exec"
    return f'<node pkg="{pkg}" {key}="static_transform_publisher" name="n" args="{args}" {more}/>'


def shift(x, child="b", **keys):
    return node(f"{x} 0 0 0 0 0 a {child}", **keys)


def launch(*lines):
    return "\n".join(["<launch>", *lines, "</launch>"])


def shifts(graph):
    return {name: graph.transform("a", name).translation[0] for name in graph.frames if name != "a"}


PARAMETERS = {
    "frame_id": "a",
    "child_frame_id": "b",
    "rotation.x": X,
    "rotation.y": Y,
    "rotation.z": Z,
    "rotation.w": W,
}
COMPONENT = (
    '<node_container><composable_node pkg="tf2_ros" plugin="tf2_ros::StaticTransformBroadcasterNode">'
    + "".join(f'<param name="{name}" value="{value}"/>' for name, value in PARAMETERS.items())
    + '<param name="translation"><param name="x" value="1"/><param name="y" value="2"/><param name="z" value="3"/>'
    + "</param></composable_node></node_container>"
)
FLAGS = "--z 3 --x 1 --y 2 --frame-id a --child-frame-id b"
FORMS = [
    (node(f"{ANGLES} /a /b"), []),
    (node(f"{QUATERNION} a b __name:=x"), []),
    (node(f"{ANGLES} a b 100", "tf"), []),
    (node(f"{QUATERNION} a b 100", "tf"), []),
    (node("1, 2, 3, 0.3, 0.2, 0.1 'a' b"), []),
    (node(f"{ANGLES} a b --ros-args -r x:=y", ros=2), []),
    (node(f"{FLAGS} --roll 0.1 --pitch 0.2 --yaw 0.3", ros=2), []),
    (node(f"{FLAGS} --qw {W} --qx {X} --qy {Y} --qz {Z}", ros=2), []),
    (COMPONENT, []),
    (node(f"{ANGLES} a b", "tf"), ["launch-malformed"]),
    (node(f"{QUATERNION} a b 100"), ["launch-malformed"]),
    (node(f"{FLAGS} --roll 0.1 --pitch 0.2 --yaw 0.3"), ["launch-malformed"]),
    (node(f"{ANGLES} a b") + node(f"{QUATERNION} a b"), ["launch-duplicate"]),
    (node(f"{ANGLES} a b") + node(f"{ANGLES} c b"), ["launch-two-parents"]),
]


@pytest.mark.parametrize(("text", "found"), FORMS)
def test_each_form_of_arguments(text, found):
    holds(graph := loads(launch(text)), "a", "b", POSE)
    assert codes(graph) == found


def test_ros_1_scopes(write):
    write("src/mounts/package.xml", "<package><name>mounts</name></package>")
    write(
        "src/mounts/m.launch",
        launch('<arg name="x" default="1"/><arg name="n"/>', shift("$(arg x)", "$(arg n)")),
    )
    top = launch(
        '<arg name="x" default="2"/><arg name="on" default="false"/><arg name="unused" default="$(find no)"/>',
        '<include file="$(find mounts)/m.launch"><arg name="n" value="own"/></include>',
        '<include file="$(dirname)/../mounts/m.launch" pass_all_args="true"><arg name="n" value="all"/></include>',
        f'<group if="$(arg on)"><arg name="y" value="5"/>{shift("$(arg y)", "on")}</group>',
        '<arg name="y" default="6"/>',
        shift("-$(arg y)", "off", more='unless="$(arg on)"'),
        shift("$(arg y)", "after"),
    )
    path = write("src/robot/top.launch", top)
    assert shifts(frames.load(path)) == {"own": 1, "all": 2, "off": -6, "after": 6}
    assert shifts(frames.load(path, arguments={"on": True, "x": 3})) == {
        "own": 1,
        "all": 3,
        "on": 5,
        "after": 6,
    }
    assert codes(load_quietly(path, arguments={"z": "1"})) == ["launch-argument"]


def test_ros_2_scopes(write):
    write("m.xml", launch('<arg name="x" default="1"/>', shift("$(var x)", "$(var n)", ros=2)))

    def include(name, more=""):
        return f'<include file="$(dirname)/m.xml"><arg name="n" value="{name}"/>{more}</include>'

    seven = '<arg name="x" value="7"/>'
    top = launch(
        f"<group>{include('scoped', seven)}</group>",
        include("default"),
        include("given", seven),
        include("leaked"),
        f'<group forwarding="false">{include("apart")}</group>',
        '<group scoped="false"><let name="x" value="8"/></group>',
        f'<timer period="1">{include("let")}</timer>',
    )
    expected = {"scoped": 7, "default": 1, "given": 7, "leaked": 7, "apart": 1, "let": 8}
    assert shifts(frames.load(write("top.launch.xml", top))) == expected


@pytest.mark.parametrize(
    ("ros", "text", "value"),
    [
        (1, "$(eval -pi/2 + arg('k') * 2 ** 2)", 12 - np.pi / 2),
        (1, "$(eval radians(90) if model == 'b' and not k > 3 else 0)", np.pi / 2),
        (1, "$(eval str(k) + '.5')", 3.5),
        (1, "$(optenv FRAMES_UNSET 4)", 4),
        (2, "$(eval '$(var k) * math.pi')", 3 * np.pi),
        (2, "$(eval &quot;1 if '$(var model)' in ['a', 'b'] else 2&quot;)", 1),
        (2, "$(eval '1 if \\'$(var model)\\' == \\'a\\' else 2')", 2),
        (2, "$(if $(and $(equals $(var k) 3.0) $(not false)) 5 6)", 5),
        (2, "$(env FRAMES_UNSET $(var k))", 3),
    ],
)
def test_substitutions(ros, text, value):
    arguments = f'<arg name="k" default="3"/><arg name="model" default="b"/><arg name="x" default="{text}"/>'
    assert shifts(
        frames.loads(launch(arguments, shift("$(arg x)" if ros == 1 else "$(var x)", ros=ros)))
    ) == {"b": value}


def test_the_environment(monkeypatch):
    monkeypatch.setenv("FRAMES_X", "2")
    lines = (
        shift("$(env FRAMES_X)", ros=2),
        '<set_env name="FRAMES_X" value="3"/>',
        shift("$(env FRAMES_X)", "c", ros=2),
    )
    graph = frames.loads(launch(*lines))
    assert (shifts(graph), codes(graph)) == ({"b": 2, "c": 3}, ["launch-environment"])


DOUBLING = '<arg name="a0" value="1"/>' + "".join(
    f'<arg name="a{k + 1}" value="$(arg a{k})$(arg a{k})"/>' for k in range(40)
)
UNRESOLVED = {
    shift("$(arg missing)"): "'missing' has no value",
    shift("$(env FRAMES_UNSET)"): "is not set",
    shift("$(command 'touch ran')"): "only when it is launched",
    shift("$(arg x"): "not closed",
    shift("$(arg " * 50): "nest",
    node("$(eval open('ran', 'w').write('1'))"): "is code",
    node("$(eval '1' * 9999999999)"): "is code",
    node("$(eval 9 ** 9 ** 9)"): "has no value",
    node("/a/parameter"): "in the parameter",
    shift(1, pkg="other"): "are not known",
    shift(1, more='if="maybe"'): "neither true nor false",
    f'<group unless="$(arg missing)">{shift(1)}</group>': "'missing'",
    '<arg name="x" default="1" if="$(arg missing)"/>' + shift("$(arg x)"): "'missing'",
    DOUBLING + shift("$(arg a40)"): "characters",
    '<include file="$(find no_such_package)/a.launch"/>': "is not found",
    '<include file="absent.launch"/>': "there is no file",
    '<include file="a.launch.py"/>': "no code is run",
    '<executable cmd="ros2 run tf2_ros static_transform_publisher"/>': "only a <node>",
}


@pytest.mark.parametrize("text", UNRESOLVED, ids=UNRESOLVED.values())
def test_what_cannot_be_resolved_is_reported_and_not_run(text, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.launch.py", "open('ran', 'w')\n")
    graph = load_quietly(write("a.launch", launch(shift(1, "known"), text)))
    (finding,) = graph.findings
    assert (finding.code, finding.location[-2:], shifts(graph)) == ("launch-unresolved", ":3", {"known": 1})
    assert UNRESOLVED[text] in finding.message
    assert not (tmp_path / "ran").exists()


REFUSED = {
    "delete the period": node(f"{ANGLES} a b 100"),
    "add a period": node(f"{QUATERNION} a b", "tf"),
    "it has 3 arguments": node("1 a b"),
    "x must be a finite number, not 'pi/2'": shift("pi/2"),
    "not '--1'": shift("--1"),
    "not '1e999'": shift("1e999"),
    "has length 0": node("0 0 0 0 0 0 0 a b"),
    "itself": shift(1, "/a"),
    "with another pose": shift(1) + shift(2),
    "both a quaternion and Euler angles": node(f"{FLAGS} --qw 1 --yaw 1", ros=2),
    "Did you mean": node(f"{FLAGS} --rol 1", ros=2),
    "--yaw has no value": node(f"{FLAGS} --yaw", ros=2),
    "--x has two values": node(f"{FLAGS} --x 2", ros=2),
    "no child-frame-id": node("--frame-id a", ros=2),
    "No closing quotation": shift(1, "'b"),
    "needs the attribute 'file'": "<include/>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_nodes(cause):
    refused(launch(REFUSED[cause]), 2, cause)


@pytest.mark.parametrize("quaternion", ["0 0 0.7 0.7", "0 0 1 1", "0, 0, 2, 2,"])
def test_only_tf_scales_a_quaternion(quaternion):
    graph = loads(launch(node(f"1 2 3 {quaternion} a b 100", "tf")))
    holds(graph, "a", "b", from_rpy([1, 2, 3], [0, 0, np.pi / 2]))
    assert codes(graph) == ["launch-malformed"]
    refused(launch(node(f"1 2 3 {quaternion} a b")), 2, "from unit length")
    refused(launch(node("0 0 0 0 0 0 0 a b 100", "tf")), 2, "has length 0")


def test_parameters_beside_arguments_are_reported():
    text = shift(1, ros=2).replace("/>", '><param name="translation.x" value="3"/></node>')
    graph = loads(launch(text))
    assert (shifts(graph), codes(graph)) == ({"b": 1}, ["launch-malformed"])


def test_refused_files(write):
    refused("import launch\ndef generate_launch_description():\n    pass\n", 1, "no code is run")
    refused("launch:\n- node: {pkg: tf2_ros}\n", 1, "only those in XML")
    refused(launch(), 1, "starts no static_transform_publisher")
    refused(launch(shift("$(arg x)")), 1, "'x' has no value")
    refused('<!DOCTYPE launch [<!ENTITY a "b">]>' + launch(), 1, "entities")
    with pytest.raises(frames.FileFormatError, match="nests more than 64 deep"):
        frames.load(write("self.launch", launch('<include file="self.launch"/>')))
    write("bad.launch", launch("", shift("x")))
    with pytest.raises(frames.FileFormatError, match=r"bad\.launch:3"):
        frames.load(write("top.launch", launch('<include file="bad.launch"/>')))


def written(path):
    return [shlex.split(element.attrib["args"]) for element in ElementTree.parse(path).getroot()]


def test_what_is_written(tmp_path):
    graph = frames.FrameGraph(
        [frames.Transform("a", "b", frames.Rotation.from_rpy([0.1, 0.2, 0.3]), [1, 2, 3])]
    )
    frames.save(graph, tmp_path / "a.launch")
    frames.save(graph, tmp_path / "a.launch.xml")
    assert " ".join(*written(tmp_path / "a.launch")) == "1.0 2.0 3.0 0.3 0.2 0.1 a b"
    assert " ".join(*written(tmp_path / "a.launch.xml")) == (
        "--x 1.0 --y 2.0 --z 3.0 --yaw 0.3 --pitch 0.2 --roll 0.1 --frame-id a --child-frame-id b"
    )


@given(seed=st.integers(0, 2**32), name=st.sampled_from(["a.launch", "a.launch.xml"]))
def test_a_written_file_gives_the_poses_back(tmp_path, seed, name):
    poses = {"b/1": pose(seed), "b_1": pose(seed + 1), "<é>": pose(seed + 2)}
    graph = frames.FrameGraph([frames.Transform.from_matrix("a", child, poses[child]) for child in poses])
    frames.save(graph, path := tmp_path / name)
    for child, matrix in poses.items():
        holds(frames.load(path), "a", child, matrix)
    assert len({element.attrib["name"] for element in ElementTree.parse(path).getroot()}) == 3


def test_no_frame_is_written_with_two_parents(tmp_path, rng):
    fixed = [frames.Transform.from_matrix("cam", "imu", A), frames.Transform.from_matrix("imu", "gps", B)]
    graph = frames.FrameGraph([*fixed, frames.Trajectory([0, 1], random_transform(rng, "map", "imu", 2))])
    with pytest.warns(frames.FramesWarning, match=r"\(map <- imu\) are not kept.*inverted.*: cam <- imu"):
        frames.save(graph, path := tmp_path / "a.launch")
    assert [arguments[-2:] for arguments in written(path)] == [["imu", "cam"], ["imu", "gps"]]
    holds(frames.load(path), "gps", "cam", inv(A @ B))


@pytest.mark.parametrize("name", ["a b", "$(env X)", "/b", "--x", "a:=b", None])
def test_what_a_launch_file_cannot_hold(tmp_path, name):
    with pytest.raises(frames.FileFormatError, match="cannot hold the name" if name else "has none"):
        frames.save(frames.FrameGraph([frames.Transform("a", name)] if name else []), tmp_path / "a.launch")


def test_a_launch_file_with_more_in_it_is_not_saved_over(write):
    path = write("a.launch", launch(shift(1), '<node pkg="rviz" type="rviz" name="rviz"/>'))
    with pytest.raises(frames.FileFormatError, match="other nodes"):
        frames.save(frames.load(path), path)


def test_real_files(data):
    def load(name):
        return frames.load(next((data / "rigs").rglob(name)))

    optical = [[0, 0, 1, 0], [-1, 0, 0, -0.045], [0, -1, 0, 0], [0, 0, 0, 1]]
    holds(load("kinect_frames.launch"), "camera_link", "camera_rgb_optical_frame", optical)
    close(load("static_tf.launch.xml").transform("base_link", "livox_frame").translation, [0.18, 0, 0.425])
    assert load("lego_loam_bag.launch").roots == ("map", "laser_link")
    assert len(load("a1_static_tfs.xml").edges) == 9
    with pytest.raises(frames.FileFormatError, match="delete the period"):
        load("visualizing_collisions_tutorial.launch")
