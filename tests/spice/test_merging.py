"""Graphs of two kernel sets, against SPICE with all the kernels loaded."""

import pickle

import numpy as np
import pytest

import frames
from tests.spice.kernels import (
    CLOCK,
    EPHEMERIS,
    LEAP_SECONDS,
    constants,
    declare,
    fixed,
    furnished,
    kernel,
    load_mission,
    write_attitude,
    write_ephemeris,
)
from tests.support import close, load_quietly

ROVER = kernel(
    "NAIF_BODY_NAME += 'RELAY'\nNAIF_BODY_CODE += -8\n",
    declare("RELAY_BUS", -8000, centre="RELAY"),
    fixed("HORN", -8100, "RELAY_BUS", -8),
)


@pytest.fixture
def relay(write, tmp_path):
    """The files of a second mission at Mars, with its own copy of the constants."""
    paths = [write("r.tf", ROVER), write("r.tls", LEAP_SECONDS), write("r.tpc", constants())]
    paths += [write("r.tsc", CLOCK.replace("_9 ", "_8 ")), tmp_path / "r.bc", tmp_path / "r.bsp"]
    write_attitude(paths[-2], (-8000, "J2000", [(0, 500)], True))
    write_ephemeris(paths[-1], (-8, 499, "J2000", 0, 700, [100, 5000, 20], [-3, 0.1, 1]))
    return paths


@pytest.mark.parametrize("swapped", [False, True])
def test_two_missions_answer_across(mission, probe, relay, swapped):
    graph, other = (probe, frames.load(relay))[:: -1 if swapped else 1]
    untouched = other.copy()
    graph.merge(other)
    assert other == untouched
    assert not graph.findings
    graph = pickle.loads(pickle.dumps(graph))
    with furnished(*mission.values(), *relay) as spice:
        for target, observer in (("CAMERA", -9), ("J2000", 0), ("SITE", 499001), ("ORBIT", -9)):
            pose = graph.transform(target, "HORN", time=100)
            close(pose.rotation.as_matrix(), spice.pxform("HORN", target, 100.0))
            np.testing.assert_allclose(
                pose.translation, 1000 * spice.spkgps(-8, 100.0, target, observer)[0], 1e-13
            )
    assert graph.time_range("PROBE", "RELAY") == (50, 700)
    assert graph.seconds("1/100.000 SCLK RELAY") == graph.seconds("1/100.000 SCLK PROBE")
    again = graph.copy()
    again.merge(other)
    assert set(again.frames) == set(graph.frames)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("kinds", [["pck"], ["fk"], ["fk", "pck"], ["spk"], ["fk", "lsk", "sclk", "ck"]])
def test_a_part_of_a_set_adds_nothing(mission, probe, kinds, swapped):
    part = load_mission({kind: mission[kind] for kind in kinds})
    graph, other = (probe.copy(), part)[:: -1 if swapped else 1]
    graph.merge(other)
    for pair in (("SITE", "FEED"), ("J2000", "IAU_MARS"), ("BOOM", "MARS")):
        assert graph.transform(*pair, time=100).isclose(probe.transform(*pair, time=100), atol=1e-8)
        assert graph.time_range(*pair) == probe.time_range(*pair)


def test_attitudes_of_two_periods_join(mission, probe, tmp_path):
    write_attitude(tmp_path / "late.bc", (-9000, "ECLIPJ2000", [(3000, 4000)], True))
    late = load_mission(mission | {"ck": tmp_path / "late.bc"})
    early = probe.rotation("J2000", "CAMERA", time=100)
    probe.merge(late)
    assert probe.rotation("J2000", "CAMERA", time=100).isclose(early)
    assert probe.rotation("J2000", "CAMERA", time=3500).isclose(late.rotation("J2000", "CAMERA", time=3500))


def test_true_conflicts_are_refused(mission, probe, write, tmp_path):
    write_ephemeris(tmp_path / "other.bsp", (-9, 499, "J2000", 800, 2000, [4001, -100, 300], [0.1, 3, -1]))
    before = probe.copy()
    for paths, words in (
        ([write("m.tpc", constants(171))], "orientation of IAU_MARS differs by 1°"),
        ([tmp_path / "other.bsp"], r"position of PROBE differs by 1e\+03 m"),
        ([write("b.tf", kernel(declare("BUS", -7000))), mission["pck"]], "BUS has two definitions"),
    ):
        with pytest.raises(frames.LoopError, match=f"kernel sets conflict: .*{words}"):
            probe.merge(frames.load(paths))
        assert probe == before


def test_another_planetary_ephemeris_is_a_warning(probe, tmp_path):
    *head, position, velocity = EPHEMERIS[0]
    write_ephemeris(tmp_path / "new.bsp", (*head, np.add(position, [0.25, 0, 0]), velocity))
    with pytest.warns(frames.FramesWarning, match="position of MARS differs by 250 m"):
        probe.merge(newer := frames.load(tmp_path / "new.bsp"))
    assert probe.transform("J2000", "MARS", time=0) == newer.transform("J2000", "MARS", time=0)


def test_sets_that_use_one_id_for_two_frames_stay_apart(probe, write):
    other = frames.load(
        write("o.tf", kernel(fixed("PAD", -9100, "IAU_VENUS", 299))),
        write("v.tpc", constants().replace("499", "299")),
    )
    camera = probe.rotation("J2000", "CAMERA", time=100)
    with pytest.warns(frames.FramesWarning, match="kept apart, since id -9100 is both CAMERA and PAD"):
        probe.merge(other)
    assert probe.rotation("PAD", "CAMERA", time=100).isclose(
        other.rotation("PAD", "J2000", time=100) @ camera
    )


def test_mro_with_the_planets(data):
    mro = sorted(path for path in (data / "spice" / "mro").iterdir() if path.suffix != ".tsv")
    planets = [data / "spice" / "earth" / "de405s_littleendian.bsp", data / "spice" / "mro" / "pck00010.tpc"]
    graph = load_quietly(mro)
    graph.merge(frames.load(planets))
    with furnished(*mro, *planets) as spice:
        expected = 1000 * spice.spkgps(301, 2e8, "IAU_EARTH", 399)[0]
        close(graph.transform("IAU_EARTH", "MOON", time=2e8).translation, expected, 1e-6)
        expected = spice.pxform("MRO_CTX", "IAU_EARTH", 678816100.0)
        close(graph.rotation("IAU_EARTH", "MRO_CTX", time=678816100).as_matrix(), expected)
