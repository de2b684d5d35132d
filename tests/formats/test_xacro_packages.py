"""Where xacro's includes come from, and that none goes missing in silence."""

import pytest

import frames
from tests.formats.support import codes, joint, refused, xacro
from tests.support import load_quietly

pytest.importorskip("xacro")


@pytest.fixture(autouse=True)
def no_ros(monkeypatch):
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH", "CMAKE_PREFIX_PATH"):
        monkeypatch.delenv(variable, raising=False)


def shifted(x):
    return joint(kind="fixed", inside=f'<origin xyz="{x} 0 0"/>')


def reach(graph):
    return graph.transform("a", "b").translation[0]


@pytest.fixture
def package(write):
    """Write a package whose part reaches `x`, and give its robot, which takes the part from `needs`."""

    def make(folder, name, x, needs="bot"):
        if name:
            write(
                f"{folder}/package.xml", f"<package><!-- <name>old</name> --><name>\n{name}</name></package>"
            )
        write(f"{folder}/urdf/part.xacro", xacro(shifted(x), links=""))
        return write(
            f"{folder}/urdf/r.xacro", xacro(f'<xacro:include filename="$(find {needs})/urdf/part.xacro"/>')
        )

    return make


def test_each_checkout_finds_itself(package, write, cli, monkeypatch):
    paths = [package(folder, "bot", x) for x, folder in enumerate(["bot", "bot_new", "bot-main"])]
    write("bot/bot/__init__.py", "")
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(paths[0].parents[1]))
    assert [reach(frames.load(path)) for path in paths] == [0, 1, 2]
    assert "no differences" not in cli("diff", *paths[:2]).out
    monkeypatch.chdir(paths[0].parent)
    assert reach(frames.load("../../bot_new/urdf/r.xacro")) == 1


def test_link_to_a_file_finds_its_package(package, tmp_path):
    (tmp_path / "link.xacro").symlink_to(package("deep/clone", "bot", 3))
    assert reach(frames.load(tmp_path / "link.xacro")) == 3


def test_workspace_is_searched_by_manifest(package, write):
    path = package("ws/src/robots/app", "app", 0)
    package("ws/src/robots/bot", "another", 1)
    package("ws/src/a/bot", "bot", 2)
    write("ws/src/a/COLCON_IGNORE", "")
    package("ws/src/.trash/bot", "bot", 3)
    package("ws/src/vendor/deep/bot-main", "bot", 4)
    assert (reach(graph := frames.load(path)), codes(graph)) == (4, [])
    package("ws/src/vendor/deep/copy", "bot", 5)
    assert codes(load_quietly(path)) == ["xacro-package"]


@pytest.mark.parametrize("root", ["far", "far/group/clone"])
def test_ros_package_path_beats_a_bare_folder(package, tmp_path, monkeypatch, root):
    path = package("here/app", "app", 0)
    package("here/bot", None, 1)
    package("far/group/clone", "bot", 2)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / root))
    assert reach(frames.load(path)) == 2


def test_copy_without_a_manifest_is_warned_of(package):
    assert reach(frames.load(package("bot", None, 1))) == 1
    with pytest.warns(frames.FramesWarning, match="may be another copy"):
        frames.load(package("bot_new", None, 2))


def test_includes_that_add_nothing(write):
    def including(attributes):
        return write("r.xacro", xacro(f"<xacro:include {attributes}/>", shifted(1)))

    refused(including('filename="$(find absent)/*.xacro"'), 3, "needs the package 'absent'")
    with pytest.warns(frames.FramesWarning, match=r"r.xacro:3: .* no file matches parts/\*.xacro"):
        frames.load(including('filename="parts/*.xacro"'))
    for name in ("*", "x"):
        graph = frames.load(including(f'filename="$(find absent)/{name}.xacro" optional="true"'))
        assert [f.severity for f in graph.findings if f.code == "xacro-include"] == ["info"]


@pytest.mark.parametrize("defined", ["", "xacro:"])
def test_macros_without_the_prefix(write, defined):
    text = xacro(
        f'<{defined}property name="k" value="2"/>',
        f'<{defined}macro name="limb" params="x"><link name="b"/>{shifted("${k * x}")}</{defined}macro>',
        f'<{defined}macro name="arm"><limb x="3"/></{defined}macro>',
        "<arm/>",
        links="a",
    )
    with pytest.warns(frames.FramesWarning, match="is read as <xacro:"):
        assert reach(frames.load(write("r.xacro", text))) == 6


def test_tags_that_only_share_a_macros_name_stay(write):
    text = xacro(
        '<xacro:macro name="sensor"><sensor/><gazebo><sensor/><property name="p"/></gazebo></xacro:macro>',
        f'<xacro:macro name="joint">{shifted(1)}</xacro:macro>',
        "<xacro:sensor/><xacro:joint/>",
    )
    assert (reach(graph := frames.load(write("r.xacro", text))), codes(graph)) == (1, [])


def test_arguments_as_xacro_takes_them(write, cli):
    path = write("r.xacro", xacro(shifted("$(arg x)")))
    refused(path, 3, "--arg x=VALUE")
    for given in (["--arg", "x:=7"], ["x:=7"]):
        assert "7.000" in cli("lookup", path, *given, "--target", "a", "--source", "b").out
    assert "given twice" in cli("tree", path, "x:=1", "--arg", "x=2").err
