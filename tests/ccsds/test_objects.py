"""Which segments are of one spacecraft, and what the frames say of their place."""

import numpy as np
import pytest

from tests.ccsds.messages import ZERO, Top, aem, codes, message, oem, orbit, segment, states
from tests.support import close

T = np.arange(0.0, 100.1, 5.0)


def pair(code, names=("CHIEF", "DEPUTY")):
    """An orbit and an attitude of each, the second 10 s ahead."""
    keys = [{"OBJECT_NAME": name, "OBJECT_ID": code} for name in names]
    return [
        (oem(T, states(T + lead), **own), aem(T, Top().attitude(T + lead).as_quat(), **own))
        for lead, own in zip((0, 10), keys, strict=True)
    ]


@pytest.mark.parametrize("code", ["SatId", "2024-001A", "1", "-82", "UNKNOWN"])
def test_different_names_at_one_time_are_different_spacecraft(load, code):
    chief, deputy = pair(code)
    merged = load(*chief)
    merged.merge(load(*deputy))
    together = load(*chief, *deputy)
    for graph in (
        together,
        load("".join(chief + deputy)),
        load(deputy[1], chief[0], chief[1], deputy[0]),
        merged,
    ):
        for name, t in (("CHIEF", 35), ("DEPUTY", 45)):
            pose = graph.transform("EME2000", f"{name}/SC_BODY_1", time=ZERO + 35)
            close(pose.translation, orbit(t), 1e-8)
            close(pose.rotation.as_matrix(), Top().attitude(t).as_matrix())
    assert codes(together) == (set() if code in ("SatId", "UNKNOWN") else {"object-mismatch"})


@pytest.mark.parametrize("code", ["SatId", "2024-001A"])
def test_attitudes_alone_stay_apart(load, code):
    chief, deputy = pair(code)
    assert list(load(chief[1], deputy[1]).frames) == ["EME2000", "CHIEF/SC_BODY_1", "DEPUTY/SC_BODY_1"]


@pytest.mark.parametrize(
    ("code", "one"), [("2024-001A", True), ("1998-067-A", True), ("SatId", False), ("7", False)]
)
def test_only_an_international_designator_joins_two_names(load, code, one):
    parts = [
        segment("OEM", t, states(t), OBJECT_NAME=name, OBJECT_ID=code)
        for t, name in ((T, "A"), (T + 100, "B"))
    ]
    assert ("B/EME2000" not in load(message("OEM", *parts)).frames) == one
    graph = load(oem(T, OBJECT_NAME="A", OBJECT_ID=code), aem(T, OBJECT_NAME="B", OBJECT_ID=code))
    assert ("A/SC_BODY_1" in graph.frames) == one


def test_numbers_in_names_are_not_run_together(load):
    first, second = pair("SatId", ("Flock 1-12", "Flock 11-2"))
    assert len(load(first[0], second[0]).frames) == 3


def places(graph):
    return {name: frame.metadata.get("celestial") for name, frame in graph.frames.items()}


@pytest.mark.parametrize(
    ("centre", "written", "place"),
    [
        ("EARTH", "GCRF", "EARTH/ICRF"),
        ("EARTH", "ITRF2014", "EARTH/ITRS"),
        ("EARTH", "TOD", "EARTH/TOD"),
        ("EARTH", "WGS84", "EARTH/WGS84"),
        ("Moon", "ICRF", "MOON/ICRF"),
        ("MARS_BARYCENTER", "J2000", "MARS BARYCENTER/EME2000"),
    ],
)
def test_celestial_frames_say_their_place(load, centre, written, place):
    graph = load(oem(T, CENTER_NAME=centre, REF_FRAME=written))
    assert list(places(graph).values()) == [place, f"SAT/{place.partition('/')[2]}"]


def test_other_frames_do_not(load):
    assert not any(places(load(oem(T, REF_FRAME="TOD", REF_FRAME_EPOCH="2020-001T00:00:00"))).values())
    found = places(
        load(oem(T), aem(T, REF_FRAME_A="ITRF"), aem(T, REF_FRAME_A="LVLH", REF_FRAME_B="SC_BODY_2"))
    )
    assert {name for name, place in found.items() if place} == {"EME2000", "SAT/EME2000", "SAT/ITRS"}
    assert places(load(oem(T, OBJECT_NAME="10")))["10/EME2000"] == "OBJECT 10/EME2000"
