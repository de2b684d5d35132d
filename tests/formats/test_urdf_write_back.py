"""A graph from a URDF is saved as that document."""

import codecs
import contextlib
import difflib
import pickle
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import frames
from frames import FrameGraph, FramesWarning, Joint, Mimic, Rotation, Transform
from frames.edges.joint import changed_joint
from tests.formats.support import LIMIT, ORIGIN, REFUSED, SAMPLES, joint, robot, xacro
from tests.formats.test_urdf_write import same_poses, save_quietly
from tests.support import close, load_quietly, random_transform, real_files

TEXT = """\
<?xml version="1.0"?>
<!-- café: <joint name="old"><origin xyz="9 9 9"/></joint> -->
<robot name="r">
\t<material name="red"><color rgba="1 0 0 1"/></material>
\t<link name="base"><visual><origin xyz="1 1 1"/><geometry><mesh filename="a>b.stl"/></geometry></visual></link>
\t<link name="arm"/>
\t<link name="cam"/>
\t<link name="tip"/>
\t<joint type='revolute' name='pan'>
\t\t<origin rpy='0.0 2.0 3.1416' xyz = '0.10  -0.20 3e-1'/> <!-- by tape -->
\t\t<parent link="base"/><child link="arm"/>
\t\t<limit effort="30" lower="-1.0" upper="2.0" velocity="4"/>
\t</joint>
\t<joint name="mount" type="fixed">
\t\t<parent link="base"/>
\t\t<child link="cam"/>
\t</joint>
\t<joint name="slide" type="prismatic">
\t\t<parent link="arm"/><child link="tip"/>
\t\t<axis xyz="0 0 1.0"/>
\t\t<limit effort="5" lower="0" upper="1" velocity="6"/>
\t\t<mimic joint="pan"/>
\t</joint>
\t<transmission name="t"><joint name="pan"/></transmission>
\t<gazebo reference="cam"><plugin><![CDATA[<joint>]]></plugin></gazebo>
</robot>
"""


def changed_lines(old, new):
    lines = difflib.unified_diff(old.splitlines(), new.splitlines(), n=0)
    return [line for line in list(lines)[2:] if not line.startswith("@@")]


def pinocchio_agrees(graph, path, rng):
    pin = pytest.importorskip("pinocchio")
    model = pin.buildModelFromUrdf(str(path))
    values = {name: rng.uniform(-1, 1) for name, each in graph.joints.items() if not each.mimic}

    def value(name):
        mimic = graph.joints[name].mimic
        return mimic.multiplier * value(mimic.leader) + mimic.offset if mimic else values[name]

    q = []
    for name, each in list(zip(model.names, model.joints, strict=True))[1:]:
        q += [value(name)] if each.nq == 1 else [np.cos(value(name)), np.sin(value(name))]
    pin.framesForwardKinematics(model, state := model.createData(), np.array(q))
    first = next(iter(graph.frames))
    for name, pose in graph.transforms(first, joints=values).items():
        base, link = (state.oMf[model.getFrameId(n, pin.BODY)] for n in (first, name))
        close(pose.as_matrix(), base.actInv(link).homogeneous)


@pytest.fixture
def graph():
    return frames.loads(TEXT)


@pytest.fixture
def written(tmp_path, rng):
    """Saves a graph, has both readers confirm its poses, and gives the text."""

    def written(graph, warning=None, pinocchio=True):
        with pytest.warns(FramesWarning, match=warning) if warning else contextlib.nullcontext():
            frames.save(graph, path := tmp_path / "out.urdf")
        same_poses(graph, load_quietly(path), rng)
        if pinocchio:
            pinocchio_agrees(graph, path, rng)
        return path.read_text(encoding="utf-8")

    return written


@pytest.mark.parametrize("name", [n for n in real_files("urdf/*.urdf") if Path(n).stem not in REFUSED])
def test_a_real_file_keeps_its_bytes_and_takes_every_change(data, name, tmp_path, rng):
    graph = load_quietly(data / name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frames.save(graph, path := tmp_path / "copy.urdf")
    assert path.read_bytes() == (data / name).read_bytes()
    for edge in graph.edges[-3:]:
        pose = random_transform(rng, edge.target, edge.source)
        graph.replace(changed_joint(edge, origin=pose) if isinstance(edge, Joint) else pose)
    for old, new in zip(graph.edges, load_quietly(save_quietly(graph, path)).edges, strict=True):
        assert old.isclose(new, atol=1e-13)


@pytest.mark.parametrize("name", ["panda", "baxter", "go2"])
def test_pinocchio_reads_a_real_file_with_an_overlay(data, name, tmp_path, rng):
    edges = load_quietly(source := data / "urdf" / f"{name}.urdf").edges[::3]
    graph = load_quietly(source, overlay=FrameGraph(random_transform(rng, e.source, e.target) for e in edges))
    pinocchio_agrees(graph, save_quietly(graph, tmp_path / "new.urdf"), rng)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding", "declared"),
    [
        (b"", "utf-8", ""),
        (codecs.BOM_UTF8, "utf-8", ""),
        (codecs.BOM_UTF16_BE, "utf-16-be", ""),
        (codecs.BOM_UTF32_LE, "utf-32-le", ""),
        (b"", "utf-16-le", ""),
        (b"", "cp1252", ""),
        (b"", "latin-1", ' encoding="ISO-8859-1"'),
    ],
)
def test_encoding_and_line_ends_stay(tmp_path, mark, encoding, declared, newline):
    def encoded(text):
        text = text.replace("?>", f"{declared}?>").replace("é", "é€" if encoding == "cp1252" else "é")
        return mark + text.replace("\n", newline).encode(encoding, "xmlcharrefreplace")

    (path := tmp_path / "r.urdf").write_bytes(encoded(TEXT))
    graph = load_quietly(path)
    assert save_quietly(graph, path).read_bytes() == encoded(TEXT)
    graph.add(Transform("cam", "глаз"))
    parts = '<parent link="cam"/>', '<child link="глаз"/>', '<origin xyz="0 0 0" rpy="0 0 0"/>'
    added = '\t<link name="глаз"/>\n\t<joint name="cam_to_глаз" type="fixed">\n'
    added += "".join(f"\t\t{part}\n" for part in parts) + "\t</joint>\n</robot>"
    assert save_quietly(graph, path).read_bytes() == encoded(TEXT.replace("</robot>", added))


def test_copies_and_merges_keep_the_document(tmp_path):
    graph, merged = frames.loads(text := TEXT.replace("\n", "\r\n")), FrameGraph()
    merged.merge(graph)
    merged.merge(graph)
    for other in (graph, graph.copy(), pickle.loads(pickle.dumps(graph)), merged):
        assert save_quietly(other, tmp_path / "r.urdf").read_bytes() == text.encode()


PAN = {"rotation": Rotation.from_rpy([0, 2, 3.1416]), "translation": [0.1, -0.2, 0.3]}


@pytest.mark.parametrize(
    ("name", "changes", "old", "new"),
    [
        (
            "pan",
            {"origin": Transform("base", "arm", **PAN | {"translation": [0.1, 0.5, 0.3]})},
            "-0.20",
            "0.5",
        ),
        ("pan", {"limits": (-1, 2.5)}, 'upper="2.0"', 'upper="2.5"'),
        ("pan", {"axis": [0, 1, 0]}, 'velocity="4"/>\n', 'velocity="4"/>\n\t\t<axis xyz="0 1 0"/>\n'),
        ("pan", {"kind": "prismatic"}, "'revolute'", "'prismatic'"),
        ("slide", {"axis": [0, 0, -1]}, "0 0 1.0", "0 0 -1"),
        ("slide", {"mimic": None}, '\t\t<mimic joint="pan"/>\n', ""),
        ("slide", {"mimic": Mimic("pan", -2)}, '<mimic joint="pan"', '<mimic joint="pan" multiplier="-2"'),
        ("slide", {"name": "a&b"}, '"slide"', '"a&amp;b"'),
    ],
)
def test_only_what_changed_is_rewritten(graph, written, name, changes, old, new):
    graph.replace(changed_joint(graph.joints[name], **changes))
    assert written(graph) == TEXT.replace(old, new)


def test_angles_that_did_not_change_keep_their_spelling(graph, written):
    origin = Transform("base", "arm", **PAN | {"rotation": Rotation.from_rpy([0.25, 2, 3.1416])})
    graph.replace(changed_joint(graph.joints["pan"], origin=origin))
    assert written(graph) == TEXT.replace("0.0 2.0", "0.25 2.0")


def test_an_edge_given_from_its_other_end(graph, written):
    graph.replace(Transform("cam", "base", translation=[1, 0, 0]))
    assert changed_lines(TEXT, written(graph)) == ['+\t\t<origin xyz="-1 0 0" rpy="0 0 0"/>']


def test_joint_types(graph, written):
    graph.replace(changed_joint(graph.joints["pan"], limits=None))
    graph.replace(Transform("arm", "tip"))
    graph.replace(Joint("tilt", "revolute", Transform("base", "cam"), [1, 0, 0], (0, 1)))
    joints = ElementTree.fromstring(written(graph, "limits of tilt are placeholders")).findall("joint")
    assert [each.get("type") for each in joints] == ["continuous", "revolute", "fixed"]
    assert joints[0].find("limit").attrib == {"effort": "30", "velocity": "4"}
    assert joints[2].find("mimic") is None


def test_added_removed_and_moved_frames(graph, written, rng):
    graph.add(random_transform(rng, "imu", "cam"))
    graph.disconnect("arm", "tip")
    graph.add(Joint("slide", "prismatic", random_transform(rng, "cam", "tip"), [1, 2, 3], (0, 1)))
    slide = ElementTree.fromstring(written(graph)).find("joint[@name='slide']")
    assert (slide.find("parent").get("link"), slide.find("limit").get("effort")) == ("cam", "5")
    (graph := frames.loads(TEXT)).remove("cam")
    assert [line[0] for line in changed_lines(TEXT, written(graph, "still name cam"))] == ["-"] * 5


def test_a_joint_that_needs_another_link(graph, written):
    graph.replace(changed_joint(graph.joints["pan"], anchor=[0, 0.1, 0.2]))
    assert 'effort="30"' in written(graph, "arm_axis are added")


def test_two_robots_with_prefixes(graph, written, rng):
    cell = FrameGraph([random_transform(rng, "table", f"{side}base") for side in ("l_", "r_")], name="cell")
    for side in ("l_", "r_"):
        cell.merge(graph, prefix=side)
    root = ElementTree.fromstring(written(cell))
    assert (root.get("name"), len(root.findall("material")), len(root.findall("link/visual"))) == (
        "cell",
        1,
        2,
    )
    assert [each.get("reference") for each in root.findall("gazebo")] == ["l_cam", "r_cam"]
    assert [each.get("name") for each in root.findall("transmission/joint")] == ["l_pan", "r_pan"]
    assert [each.get("joint") for each in root.findall("joint/mimic")] == ["l_pan", "r_pan"]


def test_two_documents_that_share_a_link(graph, written):
    hand = robot(
        joint("mount", "fixed", "tip", "hand", ORIGIN),
        '<link name="tip"><!-- x --><a/></link>',
        links=["hand"],
    )
    graph.merge(frames.loads(f"<!-- licence -->{hand}"))
    root = ElementTree.fromstring(text := written(graph))
    assert "<!-- licence -->" in text
    assert [len(link) for link in root.findall("link[@name='tip']")] == [1]
    assert [each.get("name") for each in root.findall("joint")] == ["pan", "mount", "slide", "mount_"]


@pytest.mark.parametrize(("version", "key"), [("1.0", "rpy"), ("1.1", "quat_xyzw")])
def test_quaternions(write, written, rng, version, key):
    text = robot(joint(kind="fixed", inside='<origin quat_xyzw="0.1 0.7 0.1 0.7"/>'))
    graph = load_quietly(write("r.urdf", text.replace("<robot", f'<robot version="{version}"')))
    graph.replace(random_transform(rng, "a", "b"))
    origin = ElementTree.fromstring(written(graph, pinocchio=key == "rpy")).find("joint/origin")
    assert set(origin.attrib) == {key, "xyz"}


def test_repeats_commas_and_dead_mimics(write, written, rng):
    twice = joint(inside='<origin xyz="1, 2, 3.0"/><origin xyz="7 7 7"/><mimic joint="k"/>' + LIMIT)
    graph = load_quietly(write("r.urdf", robot(twice, twice, joint("k", "fixed", "b", "c"), links="abc")))
    graph.replace(changed_joint(graph.joints["j"], origin=Transform("a", "b", translation=[5, 2, 3])))
    assert written(graph, pinocchio=False).count('<origin xyz="5 2 3.0"/><origin xyz="7 7 7"/><mimic') == 2
    graph.replace(Joint("k", "continuous", random_transform(rng, "b", "c"), [0, 0, 1]))
    assert "mimic" not in written(graph, pinocchio=False)


def test_xacro_is_written_expanded(write, written):
    pytest.importorskip("xacro")
    mesh = '<visual><geometry><mesh filename="file://$(find gone)/a.stl"/></geometry></visual>'
    text = xacro(
        f'<link name="b">{mesh}</link>', joint(inside='<origin xyz="${1 + 1} 0 0"/>' + LIMIT), links="a"
    )
    assert 'filename="package://gone/a.stl"' in written(frames.load(write("r.xacro", text)))
    graph = frames.load(write("arm.xacro", SAMPLES["arm.xacro"]))
    graph.replace(changed_joint(graph.joints["to_épaule"], limits=(-3, 2)))
    assert '<limit effort="1" lower="-3" upper="2"' in written(graph)
