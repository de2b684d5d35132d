"""Bad rotations and bad files: each is named, and all are found in one run."""

import random
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import InvalidRotationError, Rotation
from frames.rotation import matrix
from tests.support import load_quietly
from tests.validation.findings import codes, only, yaml

A = Reference.from_rotvec([0.3, -0.7, 0.5]).as_matrix()


def refusal(given):
    with pytest.raises(InvalidRotationError) as caught:
        Rotation.from_matrix(given)
    return caught.value


def test_the_wedge_misprint_is_singular_and_its_entry_is_named():
    error = refusal([[0, 0, -1], [0, 0, 0], [-1, 0, 0]])
    assert error.problem == "singular"
    assert str(error).endswith("0 in row 2, column 2 should be -1")


def test_one_mistyped_digit_is_found_in_any_entry(rng):
    for k, right in enumerate(Reference.random(180, rng=rng).as_matrix().round(6)):
        entry, given = divmod(k % 9, 3), right.copy()
        given[entry] += 0.03
        (found,) = matrix.misprints(given)
        assert str(found) in str(refusal(given))
        assert (found.row, found.column) == entry
        assert found.right == pytest.approx(right[entry], abs=1e-5)


def test_a_wrong_sign_about_one_axis_names_both_entries_that_fit():
    words = str(refusal([[0.8, 0.6, 0], [0.6, 0.8, 0], [0, 0, 1]]))
    assert words.endswith("0.6 in row 1, column 2 should be -0.6, or 0.6 in row 2, column 1 should be -0.6")


def test_no_entry_is_blamed_for_faults_of_the_whole(rng):
    for right in Reference.random(50, rng=rng).as_matrix():
        for given in (1.1 * right, right * [1, 1, -1], right + rng.normal(0, 0.02, (3, 3))):
            assert not matrix.misprints(given)


@pytest.mark.parametrize("scale", [1e-300, 1e-200, 1e200, 1e308])
def test_extreme_matrices_are_refused_without_overflow(scale):
    assert refusal(A * scale).problem == "scaled"


@pytest.mark.parametrize(
    ("rotation", "code", "words"),
    [
        (f"matrix: {(2 * A).tolist()}", "rotation-scaled", "scaled by 2"),
        (f"matrix: {(A @ np.diag([1, 1.2, 0.9])).tolist()}", "rotation-sheared", "sheared"),
        (f"matrix: {(A * [1, 1, 0]).tolist()}", "rotation-singular", "singular"),
        (f"dcm: {(-A).tolist()}", "rotation-reflected", "determinant -1"),
        (f"matrix: {(-A).round(2).tolist()}", "rotation-reflected", "reflection"),
        (f"matrix: {A.round(2).tolist()}", "rotation-rounded", "right-handed"),
        ("rpy: [0, .nan, 0]", "rotation-non-finite", ".nan"),
        ("matrix: [[1, 0, 0], [0, -.inf, 0], [0, 0, 1]]", "rotation-non-finite", "-.inf"),
        ("quaternion_xyzw: [0, 0, 1, 1]", "rotation-not-unit", "1.41421"),
        ("rpy: [0, 0]", "file-refused", "3 entries"),
    ],
)
def test_each_kind_of_bad_rotation_has_its_code(write, rotation, code, words):
    path = write("a.yaml", yaml("base: {}", f"lidar: {{parent: base, rotation: {{{rotation}}}}}"))
    found = only(path)
    assert (found.code, found.severity, found.location) == (code, "error", f"{path}:4")
    assert "lidar" in found.frames
    assert words in found.message
    with pytest.raises(frames.FileFormatError):
        frames.load(path)


def test_three_decimals_are_no_fault(write):
    assert not codes(
        write("a.yaml", yaml("a:", f"b: {{parent: a, rotation: {{matrix: {A.round(3).tolist()}}}}}"))
    )


MANY = """\
version: 1
frames:
  base: {axes: FLD}
  a: {parent: base, rotation: {matrix: [[0, 0, -1], [0, 0, 0], [-1, 0, 0]]}}
  b: {parent: a, rotation: {quaternion_wxyz: [2, 0, 0, 0]}, joint: {name: j, type: revolute, axis: [0, 0, 1]}}
  c: {parent: b, matrix: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]]}
  d: {parent: base, translation: [1, 0, 0]}
  e: {parent: d, joint: {name: k, type: revolute, axis: [0, 0, 1], mimic: {leader: j}}}
  f: {parent: d}
edges:
  - {target: base, source: f, translation: [1, 0.25, 0], redundant: true}
  - {target: base, source: c, redundant: true}
joint_trajectories:
  j: {times: [0, 1], values: [0, 1]}
rules:
  - pointing: {frame: c, axis: z, reference: base, along: x, within_degrees: 1}
  - required: [c, gps]
  - requierd: [c]
"""


def test_all_faults_come_in_one_run_and_none_causes_another(write, cli):
    path = write("many.yaml", MANY)
    assert sorted((int(f.location.rpartition(":")[2]), f.code) for f in frames.validate(path)) == [
        (3, "file-refused"),
        (4, "rotation-singular"),
        (5, "rotation-not-unit"),
        (6, "rotation-reflected"),
        (11, "loop-open"),
        (17, "missing-frame"),
        (18, "file-refused"),
    ]
    assert cli("check", path, "--joint", "j=3deg").status == 1
    assert codes(path, joints={"j": 0.1}) == codes(path)


def test_a_loop_that_is_not_marked_is_an_error_and_is_still_measured(write):
    text = (
        yaml("a:", "b: {parent: a}", "c: {parent: b}")
        + "edges: [{target: %s, source: c, translation: [%s, 0, 0]}]"
    )
    assert codes(write("a.yaml", text % ("a", 0))) == ["loop-undeclared"]
    assert codes(write("b.yaml", text % ("a", 1))) == ["loop-open", "loop-undeclared"]
    assert codes(write("c.yaml", text % ("b", 1))) == ["conflicting-edges", "loop-open"]


def test_two_files_that_define_one_edge_differently_conflict(write):
    a, b = (write(f"{x}.yaml", yaml("a:", f"b: {{parent: a, translation: [{x}, 0, 0]}}")) for x in (1, 2))
    found = {finding.code: finding for finding in frames.validate(a, b)}
    assert sorted(found) == ["conflicting-edges", "loop-open"] and "0° and 1 m" in found["loop-open"].message
    assert all(set(each.frames) == {"a", "b"} and each.location.startswith(str(b)) for each in found.values())
    # `load` refuses these too, though their loop closes within the tolerance.
    near = write("near.yaml", yaml("a:", "b: {parent: a, translation: [1.0001, 0, 0]}"))
    assert codes(a, near) == ["conflicting-edges"] and codes(a, write("copy.yaml", a.read_text())) == []


def test_the_other_files_are_checked_when_one_is_refused(write):
    broken = write("robot.urdf", '<robot name="r"><joint name="j" type="fixed"/></robot>')
    rest = write("rest.yaml", yaml("a:", "A:") + "rules: [required: [in_the_robot]]")
    assert codes([broken, rest]) == ["file-refused", "similar-names"]


def test_a_bad_rotation_in_another_format_has_the_same_code(write):
    joint = '<joint name="j" type="fixed"><parent link="a"/><child link="b"/><origin quat_xyzw="0 0 0 3"/></joint>'
    assert codes(write("r.urdf", f'<robot name="r">{joint}</robot>')) == ["rotation-not-unit"]


def test_a_refusal_cannot_be_ignored(write):
    assert codes(write("a.yaml", "version: 1\nframes: ["), ignore=["file-refused"]) == ["file-refused"]


def test_a_missing_file_is_no_finding(tmp_path):
    with pytest.raises(FileNotFoundError):
        frames.validate(tmp_path / "absent.yaml")


def test_a_damaged_file_gives_a_report_with_an_error_whenever_load_refuses_it(write):
    sound = (
        MANY.replace("FLD", "FLU")
        .replace("[0, 0, 0], [-1", "[0, -1, 0], [-1")
        .replace("[2, 0", "[1, 0")
        .replace("0, -1, 0], [0, 0, 0, 1", "0, 1, 0], [0, 0, 0, 1")
        .replace("requierd: [c]", "ignore: {code: a-b, frame: c}")
    )
    assert len(frames.load(write("sound.yaml", sound)).rules) == 3
    pieces = ["[]", "{}", "~", "a", "base", "1e308", "-1e308", ".nan", "0", "''", "true", "j", "[a, a]"]
    chance, refused = random.Random(5), 0
    for _ in range(100):
        tokens = re.split(r"([\w.]+|\[[^][]*\])", sound)
        for _ in range(chance.randint(1, 3)):
            tokens[chance.randrange(1, len(tokens), 2)] = chance.choice(pieces)
        path = write("mutant.yaml", "".join(tokens))
        report = frames.validate(path, profile="ros")
        try:
            graph = load_quietly(path)
        except frames.FileFormatError as error:
            refused += 1
            assert not report.ok
            assert error.location in [finding.location for finding in report]
        else:
            assert report == frames.validate(graph, profile="ros")
    assert 10 < refused < 95


KERNEL = """KPL/FK
\\begindata
FRAME_CAM = -9001
FRAME_-9001_NAME = 'CAM'
FRAME_-9001_CLASS = 4
FRAME_-9001_CLASS_ID = -9001
FRAME_-9001_CENTER = -9
TKFRAME_-9001_RELATIVE = 'J2000'
TKFRAME_-9001_SPEC = '{0}'
TKFRAME_-9001_{0} = ( {1} )
"""


def test_a_mistyped_digit_in_a_kernel_is_an_error(write):
    typed = A.round(6)
    typed[2, 0] += 0.03
    found = only(write("a.tf", KERNEL.format("MATRIX", " ".join(map(str, typed.T.ravel())))))
    assert (found.severity, found.frames) == ("error", ("CAM",))
    assert "row 3, column 1" in found.message


def test_degrees_in_a_kernel_are_reported_once(write):
    text = KERNEL.format("ANGLES", "90 0 0") + "TKFRAME_-9001_AXES = ( 1 2 3 )\n"
    assert codes(write("a.tf", text)) == ["angles-without-units"]
