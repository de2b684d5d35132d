import os
import subprocess
import sys

import pytest

import frames
from frames import FileFormatError, FramesWarning
from tests.formats.support import LIMIT, SAMPLES, codes, joint, refused, xacro
from tests.support import close, load_quietly

pytest.importorskip("xacro")


def shifted(x):
    return joint(kind="fixed", inside=f'<origin xyz="{x} 0 0"/>')


def test_real_r2d2_equals_the_xacro_commands_output(data, tmp_path):
    path = data / "xacro/tutorial_r2d2/08-macroed.urdf.xacro"
    command = [sys.executable, "-c", "import xacro; xacro.main()", path, "-o", tmp_path / "plain.urdf"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONUTF8": "1"})
    assert frames.load(path) == frames.load(tmp_path / "plain.urdf")


def test_real_rrbot_finds_its_two_packages(data):
    path = data / "xacro/rrbot/ros2_control_demo_example_1/urdf/rrbot.urdf.xacro"
    graph = frames.load(path, arguments={"prefix": "left_"})
    # Its properties: heights 2 and 1, width 0.1, axles 0.05 from each end, and the tool 1 beyond the last.
    close(graph.transform("world", "left_tool_link").translation, [0, 0.2, 2 - 0.05 + 1 - 0.1 + 1])


def test_real_curiosity(data):
    graph = frames.load(next(data.glob("xacro/curiosity/**/curiosity_mars_rover.xacro")))
    wheels = [name for name in graph.joints if "wheel" in name]
    assert len(wheels) == 6
    assert all(graph.path("base_footprint", name) for name in graph.frames)


def test_macros_and_properties(write):
    graph = frames.load(write("arm.xacro", SAMPLES["arm.xacro"]))
    close(graph.transform("a", "épaule").translation, [0.5, 0, 1])


def test_arguments_do_not_outlast_their_call(write, cli):
    path = write("r.xacro", xacro('<xacro:arg name="reach" default="1"/>', shifted("$(arg reach)")))
    assert frames.load(path, arguments={"reach": 2.5}).edges[0].translation[0] == 2.5
    assert frames.load(path).edges[0].translation[0] == 1
    assert "7.000" in cli("lookup", path, "--arg", "reach=7", "--target", "a", "--source", "b").out
    with pytest.warns(FramesWarning, match="'rech' was given, but the file never mentions it"):
        frames.load(path, arguments={"rech": 2})


def test_ways_to_find_a_package(write, tmp_path, monkeypatch):
    text = xacro('<xacro:include filename="$(find parts)/part.xacro"/>')
    path, part = (
        write("here/robot/urdf/r.xacro", text),
        write("far/share/parts/part.xacro", xacro(shifted(1), links="")),
    )
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"):
        monkeypatch.delenv(variable, raising=False)
    refused(path, 3, "needs the package 'parts'")
    assert frames.load(path, packages={"parts": part.parent}).edges[0].translation[0] == 1
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "far"))
    assert frames.load(path).edges[0].translation[0] == 1
    write("here/parts/part.xacro", xacro(shifted(2), links="").encode("utf-16"))
    assert frames.load(path).edges[0].translation[0] == 2


def test_optional_include_and_meshes_need_no_package(write):
    text = xacro(
        '<xacro:include filename="$(find nowhere)/x.xacro" optional="true"/>',
        '<link name="b"><visual><mesh filename="$(find nowhere)/b.stl"/></visual></link>',
        shifted(1),
        links="a",
    )
    assert list(frames.load(write("r.xacro", text)).frames) == ["a", "b"]


@pytest.mark.parametrize(
    ("parts", "line", "words"),
    [
        ([shifted("${reach}")], 3, "'reach' is not defined"),
        (["", shifted("${1/0}")], 4, "division by zero"),
        ([shifted("$(arg x)")], 3, "Undefined substitution argument x"),
        (["", "<xacro:arm/>"], 4, "unknown macro name"),
        (['<xacro:macro name="m" params="p"/>', "<xacro:m/>"], 4, "Undefined parameters"),
        (
            ['<xacro:macro name="m">', shifted("${q}"), "</xacro:macro>", "<xacro:m/>"],
            4,
            "'q' is not defined",
        ),
        (['<xacro:macro name="m"><xacro:m/></xacro:macro>', "<xacro:m/>"], 3, "never end"),
        (['<xacro:include filename="absent.xacro"/>'], 3, "absent.xacro"),
        (['<xacro:if value="perhaps"/>'], 3, "not a boolean"),
        (["<link>"], 4, "not well-formed"),
        (["<other:tag/>"], 3, "unbound prefix"),
        ([shifted("${1} 2")], 3, "3 numbers"),
    ],
)
def test_errors_have_their_line(write, parts, line, words):
    refused(write("r.xacro", xacro(*parts)), line, words)


def test_faults_in_an_included_macro_name_that_file(write):
    path = write("r.xacro", xacro('<xacro:include filename="part.xacro"/>', '<xacro:m x="1"/>'))
    for body, words in ((shifted("${y}"), "'y' is not defined"), (shifted("${x} 2"), "3 numbers")):
        part = write(
            "part.xacro", xacro('<xacro:macro name="m" params="x">', "", body, "</xacro:macro>", links="")
        )
        with pytest.raises(FileFormatError, match=words) as caught:
            frames.load(path)
        assert caught.value.location == f"{part}:5"
    write(
        "part.xacro", xacro('<xacro:macro name="m" params="x">', joint(inside=""), "</xacro:macro>", links="")
    )
    assert [finding.location for finding in load_quietly(path).findings] == [f"{part}:4"]


def test_messages_become_a_finding(write, capsys):
    graph = frames.load(write("r.xacro", xacro("${xacro.warning('old gripper')}", joint(inside=LIMIT))))
    assert codes(graph) == ["xacro-message"]
    assert "old gripper" in graph.findings[0].message
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["r.urdf", "r.xml", "r", "r.xacro.urdf", "r.yaml"])
def test_xacro_runs_only_if_named_or_flagged(write, monkeypatch, name):
    import xacro as package

    path = write(name, xacro(shifted("${1 + 1}")))
    with monkeypatch.context() as patch:
        patch.setattr(package, "process_file", lambda *_, **__: pytest.fail("xacro was run"))
        refused(path, 3, "this is xacro")
        refused(write("named.xacro", path.read_text()), 3, "this is xacro", format="urdf")
    assert frames.load(path, format="xacro").edges[0].translation[0] == 2


def test_the_package_is_left_as_it_was(write):
    import xacro as package

    before = package.parse
    refused(write("r.xacro", xacro("<xacro:arm/>")), 3, "unknown macro")
    assert package.parse is before
