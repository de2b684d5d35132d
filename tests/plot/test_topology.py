import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

import frames
from frames import Finding, FrameGraph, Transform, plot
from tests.plot.support import ODD_NAMES, arm, drive, mermaid_script, odd_graph, with_built_ins, words

FINDINGS = [
    Finding("mild", "warning", ("tool", "arm"), ""),
    Finding("grave", "error", "tool", ""),
    Finding("harmless", "info", "base", ""),
    Finding("general", "warning", (), ""),
]


def rig():
    graph = FrameGraph([drive(), *arm(), Transform("island", "hut")])
    graph.add(Transform("world", "tool"), redundant=True)
    return graph


def graphviz(text):
    """What Graphviz shows: the lines of each node, and of each edge by its two ends' first lines."""
    if not shutil.which("dot"):
        pytest.skip("there is no dot (Graphviz) on PATH to render with")
    done = subprocess.run(["dot", "-Tsvg"], input=text.encode(), capture_output=True, check=True)
    assert not done.stderr
    shown = {"node": {}, "edge": {}}
    for group in ET.fromstring(done.stdout).findall(".//{*}g/{*}g[@class]"):
        shown[group.get("class")][group.findtext("{*}title")] = [t.text for t in group.findall("{*}text")]
    edges = {
        tuple(shown["node"][end][0] for end in key.split("->")): lines for key, lines in shown["edge"].items()
    }
    return {lines[0]: lines[1:] for lines in shown["node"].values()}, edges


def test_dot_holds_kinds_and_findings():
    nodes, edges = graphviz(plot.to_dot(rig(), findings=FINDINGS))
    assert {name: lines for name, lines in nodes.items() if lines} == {
        "arm": ["warning: mild"],
        "tool": ["error: grave", "warning: mild"],
        "findings": ["warning: general"],
    }
    assert {ends: lines[0] for ends, lines in edges.items()} == {
        ("world", "base"): "trajectory",
        ("base", "arm"): "shoulder: revolute about y",
        ("arm", "tool"): "fixed",
        ("island", "hut"): "fixed",
        ("world", "tool"): "redundant",
    }


def test_names_stay_text_in_graphviz():
    nodes, edges = graphviz(plot.to_dot(odd_graph(), findings=()))
    assert set(nodes) == {"base", "arm", *ODD_NAMES}
    assert edges["base", "arm"] == ["<b>bold</b>: revolute about z"]


def test_mermaid_labels_hold_only_harmless_signs_and_decode_to_the_names():
    labels = re.findall(r'^  n\d+\["(.*)"\]$', plot.to_mermaid(odd_graph(), findings=()), re.MULTILINE)
    assert all(re.fullmatch(r"([\w .,:-]|#\d+;)+", label) for label in labels)
    assert {re.sub(r"#(\d+);", lambda m: chr(int(m[1])), label) for label in labels} == {
        "base",
        "arm",
        *ODD_NAMES,
    }


def test_names_stay_text_in_mermaid(request):
    script, page = mermaid_script(), request.getfixturevalue("page")
    page.add_script_tag(path=script)
    render = "async ([id, text]) => { document.body.innerHTML = (await mermaid.render(id, text)).svg }"
    page.evaluate(render, ["odd", plot.to_mermaid(odd_graph(), findings=())])
    assert set(page.locator(".node .nodeLabel").all_text_contents()) == {"base", "arm", *ODD_NAMES}
    assert "<b>bold</b>: revolute about z" in page.locator(".edgeLabel").all_text_contents()
    page.evaluate(render, ["rig", plot.to_mermaid(rig(), findings=FINDINGS)])
    assert page.locator(".node.error").text_content().startswith("tool")


def test_findings_come_from_validate_by_default():
    graph = FrameGraph([Transform("a", "b"), Transform("b", "c")])
    graph.add(Transform("a", "c", translation=[1, 0, 0]), redundant=True)
    finding = frames.validate(graph).findings[0]
    assert f"{finding.severity}: {finding.code}" in plot.to_dot(graph)
    with pytest.raises(frames.InvalidTypeError, match="must be a Finding"):
        plot.to_dot(graph, findings=["bad"])


def test_hidden_frames_are_bridged_and_said_to_be():
    assert 'n0 -.->|"through 2 hidden frames"| n1' in plot.to_mermaid(
        rig(), only=["world", "tool"], findings=()
    )


def test_the_image_says_the_same():
    pytest.importorskip("matplotlib")
    graph = rig()
    graph.add(Transform("lamp", "hut"))
    said = words(plot.topology(graph, findings=FINDINGS))
    assert {*graph.frames, "error: grave, warning: mild", "warning: general"} <= set(said)
    assert {"world → tool: redundant, fixed", "fixed, given the other way"} <= set(said)
    assert not any("harmless" in text for text in said)


def test_a_long_chain_is_cut_short_and_says_so():
    pytest.importorskip("matplotlib")
    figure = plot.topology(FrameGraph(Transform(f"f{k}", f"f{k + 1}") for k in range(1199)), findings=())
    assert any(text.startswith("No room for 800 more frames") for text in words(figure))
    assert figure.get_figwidth() < 8


def test_text_needs_no_extra_and_images_name_theirs():
    code = """
import sys
sys.modules["matplotlib"] = sys.modules["viser"] = None
import frames, frames.cli.plot, frames.cli.view
graph = frames.FrameGraph([frames.Transform("a", "b")])
assert "n0 -> n1" in frames.plot.to_dot(graph) and "n0 -->" in frames.plot.to_mermaid(graph)
for draw in (frames.plot.scene, frames.plot.topology, frames.cli.view.Viewer):
    try:
        draw(graph)
    except frames.MissingExtraError as error:
        print(error.extra)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["plot", "plot", "view"], done.stderr


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "top ecl probe"),
        ({"depth": 1}, "top ecl"),
        ({"hide": "probe"}, "top ecl"),
        ({"only": "*"}, "top ecl old gal probe"),
        ({"only": ["gal", "probe"]}, "gal probe"),
        ({"root": "old"}, "old gal"),
    ],
)
def test_unused_built_in_frames_are_drawn_on_request(options, expected):
    assert set(re.findall(r'n\d+\["(\w+)', plot.to_mermaid(with_built_ins(), **options))) == set(
        expected.split()
    )
