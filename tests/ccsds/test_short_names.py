"""Frames found by the names that their file gives them, and dates in what is said about them."""

import pytest

from frames import Rotation, Spin, TimeRangeError, Transform, UnknownFrameError
from tests.support import load_quietly

AEM = """CCSDS_AEM_VERS = 2.0
META_START
OBJECT_NAME = {}
REF_FRAME_A = SC_BODY_1
REF_FRAME_B = ICRF
TIME_SYSTEM = UTC
ATTITUDE_TYPE = EULER_ANGLE
EULER_ROT_SEQ = ZYX
META_STOP
DATA_START
2024-061T12:00:00  10  0  0
2024-061T12:01:00  40  0  0
DATA_STOP
"""


def test_the_files_name_serves_while_one_frame_has_it(write):
    one, two = (write(f"{name}.aem", AEM.format(name)) for name in ("ONE", "TWO"))
    graph = load_quietly(one)
    assert graph.rotation("SC_BODY_1", "icrf", time="latest").isclose(Rotation.about("z", 40, degrees=True))
    assert graph.path("ICRF", "SC_BODY_1") == ["GCRS", "ONE/SC_BODY_1"]
    with pytest.raises(UnknownFrameError, match="Did you mean 'ONE/SC_BODY_1'"):
        graph.path("ICRF", "ONE")
    graph.merge(load_quietly(two))
    with pytest.raises(UnknownFrameError, match="several frames") as caught:
        graph.rotation("SC_BODY_1", "icrf", time="latest")
    assert caught.value.suggestions == ("ONE/SC_BODY_1", "TWO/SC_BODY_1")


def test_an_added_edge_finds_its_frames_in_any_letter_case(write):
    graph = load_quietly(write("one.aem", AEM.format("ONE")))
    graph.add(Spin(Transform("one/sc_body_1", "wheel"), [0, 0, 1], 1))
    assert graph.path("GCRS", "wheel") == ["GCRS", "ONE/SC_BODY_1", "wheel"]


def test_listings_and_errors_give_dates(write, cli):
    path = write("one.aem", AEM.format("ONE"))
    assert "from 2024-03-01T12:00:00Z to 2024-03-01T12:01:00Z" in cli("tree", path).out
    with pytest.raises(TimeRangeError, match="to 2024-03-01T12:01:00Z, asked for 2024-03-02T00:00:00Z"):
        load_quietly(path).rotation("GCRS", "SC_BODY_1", time="2024-03-02")


def test_what_is_attached_to_the_files_name_hangs_from_that_frame(write):
    path = write("one.aem", AEM.format("ONE"))
    added = load_quietly(path)
    added.add(Transform("SC_BODY_1", "tracker"))
    rig = write("rig.yaml", "version: 1\nframes:\n  tracker: {parent: SC_BODY_1}\n")
    for graph in (added, load_quietly(rig, path), load_quietly(path, rig)):
        assert graph.path("ICRF", "tracker") == ["GCRS", "ONE/SC_BODY_1", "tracker"]
        assert graph.rotation("SC_BODY_1", "ICRF", time="latest").isclose(
            Rotation.about("z", 40, degrees=True)
        )
