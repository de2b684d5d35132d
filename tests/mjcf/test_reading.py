"""Names, findings, refusals and limits."""

import numpy as np
import pytest

import frames
from frames import FileFormatError, Mimic
from frames.formats.mjcf import bodies
from frames.graph.graph import view_of
from tests.mjcf.reference import BALL, codes, model, read
from tests.support import close, load_quietly

ARM = '<body name="b"><joint name="i"/><joint name="j" type="slide"/><joint name="k"/></body>'


def tied(equalities, head="", body=ARM):
    return model(body, head, f"<equality>{equalities}</equality>")


def test_names():
    inside = '<joint/><joint name="j"/><site name="a"/><camera name="a"/><site/><site name="site:a"/><body/>'
    graph = read(model(f'<body name="a">{inside}</body>').replace("<mujoco>", '<mujoco model="m">'))
    expected = {"world", "a", "joint:joint#0", "site:a_", "camera:a", "site#1", "site:a", "body#2"}
    assert (graph.name, set(graph.frames), list(graph.joints)) == ("m", expected, ["joint#0", "j"])
    assert graph.frames["camera:a"].axes == "RUB"


def test_the_written_pose_holds_at_ref():
    graph = read(
        model('<body name="b" pos="0 0 1"><joint name="j" ref="90" pos="1 0 0" range="0 180"/></body>')
    )
    assert graph.frames["b"].metadata == {"joint_ref": np.pi / 2} and graph.joints["j"].limits == (0, np.pi)
    close(graph.transform("world", "b", joints={"j": np.pi / 2}).translation, [0, 0, 1])
    close(graph.transform("world", "b", joints={"j": 0}).translation, [1, 1, 1])


def test_it_is_told_by_content(write):
    text = '<?xml version="1.0"?>\n<!-- <robot> -- -->\n' + model(ARM)
    assert frames.load(write("model.urdf", text.encode("utf-16"))) == read(text)
    urdf = '<robot name="r"><mujoco><compiler angle="degree"/></mujoco><link name="base"/></robot>'
    assert list(frames.load(write("model.xml", urdf)).frames) == ["base"]
    with pytest.raises(FileFormatError, match="not <robot>"):
        frames.loads(urdf, format="mjcf")


def test_an_old_name_for_the_top_class():
    graph = read(model('<site name="s" class="top"/>', '<default class="top"><site pos="1 2 3"/></default>'))
    close(graph.transform("world", "s").translation, [1, 2, 3])


def test_a_joint_in_two_equalities_leads_the_second():
    graph = read(tied('<joint joint1="i" joint2="j"/><joint joint1="i" joint2="k" polycoef="1 2"/>'))
    assert [joint.mimic for joint in graph.joints.values()] == [Mimic("j"), None, Mimic("i", 0.5, -0.5)]


@pytest.mark.parametrize(
    ("attribute", "head"),
    [
        ('active="false"', ""),
        ("", '<default><equality active="false"/></default>'),
        ("", '<option><flag equality="disable"/></option>'),
    ],
)
def test_inactive_equalities(attribute, head):
    graph = read(tied(f'<joint joint1="i" joint2="j" {attribute}/><weld body1="b" {attribute}/>', head))
    assert not (graph.joints["i"].mimic or graph.redundant_edges or graph.findings)


def test_sensors_and_shapes_come_along():
    head = '<compiler meshdir="m" strippath="true"/><asset><mesh file="x/a.stl"/></asset>'
    geoms = '<geom mesh="a" type="mesh" group="3"/><geom size="1" contype="0" conaffinity="0" group="3"/>'
    sensors = '<sensor><gyro site="i"/><accelerometer site="i"/><rangefinder site="r"/></sensor>'
    body = f'{geoms}<geom type="plane"/><site name="i"/><site name="r"/><camera name="c"/>'
    found = view_of(read(model(body, head, sensors))).bodies
    assert [found[name].sensors for name in "irc"] == [("imu",), ("ray",), ("camera",)]
    assert [(s.visual, s.file) for s in found["world"].solids] == [(False, "file://m/a.stl"), (True, "")]


def hinge(attributes, head=""):
    return model(f'<body><joint name="j" {attributes}/></body>', head)


@pytest.mark.parametrize(
    ("text", "code", "severity", "words"),
    [
        (model('<composite type="cable"/>'), "mjcf-generated", "warning", "<composite>"),
        (model('<flexcomp name="f"/>'), "mjcf-generated", "warning", "<flexcomp>"),
        (
            model('<replicate count="3"><camera mode="track"/></replicate>'),
            "mjcf-camera-mode",
            "info",
            "follows",
        ),
        (model('<camera mode="targetbody" target="world"/>'), "mjcf-camera-mode", "info", "look at"),
        (model('<body mocap="true"/>'), "mjcf-mocap", "info", "mocap"),
        (
            model('<body><freejoint align="true"/><geom size="1" pos="1 0 0"/></body>'),
            "mjcf-aligned",
            "info",
            "inertial",
        ),
        (model('<body colour="red"/>'), "mjcf-ignored", "warning", "colour"),
        (model('<replicate count="1" pos="1 0 0"/>'), "mjcf-ignored", "warning", "pos"),
        (model('<body name="a&b="pos="1 0 0"/>'), "xml-malformed", "warning", "space"),
        (
            model('<body><freejoint align="true"/><body/></body>', '<compiler fusestatic="true"/>'),
            "mjcf-aligned",
            "warning",
            "stays",
        ),
        (model("<marker/>"), "mjcf-ignored", "warning", "<marker>"),
        (model('<geom size="a"/>'), "mjcf-shape", "warning", "size"),
        (model('<geom type="box" size="1"/>'), "mjcf-shape", "warning", "suits a box"),
        (model('<geom type="mesh" mesh="m"/>'), "mjcf-shape", "warning", "mesh 'm'"),
        (
            model("<body><body><freejoint/></body></body>"),
            "mjcf-nested-free",
            "warning",
            "child of the world",
        ),
        (hinge('range="50 10"'), "limits-inverted", "warning", "above"),
        (hinge('range="50"'), "limits-unreadable", "warning", "2 numbers"),
        (hinge('limited="true"'), "limits-missing", "warning", "no range"),
        (hinge('range="10 50"', '<compiler autolimits="false"/>'), "limits-missing", "warning", "autolimits"),
        (hinge('range="-1.57 1.57"'), "radians-as-degrees", "warning", "1.57"),
        (tied('<joint joint1="i" joint2="j" polycoef="0 1 2"/>'), "mjcf-equality", "info", "not linear"),
        (tied('<joint joint1="i" polycoef="2"/>'), "mjcf-equality", "info", "holds 'i' at 2"),
        (tied('<tendon tendon1="t"/>'), "mjcf-equality", "info", "not read"),
        (tied('<joint joint1="i" joint2="x"/>'), "mjcf-equality", "warning", "no joint 'x'"),
        (tied('<joint joint2="i"/>'), "mjcf-equality", "warning", "needs a joint1"),
        (
            tied('<joint joint1="i" joint2="j"/><joint joint1="j" joint2="i"/>'),
            "mjcf-equality",
            "warning",
            "already",
        ),
        (tied('<connect body1="b"/>'), "mjcf-equality", "warning", "anchor"),
        (tied('<weld body1="b" body2="b"/>'), "mjcf-equality", "warning", "itself"),
    ],
)
def test_findings(text, code, severity, words):
    (finding,) = read(text).findings
    assert (finding.code, finding.severity) == (code, severity) and words in finding.message
    assert finding.location in ("<text>:2", "<text>:3")


def test_a_weld_to_a_mocap_body_is_no_loop():
    graph = read(tied('<weld body1="m" body2="b"/>', body=ARM + '<body name="m" mocap="true"/>'))
    assert codes(graph) == ["mjcf-mocap", "mjcf-equality"] and not graph.redundant_edges


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (model("", '<compiler coordinate="global"/>'), 1, "coordinate"),
        (model("", '<compiler angle="radians"/>', "<compiler/>"), 1, "none of degree, radian"),
        (model("", '<compiler eulerseq="rpy"/>'), 1, "three of"),
        (model("", '<compiler angel="radian"/>'), 1, "Did you mean angle"),
        (model("", '<complier angle="radian"/>'), 1, "Did you mean compiler"),
        (model("", '<default><default class="a"/><default class="a"/></default>'), 1, "defined again"),
        (model("", "<default><default/></default>"), 1, "no class"),
        (
            model("", '<default><defualt class="a"/><jiont axis="1 0 0"/></default>'),
            1,
            "Did you mean default",
        ),
        (model("<site/>", '<default><site pos="1 2"/></default>'), 1, "by its class, has pos"),
        (model("", "<body/>"), 1, "bodies go in <worldbody>"),
        ("<mujocoinclude><body/></mujocoinclude>", 1, "part of an MJCF model"),
        ("<mujoco><body/></mujoco>", 1, "part of an MJCF model"),
        (model("<body>"), 2, "not well-formed"),
        (model('body name="a"/>'), 2, "'<' is missing"),
        (model('<body pos="1,2,3"/>'), 2, "3 numbers"),
        (model('<body pos="nan 0 0"/>'), 2, "3 numbers"),
        (model('<body pos="1e400 0 0"/>'), 2, "3 numbers"),
        (model('<body xyz="1 2 3"/>'), 2, "Did you mean pos"),
        (model('<body eular="1 2 3"/>'), 2, "Did you mean euler"),
        (model("<Body/>"), 2, "Did you mean body"),
        (model('<body quat="1 0 0 0" euler="0 0 0"/>'), 2, "both quat and euler"),
        (model('<body quat="0 0 0 0"/>'), 2, "no direction"),
        (model('<body xyaxes="1 0 0 2 0 0"/>'), 2, "no direction"),
        (model('<site pos="1 0 0" fromto="0 0 0 1 1 1"/>'), 2, "both pos and fromto"),
        (model('<body childclass="c"/>'), 2, "no <default> defines"),
        (model('<site class="c"/>'), 2, "no <default> defines"),
        (model('<body name="world"/>'), 2, "second body called 'world'"),
        (model('<site name="s"/><site name="s"/>'), 2, "second site"),
        (model('<body><joint name="j"/><joint name="j"/></body>'), 2, "second joint"),
        (model("<geom><body/></geom>"), 2, "cannot hold a body"),
        (model("<joint/>"), 2, "world cannot move"),
        (hinge('axis="0 0 0"'), 2, "no direction"),
        (hinge('type="revolute"'), 2, "none of hinge"),
        (model("<body><freejoint/><joint/></body>"), 2, "only joint"),
        (model("<body><joint/><body><freejoint/></body></body>"), 2, "only joint"),
        (model('<camera mode="follow"/>'), 2, "none of fixed"),
        (model("<replicate/>"), 2, "needs a count"),
        (model('<replicate count="1.5"/>'), 2, "whole number"),
        (model('<body><replicate count="2"><joint/></replicate></body>'), 2, "outside any body"),
        (model('<attach prefix="p"/>'), 2, "must name"),
        (model('<attach model="m" prefix="p"/>'), 2, "not among the assets"),
        (model('<attach body="b" prefix="p"/>'), 2, "nothing before it"),
        (model("<include/>"), 2, "names no file"),
        (model('<include file="a.xml"/>'), 2, "text has no folder"),
        (model('<include file="a.xml"><site/></include>'), 2, "cannot hold"),
        (model('<replicate count="1e12"/>'), 2, "200,000 elements"),
        (model('<replicate count="100">' * 3 + "<site/>" + "</replicate>" * 3), 2, "200,000 elements"),
        (
            model(f'<replicate count="2" sep="{"-" * 1000}"><site name="s"/></replicate>'),
            2,
            "1,000 characters",
        ),
        (model("<body>" * 300 + "</body>" * 300), 2, "200 deep"),
        ('<!DOCTYPE mujoco [<!ENTITY a "b">]><mujoco/>', 1, "entities"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_refusals(text, line, words):
    with pytest.raises(FileFormatError, match=words) as caught:
        frames.loads(text, format="mjcf")
    assert caught.value.line == line


def test_too_many_joints(monkeypatch):
    monkeypatch.setattr(bodies, "MOST_JOINTS", 2)
    with pytest.raises(FileFormatError, match="more than 2 joints"):
        read(model(ARM))


@pytest.mark.parametrize("tag", ["body", "frame", 'replicate count="1"'])
def test_the_deepest_model_loads(tag):
    text = model(f"<{tag}>" * 197 + '<site name="s" pos="1 2 3"/>' + f"</{tag.split()[0]}>" * 197)
    graph = read(text)
    close(graph.transform("world", list(graph.frames)[-1]).translation, [1, 2, 3])


def test_errors_findings_and_edges_name_the_included_file(write):
    main = write("main.xml", model('<include file="parts\\a.xml"/>'))
    part = write("parts/a.xml", '<mujocoinclude>\n\n\n<body name="b" mocap="true"/></mujocoinclude>')
    graph = load_quietly(main)
    assert graph.findings[0].location == view_of(graph).location("b") == f"{part}:4"
    for broken in ('<body pos="1"/>', "<body"):
        write("parts/a.xml", f"<mujocoinclude>\n\n\n{broken}</mujocoinclude>")
        with pytest.raises(FileFormatError) as caught:
            frames.load(main)
        assert (str(caught.value.path), caught.value.line) == (str(part), 4)


def attaching(file, count=1, body=""):
    copies = "".join(f'<attach model="m" prefix="{k}" {body}/>' for k in range(count))
    return model(copies, f'<asset><model name="m" file="{file}"/></asset>')


def including(file, count=1):
    return "<mujoco>" + f'<include file="{file}"/>' * count + "</mujoco>"


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ([including("1.xml"), including("0.xml")], "cycle of files: 0.xml - 1.xml - 0.xml"),
        ([attaching("1.xml"), attaching("1.xml")], "cycle of files: 1.xml - 1.xml"),
        ([including("none.xml")], "there is no file"),
        ([including(".")], "there is no file"),
        ([including("1.xml"), "<robot/>"], "no MJCF"),
        ([attaching("1.xml"), "<robot/>"], "no MJCF"),
        ([attaching("1.xml", body='body="x"'), model("")], "'m' lacks"),
        (
            [*(including(f"{k}.xml", 10) for k in (1, 2)), f"<mujoco>{'<size/>' * 30}</mujoco>"],
            "2,000 elements",
        ),
        ([attaching("1.xml", 30), attaching("2.xml", 100), model("<site/>")], "2,000 elements"),
        ([*(including(f"{k}.xml") for k in range(1, 250)), model("")], "200 deep"),
        ([*(attaching(f"{k}.xml") for k in range(1, 250)), model("")], "200 deep"),
    ],
)
def test_refusals_of_several_files(files, words, write, monkeypatch):
    monkeypatch.setattr("frames.formats.mjcf.files.MOST_ELEMENTS", 2000)
    paths = [write(f"{k}.xml", text) for k, text in enumerate(files)]
    with pytest.raises(FileFormatError, match=words):
        frames.load(paths[0])


def test_the_model_that_mujoco_refuses_and_the_one_with_a_composite(data):
    with pytest.raises(FileFormatError, match="global"):
        frames.load(next(data.glob("mjcf/**/walker2d.xml")))
    assert "mjcf-generated" in codes(load_quietly(next(data.glob("mjcf/**/cable.xml"))))


@pytest.mark.parametrize("suffix", ["urdf", "yaml"])
def test_converting_keeps_the_poses(suffix, write, cli, rng):
    joints = (
        '<joint name="a" pos="1 2 3" ref="20"/><joint name="b" type="slide"/><joint type="ball" pos="0 1 0"/>'
    )
    body = f'<body name="n" euler="10 20 30">{joints}{BALL}<camera pos="1 0 0" euler="3 4 5"/></body>'
    path = write("model.xml", tied('<joint joint1="b" joint2="a" polycoef="1 2"/>', body=body))
    assert cli("convert", path, "-o", path.with_suffix(f".{suffix}")).status == 0
    values = {"a": 0.7, "joint#2": rng.normal(size=3)}
    poses = [
        load_quietly(each).transform("world", "camera#0", joints=values).as_matrix()
        for each in (path, path.with_suffix(f".{suffix}"))
    ]
    close(*poses)
