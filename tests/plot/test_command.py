import pytest

import frames
from tests.plot.support import arm, drive
from tests.support import load_quietly

pytest.importorskip("matplotlib")


@pytest.fixture
def rig(tmp_path):
    frames.save(frames.FrameGraph([drive(), *arm()]), tmp_path / "rig.yaml")
    return tmp_path / "rig.yaml"


@pytest.mark.parametrize(
    ("name", "flags", "mark"),
    [
        ("a.PNG", "", b"\x89PNG"),
        (
            "a.svg",
            "--time 0 --joint shoulder=30deg --view -60 30 --size 0.1 --hide arm",
            b"3 of 4 frames at 0.0 s",
        ),
        (
            "a.svg",
            "--target world --source tool --start 0 --end 2 --attitude quaternion",
            b"attitude (quaternion)",
        ),
        ("a.pdf", "--topology", b"%PDF"),
        ("a.jpg", "--topology --depth 0", b"JFIF"),
        ("a.dot", "--root base", b"3 of 4 frames"),
        ("a.mmd", "", b"flowchart LR"),
    ],
)
def test_the_suffix_and_flags_choose_the_picture(cli, rig, name, flags, mark):
    assert cli("plot", rig, "-o", rig.parent / name, *flags.split()) == (0, "", "")
    assert mark in (rig.parent / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("a.txt", "", "must end in one of"),
        ("a.png", "--target world", "both --target and --source"),
        ("a.dot", "--joint shoulder=1", "--joint does not apply to the topology"),
        ("a.png", "--start 1", "--start does not apply to the 3D scene"),
        ("a.png", "--target world --source tool --time 1", "--time does not apply to curves"),
        ("a.png", "--map a=b", "none is given to diff"),
        ("a.png", "--diff nowhere.urdf", "nowhere.urdf"),
        ("a.png", "--topology --no-shapes", "--no-shapes does not apply to the topology"),
        ("a.png", "--time 99", "after its end"),
        ("missing/a.dot", "", "cannot be written"),
    ],
)
def test_refusals(cli, rig, name, flags, message):
    outcome = cli("plot", rig, "-o", rig.parent / name, *flags.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert not (rig.parent / name).exists()


@pytest.mark.parametrize("name", ["urdf/g1_inspire_ftp.urdf", "ccsds/AEMExample01.txt"])
def test_real_files(cli, data, tmp_path, name):
    assert cli("plot", data / name, "-o", tmp_path / "a.svg").status == 0
    assert f"{len(load_quietly(data / name).frames)} frames" in (tmp_path / "a.svg").read_text()


def test_a_profile_adds_its_marks(cli, write):
    """The optical frame is upside down."""
    rig = write(
        "rig.yaml",
        "version: 1\nframes:\n  camera_link: {parent: base_link, translation: [0.1, 0, 0]}\n"
        "  camera_optical_frame: {parent: camera_link, rotation: {rpy: [90deg, 0, 90deg]}}\n",
    )
    image = rig.with_suffix(".svg")
    for flags, marked in (((), False), (("--profile", "ros"), True)):
        assert cli("plot", rig, "-o", image, *flags).status == 0
        assert ("ros-optical" in image.read_text(encoding="utf-8")) == marked
    for flags in (["--no-findings"], ["--diff", rig], ["--target", "base_link", "--source", "camera_link"]):
        outcome = cli("plot", rig, "-o", image, "--profile", "ros", *flags)
        assert outcome.status == 2 and "--profile" in outcome.err


def test_the_second_description_is_called_by_its_file(cli, rig):
    image = rig.with_suffix(".svg")
    assert cli("plot", rig, "--diff", rig, "-o", image).status == 0
    assert "pale axes: rig.yaml, aligned at" in image.read_text(encoding="utf-8")
