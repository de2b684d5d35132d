"""The checks over all the real files: each known defect is found, and no sound file gets an error."""

import pytest

import frames
from tests.support import real_files

# The codes, apart from info, that a file with a known defect must get. Only these files may get an error.
ERRORS = {
    "urdf/freight.urdf": {"ros-optical"},
    "urdf/husky_bullet.urdf": {"file-refused"},
    "urdf/jsp_mimic_cycle.urdf": {"file-refused"},
    "urdf/microtaur.urdf": {"file-refused"},
    "urdf/rosurdf_loop.urdf": {"file-refused"},
    "urdf/rosurdf_pr2_planar.urdf": {"file-refused"},
    "urdf/ur3_empty.urdf": {"file-refused"},
    "spice/fk/SEL_V01.TF": {"frame-without-data"},
    "ros/extra/format_v1_2.bag": {"file-refused"},
    "ros/extra/nonunit_static": {"bad-sample"},
    "ros/extra/rosbags_assertion.bag": {"file-refused"},
}
# Words that the report of a file with a lesser defect must hold.
DEFECTS = {
    "urdf/alex_psyonic.urdf": ["[mimic-leader]"],
    "urdf/bike.urdf": ["[urdf-commas]"],
    "urdf/biped2d.urdf": ["[limits-inverted]", "[limits-unreadable]"],
    "urdf/centauro_schunk.urdf": ["[urdf-duplicate]"],
    "urdf/falcon_rov.urdf": ["[separate-trees]", "[urdf-undeclared-link]"],
    "urdf/pioneer_lx_devil.urdf": ["[limits-inverted]"],
    "urdf/pr2_collada.urdf": ["[xml-malformed]"],
    "urdf/rosurdf_two_trees.urdf": ["[separate-trees]"],
    "urdf/ur5_pyrobolearn.urdf": ["[xml-malformed]"],
    "spice/fk/cas_v40.tf": ["CASSINI_RADAR_4", "1.2°"],
    "spice/fk/imap_wkcp.tf": ["IMAP_THRUSTER_R2", "IMAP_THRUSTER_R8"],
    "ros/tb3_duplicates": ["[stamps-repeated]", "987"],
    "ros/tb3_two_trees": ["[separate-trees]"],
    "ros/watercan.bag": ["[two-publishers]", "out of order", "[name-slash]"],
}
# The guesses, which no real file here deserves.
GUESSES = {
    "degrees-as-radians",
    "millimetres-as-metres",
    "similar-names",
    "time-gap",
    "time-jump",
    "no-common-time",
}
PATTERNS = (
    "urdf/*.urdf",
    "xacro/*/*.urdf.xacro",
    "xacro/**/rrbot.urdf.xacro",
    "xacro/**/curiosity_mars_rover.xacro",
    "spice/fk/*.[tT][fF]",
    "ccsds/*.txt",
    "ccsds/*.xml",
    "ccsds/*.oem",
    "ros/t*",
    "ros/*can.bag",
    "ros/extra/*",
    "trajectories/*groundtruth.*",
    "trajectories/*_gt.txt",
)
FILES = sorted({name for pattern in PATTERNS for name in real_files(pattern)})


@pytest.mark.parametrize("name", FILES)
def test_file(data, name):
    report = frames.validate(data / name, profile="ros")
    assert {f.code for f in report if f.severity == "error"} == ERRORS.get(name, set())
    assert not {f.code for f in report if f.severity != "info"} & GUESSES
    assert len(set(report)) == len(report.findings)
    assert len(str(report).splitlines()) <= 20
    for words in DEFECTS.get(name, ()):
        assert words in report.describe(everything=True)


def test_every_file_with_a_known_defect_is_tried(data):
    assert {*ERRORS, *DEFECTS} <= set(FILES)


def test_a_whole_mission_is_sound(data):
    frames.assert_valid(
        [path for path in (data / "spice/mro").iterdir() if path.suffix != ".tsv"], strict=True
    )
