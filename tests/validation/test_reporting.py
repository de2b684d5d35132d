"""Reports, ignoring, `assert_valid`, the command, and the table of codes."""

import ast
import json
import re
import sys

import pytest

import frames
from frames import Finding, FrameGraph, Report, Transform
from tests.support import ROOT
from tests.validation.findings import codes, yaml

WARNS = yaml(
    "base: {}",
    "cam[0]: {parent: base, rotation: {rpy: [0, 15, 0]}}",
    "lidar: {parent: base, rotation: {rpy: [0, 0, 90]}}",
    "imu: {parent: base, rotation: {rpy: [3.14, 0, 0]}}",
)
FAILS = WARNS + "rules: [required: [gps]]"


def test_repeats_are_grouped_and_info_is_on_request():
    warnings = [Finding("a-b", "warning", f"f{k}", f"fault {k}", "mend it", f"x:{k}") for k in range(50)]
    report = Report([Finding("c-d", "info", (), "harmless"), *warnings, Finding("e-f", "error", (), "bad")])
    assert str(report).splitlines() == [
        "error [e-f] bad",
        "x:0: warning [a-b] fault 0",
        "x:1: warning [a-b] fault 1",
        "    fix: mend it",
        "    and 48 more [a-b], at f2, f3, f4, f5, ...",
        "1 error, 50 warnings, 1 info (c-d)",
    ]
    assert all(finding.message in report.describe(everything=True) for finding in report)
    assert str(Report()) == "no findings"


def test_html_is_escaped():
    page = Report([Finding("<a>", "error", "<b>", "<script>", "<img>", "<svg>")])._repr_html_()
    assert not re.search("<(a|script|img|svg)>", page)
    assert "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("ignore", "left"),
    [
        ("degrees-as-radians", []),
        ("degrees-as-radians:cam[0]", ["lidar"]),
        ("degrees-as-radians:l*d*r", ["cam[0]"]),
        ("degrees-as-radians:lid*dar", ["cam[0]", "lidar"]),
        ("degrees-as-radians:cam", ["cam[0]", "lidar"]),
        ("time-gap:lidar", ["cam[0]", "lidar"]),
    ],
)
def test_ignoring(write, ignore, left):
    assert [
        f.frames[0] for f in frames.validate(write("a.yaml", WARNS), ignore=[ignore, "rounded-angle"])
    ] == left


def test_a_file_of_rules_applies_to_the_others(write):
    rules = write("rules.yaml", "version: 1\nrules: [ignore: {code: degrees-as-radians}, required: [imu]]")
    assert codes(write("a.yaml", WARNS), rules) == ["rounded-angle"]


def test_assert_valid(write):
    path = write("a.yaml", WARNS)
    assert frames.assert_valid(path) == frames.validate(path)
    frames.assert_valid(path, strict=True, ignore="degrees-as-radians")
    with pytest.raises(AssertionError, match="degrees-as-radians"):
        frames.assert_valid(path, strict=True)
    with pytest.raises(AssertionError, match="'gps'"):
        frames.assert_valid(write("b.yaml", FAILS))


@pytest.mark.parametrize(
    "keywords",
    [
        {"profile": "ROS2"},
        {"rules": ["a"]},
        {"ignore": [3]},
        {"joints": [0.1]},
        {"joints": {"k": 0.1}},
        {"joints": {"j": [0.1, 0.2]}},
        {"time": "soon"},
        {"angle_tolerance": -1},
        {"length_tolerance": float("nan")},
        {"profil": "ros"},
    ],
)
def test_bad_arguments_are_refused(write, keywords):
    path = write("a.yaml", yaml("a:", "b: {parent: a, joint: {name: j, type: continuous, axis: [0, 0, 1]}}"))
    for subject in (path, frames.load(path)):
        with pytest.raises(frames.FramesError):
            frames.validate(subject, **keywords)


@pytest.mark.parametrize("subject", [(), (None,), (Transform("a", "b"),), (FrameGraph(), "ros")])
def test_bad_subjects_are_refused(subject):
    with pytest.raises(frames.FramesError):
        frames.validate(*subject)


def test_exit_statuses(write, cli, tmp_path):
    warns, fails = write("a.yaml", WARNS), write("b.yaml", FAILS)
    assert cli("check", write("c.yaml", yaml("a:")), "--strict") == (0, "no findings\n", "")
    assert cli("check", warns).status == 0
    assert cli("check", warns, "--strict").status == 1
    assert cli("check", warns, "--strict", "--ignore", "degrees-as-radians").status == 0
    assert cli("check", fails).status == 1
    assert cli("check", write("d.yaml", "version: 1\nframes: [")).status == 1
    for arguments in ([tmp_path / "absent"], [warns, "--joint", "j=1"], [warns, "--angle-tolerance", "wide"]):
        status, out, err = cli("check", *arguments)
        assert (status, out, bool(err)) == (2, "", True)


def test_a_missing_extra_could_not_run(write, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    status, _, err = cli("check", write("r.xacro", '<robot name="r"><link name="a"/></robot>'))
    assert status == 2
    assert "ros" in err


def test_the_command_lists_info_on_request(write, cli):
    path = write("a.yaml", WARNS)
    assert cli("check", path).out.endswith("2 warnings, 1 info (rounded-angle); --all lists everything\n")
    assert "3.14 for 180°" in cli("check", path, "--all").out


def test_json(write, cli):
    path = write("a.yaml", FAILS)
    document = json.loads(cli("check", path, "--json").out)
    assert (document["ok"], document["counts"]) == (False, {"error": 1, "warning": 2, "info": 1})
    assert [Finding(**each) for each in document["findings"]] == list(frames.validate(path))


def test_the_command_takes_joints_and_tolerances(write, cli):
    text = yaml("a:", "b: {parent: a, joint: {name: j, type: continuous, axis: [0, 0, 1]}}")
    path = write(
        "a.yaml", text + "edges: [{target: a, source: b, redundant: true, translation: [0.01, 0, 0]}]"
    )
    wide = ["--joint", "j=2deg", "--length-tolerance", "0.02", "--angle-tolerance"]
    assert [cli("check", path, *wide, angle).status for angle in ("1.9deg", "2.1deg", "0.04")] == [1, 0, 0]


def documented(*pages):
    rows = (
        row for page in pages for row in page.read_text(encoding="utf-8").splitlines() if row.startswith("|")
    )
    rows = (row.split("|") for row in rows)
    return {
        code
        for cells in rows
        if re.search(r"\b(error|warning|info)\b", cells[2])
        for code in re.findall(r"`([a-z0-9-]+)`", cells[1])
    }


def test_the_page_lists_exactly_the_codes_of_the_checks():
    modules = ("structure", "loops", "conventions", "plausibility", "timing", "ros", "refusals", "analysis")
    modules += tuple(f"machine/{path.stem}" for path in (ROOT / "frames/validation/machine").glob("*.py"))
    trees = [
        ast.parse((ROOT / f"frames/validation/{name}.py").read_text(encoding="utf-8")) for name in modules
    ]
    texts = {str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    emitted = {text for text in texts if re.fullmatch(r"[a-z]+(-[a-z]+)+", text)}
    # The first is a rotation's `problem`, and the second a reader's code that a check looks for.
    assert emitted - {"non-finite", "two-publishers"} == documented(ROOT / "docs/checks.md")


def test_every_code_that_a_reader_notes_is_in_some_table():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "frames/formats").rglob("*.py"))
    pattern = r'"([a-z]+(?:-[a-z]+)+)",\s*"(?:error|warning|info)"'
    noted = {code for text in sources for code in re.findall(pattern, text)}
    assert "urdf-duplicate" in noted
    assert noted - documented(*(ROOT / "docs").glob("*.md")) == set()
