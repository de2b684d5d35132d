"""Readings of spacecraft clocks as times, against scs2e."""

import pickle

import numpy as np
import pytest

import frames
from tests.spice.kernels import CLOCK, LEAP_SECONDS, furnished, toolkit
from tests.support import load_quietly

FINE = (
    CLOCK.replace("_9 ", "_9999 ")
    .replace("1000000000 1000", "1000000000 65536")
    .replace("0 0.1 1", "0 0.2 1")
)
OTHER = CLOCK.replace("_9 ", "_8 ").replace("0 0.1 1", "0 7 1")


def test_readings_are_times(mission, probe, cli):
    texts = ["1/100.250", "1/0000000200:999", "1/ 150 007", "1/120", "1/130.5"]
    with furnished(*mission.values()) as spice:
        seconds = [spice.scs2e(-9, text) for text in texts]
    assert probe.seconds(texts).tolist() == seconds
    assert probe.seconds(np.array([texts])).shape == (1, 5)
    for text in ("1/100.250", "100.250 SCLK", "1/100.250 sclk probe", "100.250 SCLK -9"):
        assert probe.transform("SITE", "FEED", time=text) == probe.transform("SITE", "FEED", time=seconds[0])
    merged = frames.FrameGraph()
    merged.merge(pickle.loads(pickle.dumps(probe)), prefix="a/")
    assert merged.seconds(texts[0]) == seconds[0]
    lookup = ("lookup", *mission.values(), "--target", "J2000", "--source", "FEED", "--time")
    assert cli(*lookup, texts[0]).out.splitlines()[1:] == cli(*lookup, seconds[0]).out.splitlines()[1:] != []


@pytest.fixture
def clocks(write):
    toolkit()
    return lambda *texts: frames.load([write(f"{k}.tsc", text) for k, text in enumerate(texts)])


def test_the_spacecrafts_own_clock_is_the_default(clocks):
    graph = clocks(FINE, CLOCK)
    found = graph.seconds(["1/10.500", "1/10.32768 SCLK -9999", "1/10.500 SCLK -9999"])
    assert found.tolist() == pytest.approx([10.6, 10.7, 10.2 + 500 / 65536], abs=1e-12)
    assert clocks(FINE).seconds("1/10.32768") == pytest.approx(10.7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/10.32768", "field 2 runs from 0 to 999. If it is one of clock -9999, end it in 'SCLK -9999'"),
        ("1/10.00128", "field 2 has 3 digits.*SCLK -9999"),
        ("1/10.1000 SCLK -9", "runs from 0 to 999"),
        ("1/10.1.2", "has 2 fields"),
        ("2/10.100", "cannot be read on clock -9"),
        ("1/10.100 SCLK -5", "hold only -9999, -9"),
        ("1/10.100 SCLK NOBODY", "names the clock NOBODY"),
        ("1/10..100", "no reading"),
        (["1/10.100", "2020-01-01"], "no reading"),
    ],
)
def test_what_is_no_reading_of_the_clock_is_refused(clocks, text, words):
    with pytest.raises(frames.InvalidInputError, match=words):
        clocks(FINE, CLOCK).seconds(text)


def test_two_spacecraft_need_a_name(clocks):
    merged = clocks(CLOCK)
    merged.merge(clocks(OTHER))
    for graph in (clocks(CLOCK, OTHER), merged):
        with pytest.raises(frames.InvalidInputError, match="fits the clocks"):
            graph.seconds("1/10.100")
        assert graph.seconds("1/10.100 SCLK -8") == pytest.approx(17.1)


def test_a_clock_on_terrestrial_time_needs_the_leap_seconds(clocks):
    terrestrial = CLOCK.replace("SYSTEM_9 = 1", "SYSTEM_9 = 2")
    with pytest.raises(frames.InvalidInputError, match="LSK"):
        clocks(terrestrial).seconds("1/10.100")
    assert 1e-5 < abs(clocks(terrestrial, LEAP_SECONDS).seconds("1/10.100") - 10.2) < 2e-3


def test_mro(data):
    paths = [data / "spice" / "mro" / name for name in ("naif0012.tls", "MRO_SCLKSCET.00101.65536.tsc")]
    graph = load_quietly(paths)
    with furnished(*paths) as spice:
        for clock, suffix in ((-74, ""), (-74, " SCLK MRO"), (-74999, " SCLK -74999")):
            texts = [spice.sce2s(clock, et) for et in np.linspace(2e8, 6.8e8, 40)]
            assert graph.seconds([t + suffix for t in texts]).tolist() == [
                spice.scs2e(clock, t) for t in texts
            ]
        assert graph.seconds("3/0877219130.128") == spice.scs2e(-74, "3/0877219130.128")
    for text in texts:
        with pytest.raises(frames.InvalidInputError, match="SCLK -74999"):
            graph.seconds(text)
