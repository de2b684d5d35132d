"""Frame kernels by themselves."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import frames
from frames import Joint, Spin, Trajectory, Transform
from frames.formats.spice import builtin
from tests.spice.kernels import BUS, FRAMES, codes, declare, fixed, furnished, kernel, numbers, turn
from tests.support import close, load_quietly, random_rotation, real_files

UNITS = "RADIANS DEGREES ARCMINUTES ARCSECONDS HOURANGLE MINUTEANGLE SECONDANGLE degrees".split()  # noqa: SIM905


def agrees(paths, *pairs):
    graph = load_quietly(paths)
    with furnished(*paths) as spice:
        for target, source in pairs:
            close(graph.rotation(target, source).as_matrix(), spice.pxform(source, target, 0.0))
    return graph


def test_every_form_matches_spice(write, rng):
    forms = [
        {"ANGLES": numbers(rng.normal(size=3)), "AXES": numbers(a)}
        for a in itertools.product((1, 2, 3), repeat=3)
    ]
    forms += [{"ANGLES": "( 11 -222 33.3 )", "AXES": "( 3 1 2 )", "UNITS": repr(unit)} for unit in UNITS]
    for noise in (0, 1e-7, 1e-4, 0.05):
        rotation = random_rotation(rng)
        forms.append({"MATRIX": numbers(rotation.as_matrix() + noise * rng.normal(size=(3, 3)))})
        forms.append({"Q": numbers(rotation.as_quaternion(order="wxyz") * (1 + noise))})
    path = write("a.tf", kernel(BUS, *(fixed(f"F{n}", 5000 + n, **form) for n, form in enumerate(forms))))
    agrees([path], *(("BUS", f"F{n}") for n in range(len(forms))), ("F3", "F30"))


def test_a_quarter_turn_as_angles_is_the_inverse_of_one_as_a_quaternion(fk):
    graph = fk(
        fixed("A", 5001, ANGLES="( 90 0 0 )", AXES="( 3 1 2 )", UNITS="'DEGREES'"),
        fixed("Q", 5002, Q=numbers([0.5**0.5, 0, 0, 0.5**0.5])),
        fixed("M", 5003, MATRIX="( 0 1 0  -1 0 0  0 0 1 )"),
    )
    close(
        [graph.rotation("BUS", name).apply([1, 0, 0]) for name in "AQM"], [[0, -1, 0], [0, 1, 0], [0, 1, 0]]
    )
    assert not graph.findings


def test_built_in_frames_are_those_of_spice(fk):
    graph = fk()
    with furnished() as spice:
        theirs = {spice.frmnam(id): (id, *spice.frinfo(id)) for id in spice.bltfrm(-1)}
        ours = {
            f.name: (f.id, f.centre, builtin.CLASSES.index(f.kind) + 1, f.class_id)
            for f in builtin.FRAMES.values()
        }
        assert ours == theirs
        assert {name: spice.bodn2c(name) for name in builtin.BODIES} == builtin.BODIES
        for name in map(spice.frmnam, spice.bltfrm(1)):
            close(
                graph.transform("J2000", name).rotation.as_matrix(), spice.pxform(name, "J2000", 0.0), 1e-14
            )


def test_keywords_by_name_and_names_in_any_case(write):
    text = kernel(
        BUS,
        declare("SA+X", 5001, 4) + turn("SA+X", "bus"),
        "FRAME_BY_NAME = 5002\nFRAME_5002_NAME = 'BY_NAME'\nFRAME_BY_NAME_CLASS = 4\n",
        "FRAME_BY_NAME_CLASS_ID = 5002\nFRAME_BY_NAME_CENTER = -9\n" + turn(5002, "sa+x"),
        fixed("X_CENTER", 5003),
        declare("SKY", 5004, 1, 0, class_id=13),
        turn("EARTH_FIXED", "ITRF93"),
    )
    pairs = ("bus", "Sa+x"), ("BUS", "by_name"), ("BUS", "X_CENTER")
    graph = agrees([write("a.tf", text)], *pairs)
    assert not graph.findings
    assert graph.rotation("J2000", "SKY") == graph.rotation("J2000", "GALACTIC")
    assert graph.rotation("ITRF93", "EARTH_FIXED") == graph.rotation("BUS", "SA+X")


def test_later_files_replace_single_variables_and_append(write):
    first = write("a.tf", kernel(BUS, fixed("A", 5001), fixed("B", 5002, "C")))
    second = write("b.tf", kernel("TKFRAME_5001_ANGLES = ( 12 -25 )\n", fixed("C", 5003)))
    third = write("c.tf", kernel("TKFRAME_5001_ANGLES += 40\n"))
    graph = agrees([first, second, third], ("BUS", "A"), ("A", "B"))
    assert codes(graph) == [("frame-redefined", "info")]
    assert "2° apart" in graph.findings[0].message
    assert not agrees([second, first], ("BUS", "A")).rotation("BUS", "A").isclose(graph.rotation("BUS", "A"))


@pytest.mark.parametrize(
    ("name", "kind", "centre", "words"),
    [
        ("DISH", "ck", -9, r"attitude kernel \(CK\)"),
        ("IAU_MARS", "pck", 499, r"\(PCK\)"),
        ("ORBIT", "dynamic", -9, "dynamic frame.*SPK"),
        ("BEST", "switch", -9, "switch frame"),
    ],
)
def test_other_classes_say_what_is_missing(write, name, kind, centre, words):
    graph = frames.load(write("a.tf", FRAMES))
    facts = graph.frames[name].metadata
    assert (facts["spice_class"], facts["spice_centre"]) == (kind, centre)
    with pytest.raises(frames.DisconnectedError, match=f"{name} is .*{words}|{name} is a {words}"):
        graph.rotation("J2000", name)


def test_missing_edges_can_be_supplied_by_hand(write, rng):
    graph = frames.load(write("a.tf", FRAMES))
    attitudes = random_rotation(rng, 2)
    graph.add(Trajectory([0, 10], Transform("J2000", "BUS", attitudes)))
    graph.add(Joint("gimbal", "revolute", Transform("MOUNT", "DISH"), [0, 1, 0]))
    graph.add(Spin(Transform("BUS", "WHEEL"), [0, 0, 1], 2.0))
    expected = attitudes[1] @ graph.rotation("BUS", "MOUNT") @ frames.Rotation.about("y", 0.3)
    assert graph.rotation("j2000", "dish", time=10, joints={"gimbal": 0.3}).isclose(expected)
    close(np.linalg.norm(graph.motion("WHEEL", "CAMERA", time=3).angular_velocity), 2.0)
    assert graph.clock == "et"


def test_an_offset_is_zero_only_at_one_centre(write):
    graph = frames.load(write("a.tf", FRAMES))
    close(graph.transform("CAMERA", "MOUNT").translation, np.zeros(3), 0)
    assert graph.rotation("CAMERA", "BOOM").isclose(frames.Rotation.identity())
    with pytest.raises(frames.UnavailableError, match=r"body -9300 .* body -9, .*SPK"):
        graph.transform("CAMERA", "BOOM")


def test_centres_go_by_code_or_name(fk):
    graph = fk(
        fixed("A", 5001, centre="-9"), fixed("B", 5002, "IAU_MARS", "mars"), fixed("C", 5003, centre="MRO")
    )
    assert [graph.frames[name].metadata["spice_centre"] for name in "ABC"] == [-9, 499, "MRO"]


def test_it_survives_the_own_format_and_merges_with_that(write, tmp_path):
    graph = frames.load(path := write("a.tf", FRAMES))
    frames.save(graph, tmp_path / "a.yaml")
    assert frames.load(tmp_path / "a.yaml") == graph == frames.load(tmp_path / "a.yaml", path)


def test_a_clash_with_another_format_names_the_kernel(write):
    other = write("b.yaml", "version: 1\nframes:\n  BUS: {}\n  CAMERA: {parent: BUS}\n")
    with pytest.raises(frames.FileFormatError, match=r"a\.tf: it does not fit.*loop"):
        frames.load(other, write("a.tf", FRAMES))


def test_spiceypy_is_not_imported(write):
    code = "import sys, frames; frames.load(sys.argv[1]).rotation('BUS', 'CAMERA'); print('spiceypy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, write("a.tf", FRAMES)], capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (fixed("A", 5001, MATRIX="( 1 0 0 0 1 0 0 0 -1 )"), "reflection"),
        (fixed("A", 5001, MATRIX="( 1 0 0 0 0 0 0 0 1 )"), "singular"),
        (fixed("A", 5001, MATRIX="( 1 0 0 0 1 0 0 0 )"), "9 numbers, and holds 8"),
        (fixed("A", 5001, Q="( 0 0 0 0 )"), "zero"),
        (fixed("A", 5001, Q="( 1e200 0 0 0 )"), "too large"),
        (fixed("A", 5001, Q="( 1 0 0 @2000-JAN-1 )"), "4 numbers"),
        (fixed("A", 5001, ANGLES="( 1 2 3 )"), "AXES is missing"),
        (fixed("A", 5001, ANGLES="( 1 2 3 )", AXES="( 0 1 2 )"), "only 1, 2 and 3"),
        (fixed("A", 5001, ANGLES="( 1 2 3 )", AXES="( 3 1 2 )", UNITS="'DEG'"), "UNITS are none"),
        (fixed("A", 5001, SPEC="'EULER'"), "SPEC is 'EULER'"),
        (fixed("A", 5001, 7), "RELATIVE must be one string"),
        (fixed("A", 5001, "A"), "circle"),
        (fixed("A", 5001, "B") + fixed("B", 5002, "A"), "circle through A, B"),
        (fixed("A", 5001) + turn("A", "BUS"), "both TKFRAME_5001_"),
        (declare("A", 5001, 9), "CLASS is not"),
        (declare("A", 5001, 1), "built-in inertial"),
        (declare("A", 5001, class_id=1.5), "CLASS_ID is not"),
        (declare("A", 5001, centre=1.5), "CENTER is neither"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_bad_frame_is_left_unconnected(fk, block, words):
    graph = fk(block, fixed("GOOD", 5100))
    assert codes(graph) == [("frame-unusable", "error")]
    assert words in graph.findings[0].message
    assert graph.path("BUS", "GOOD") == ["BUS", "GOOD"]
    with pytest.raises(frames.DisconnectedError, match=words):
        graph.rotation("BUS", "A")


@pytest.mark.parametrize(
    ("block", "code", "severity", "words"),
    [
        (
            fixed("A", 5001) + "TKFRAME_5001_ANGLES = ( 11.2 -25 40 )\n",
            "frame-redefined",
            "warning",
            "1.2° apart",
        ),
        (
            fixed("A", 5001) + turn(5001, "J2000"),
            "frame-redefined",
            "warning",
            "another TKFRAME_5001_RELATIVE",
        ),
        (declare("BUS", -9000, centre=-8), "frame-redefined", "warning", "CENTER"),
        (fixed("A", 5001).replace("= 'A'", "= 'BUS'"), "frame-name-mismatch", "warning", "calls it 'BUS'"),
        (fixed("a", 5001), "frame-name-mismatch", "warning", "not in capitals"),
        ("FRAME_bus = -9000\n", "frame-name-mismatch", "warning", "only in case"),
        ("FRAME_A = -9000\n", "frame-id-shared", "warning", "one frame"),
        (declare("A", 5001, 4) + declare("B", 5002, 4), "frame-without-data", "error", "2 frames (A, B)"),
        ("FRAME_A = 5001\nFRAME_5001_NAME = 'A'\n", "frame-incomplete", "error", "CLASS, CLASS_ID, CENTER"),
        (fixed("A", 5001, "BUSS"), "frame-base-unknown", "warning", "is BUS meant?"),
        (fixed("A", 5001, MATRIX="( 1 0 0 0 1 0.03 0 0 1 )"), "rotation-repaired", "error", "0.03 from"),
        (fixed("A", 5001, MATRIX="( .866 .5 0 -.5 .866 0 0 0 1 )"), "rotation-repaired", "info", "4.4e-05"),
        (fixed("A", 5001, Q="( 1 1 0 0 )"), "rotation-repaired", "error", "length 1.414"),
        (
            fixed("A", 5001, ANGLES="( 90 0 0 )", AXES="( 1 2 3 )"),
            "angles-without-units",
            "warning",
            "radians",
        ),
        (turn(-9000, "J2000"), "frame-data-unused", "info", "class ck"),
        (turn(5001, "J2000"), "frame-data-unused", "warning", "no frame has this id"),
        ("FRAME_5001_NAME = 'A'\n", "frame-data-unused", "warning", "no FRAME_<name>"),
        (declare("IAU_MARS", 5001), "frame-built-in", "warning", "ignored"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_findings(fk, block, code, severity, words):
    graph = fk(block)
    assert codes(graph) == [(code, severity)]
    assert words in graph.findings[0].message
    assert graph.findings[0].location.rpartition(":")[2].isdigit()


def test_the_same_definition_twice_is_no_finding(fk):
    assert not fk(fixed("A", 5001), fixed("A", 5001)).findings
    assert not fk(declare("IAU_MARS", 10014, 2, 499, class_id=499)).findings


def test_a_long_chain_loads(fk):
    graph = fk(*(fixed(f"F{n}", 20000 + n, f"F{n + 1}") for n in range(1500)), fixed("F1500", 30000))
    assert len(graph.path("BUS", "F0")) == 1502


@pytest.mark.parametrize("name", real_files("spice/fk/*.[tT][fF]"))
def test_real_fixed_frames_match_spice(data, name):
    graph = load_quietly(data / name)
    by_id = {frame.metadata["spice_id"]: frame for frame in graph.frames.values()}
    with furnished(data / name) as spice:
        for id in spice.kplfrm(-1):
            centre, number, class_id = spice.frinfo(id)
            facts = by_id[id].metadata
            assert (facts["spice_centre"], facts["spice_class"]) == (centre, builtin.CLASSES[number - 1])
            if number != 4:
                continue
            try:
                matrix, parent = spice.tkfram(class_id)
            except spice.stypes.SpiceyError:
                assert "cannot be evaluated" in facts["unconnected"]
            else:
                close(graph.rotation(by_id[parent], by_id[id]).as_matrix(), matrix)


@pytest.mark.parametrize("keyword", ["UNIT", "units"])
def test_misspelt_units_are_pointed_out(fk, keyword):
    graph = fk(fixed("A", -9001, ANGLES="( 1 0 0 )", AXES="( 3 1 2 )", **{keyword: "'DEGREES'"}))
    assert codes(graph) == [("angles-without-units", "warning")]
    close(graph.rotation("BUS", "A").as_rotvec(), [0, 0, -1])
