"""The et clock and the time scales, against SPICE, Astropy and ERFA's own routines."""

import datetime as dt
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frames
from frames import FrameGraph, Trajectory, Transform
from frames.time import scales, stamps
from frames.time.instants import calendar_text, stamps_of

erfa = pytest.importorskip("erfa")
pytestmark = pytest.mark.filterwarnings("error")

LEAPS = ["1972-06-30T23:59:60.25", "1998-12-31T23:59:60", "2016-12-31T23:59:60.999999999"]
EDGES = ["2016-12-31T23:59:59.999999999", "2017-01-01T00:00:00", "2000-01-01T11:58:55.816"]


def dates(first, last, count=300):
    low, high = (np.datetime64(year, "ns").astype(np.int64) for year in (first, last))
    return np.datetime_as_string(
        np.random.default_rng(5).integers(low, high, count).astype("M8[ns]")
    ).tolist()


def stamps_on(time, clock):
    return stamps_of(frames.Instants(time, clock))


def seconds_on(time, clock):
    return frames.FrameGraph(clock=clock).seconds(time)


def apart(date, other):
    return abs((date[0] - other[0]) + (date[1] - other[1])).max() * 86400


@pytest.mark.parametrize("scale", ["UTC", "TAI", "TT", "TDB"])
def test_text_on_each_scale_matches_astropy(scale):
    time = pytest.importorskip("astropy.time")
    iers = pytest.importorskip("astropy.utils.iers")
    texts = dates("1972", "2026") + EDGES + LEAPS * (scale == "UTC")
    ours = stamps_on([f"{text} {scale}" for text in texts], "et")
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
        theirs = time.Time(texts, scale=scale.lower())
        others = {other: getattr(theirs, other.lower()) for other in ("UTC", "TAI", "TT", "TDB")}
    for other, expected in others.items():
        assert apart(scales.julian(ours, other), (expected.jd1, expected.jd2)) < 0.55e-9


def test_utc_matches_erfa_also_while_its_seconds_were_stretched():
    texts = [*dates("1960", "1972"), *dates("1972", "2026"), "1971-12-31T23:59:60.05", *LEAPS]
    fields = [[int(t[a:b]) for t in texts] for a, b in ((0, 4), (5, 7), (8, 10), (11, 13), (14, 16))]
    tt = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", *fields, [float(t[17:]) for t in texts])))
    expected = erfa.tttdb(*tt, erfa.dtdb(*tt, 0, 0, 0, 0))
    assert apart(scales.julian(stamps_on(texts, "et"), "TDB"), expected) < 1.05e-9


def test_the_grid_follows_the_full_series_for_tdb():
    seconds = np.random.default_rng(1).uniform(-3e9, 3e9, 2000)
    expected = erfa.dtdb(2451545.0, seconds / 86400, 0, 0, 0, 0)
    assert abs(scales._tdb_lead(stamps.from_seconds(seconds)) - expected).max() < 1e-12


def test_utc_matches_spice_as_far_as_its_one_term_tdb_goes(data):
    spice = pytest.importorskip("spiceypy")
    texts, kernel = dates("1972", "2050", 2000) + LEAPS + EDGES, str(data / "spice/mro/naif0012.tls")
    spice.furnsh(kernel)
    try:
        expected = spice.str2et(texts)
    finally:
        spice.unload(kernel)
    assert abs(seconds_on(texts, "et") - expected).max() < 40e-6


def test_one_instant_has_one_stamp_however_it_is_written():
    forms = [
        "2024-03-01T12:00:00.5Z",
        "2024-061T12:00:00.5",
        "2024-03-01 13:00:00,5+01:00",
        "2024-03-01T12:00:00.5 utc",
        "2024-03-01T12:00:37.5 TAI",
        "2024-03-01T12:00:18.5GPS",
        "2024-061T12:01:09.684 TT",
        dt.datetime(2024, 3, 1, 12, 0, 0, 500000),
        np.datetime64("2024-03-01T12:00:00.5"),
    ]
    for name in ("et", "unix"):
        alone = [complex(stamps_on(form, name)) for form in forms]
        assert len({*alone, *stamps_on(np.array(forms, object), name).tolist()}) == 1
    assert seconds_on(forms[5], "unix") == 1709294400.5
    assert seconds_on("2000-01-01T12:00:00 TDB", "et") == 0.0


def test_a_leap_second_lasts_a_second():
    texts = ["2016-12-31T23:59:59.5", "2016-366T23:59:60.5", "2017-01-01T00:00:00.5"]
    assert np.diff(seconds_on(texts, "et")) == pytest.approx([1, 1], abs=2e-7)
    assert stamps_on("2017-01-01T00:59:60.5+01:00", "et") == stamps_on(texts[1], "et")
    assert calendar_text("2017-01-01T00:00:36.5 TAI", "et") == "2016-12-31T23:59:60.500Z"


@pytest.mark.parametrize(
    ("text", "rounded"),
    [
        ("2016-12-31T23:59:59.9999999", "2016-12-31T23:59:60Z"),
        ("2016-12-31T23:59:60.9999999", "2017-01-01T00:00:00Z"),
        ("2018-12-31T23:59:59.9999999", "2019-01-01T00:00:00Z"),
        ("1965-05-31T23:59:59.9999999", "1965-06-01T00:00:00Z"),
        ("1969-07-20T20:17:40.123", "1969-07-20T20:17:40.123Z"),
    ],
)
def test_float_seconds_are_spelt_to_the_microsecond(text, rounded):
    assert calendar_text(seconds_on(text, "et"), "et") == rounded


@given(st.integers(2 * 10**17, 4 * 10**18), st.sampled_from(scales.SCALES), st.sampled_from(["et", "unix"]))
def test_text_reads_back_as_the_same_stamp(count, scale, name):
    moment = np.datetime64(count, "ns")
    assert stamps_on(calendar_text(moment, name, scale), name) == stamps_on(moment, name)


def test_shapes_are_kept():
    grid = np.arange(6.0).reshape(2, 3)
    texts = calendar_text(grid, "et", "TDB")
    assert texts[1, 2] == "2000-01-01T12:00:05 TDB"
    assert np.array_equal(seconds_on(texts, "et"), grid)
    assert calendar_text([], "et").shape == (0,)
    assert calendar_text(-0.25, "unix") == "1969-12-31T23:59:59.750Z"
    assert type(seconds_on("2020-001", "et")) is float
    assert scales.julian(stamps.from_seconds(grid), "UTC")[1].shape == (2, 3)


@pytest.mark.parametrize("scale", scales.SCALES)
def test_a_trajectory_with_calendar_times_joins_an_et_graph(scale):
    texts = [f"2016-12-31T23:59:00.123456789 {scale}", f"2017-01-01T00:02:00.987654321 {scale}"]
    graph = FrameGraph(clock="et")
    graph.add(Trajectory(texts, Transform("a", "b", translation=[[0, 0, 0], [1, 0, 0]])))
    assert graph.transform("a", "b", time=texts).translation[:, 0] == pytest.approx([0, 1], abs=1e-15)
    assert np.diff(graph.time_range("a", "b")) == pytest.approx(180.8642 + (scale == "UTC"), abs=1e-4)
    assert 0 < graph.transform("a", "b", time="2016-12-31T23:59:60.5").translation[0] < 1


def test_beyond_the_table_of_leap_seconds():
    assert calendar_text("2090-01-01", "et", "TAI") == "2090-01-01T00:00:37 TAI"
    assert np.isfinite(scales.julian(stamps_on("2090-01-01", "et"), "UTC")).all()
    with pytest.warns(frames.FramesWarning, match="UTC began in 1960"):
        assert calendar_text("1957-10-04", "et", "TAI") == "1957-10-04T00:00:00 TAI"
    assert calendar_text("1900-01-01 TT", "et", "TT") == "1900-01-01T00:00:00 TT"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stamps_on("2018-12-31T23:59:60", "et"), "no leap second"),
        (lambda: stamps_on("2016-12-31T12:00:60", "et"), "no leap second"),
        (lambda: stamps_on("1971-12-31T23:59:60.5", "et"), "no leap second"),
        (lambda: stamps_on("2016-12-31T23:59:60 TAI", "et"), "TAI has no leap seconds"),
        (lambda: stamps_on("2016-12-31T23:59:61", "et"), "no calendar time"),
        (lambda: stamps_on("2016-12-31T23:59:60", "unix"), "Unix time has no number"),
        (lambda: stamps_on("2017-01-01T00:00:36.5 TAI", "unix"), "Unix time has no number"),
        (lambda: stamps_on("2023-366", "et"), "no day 366"),
        (lambda: stamps_on("2023-01-01 UT1", "et"), "UTC, TAI, TT, GPS, TDB"),
        (lambda: stamps_on("2023-01-01T00:00Z TAI", "et"), "no calendar time"),
        (lambda: stamps_on("2023-01-01", "plain"), "'plain' clock"),
        (lambda: seconds_on("2023-01-01", None), "'plain' clock"),
        (lambda: calendar_text(0.0, "plain"), "'plain' clock"),
        (lambda: calendar_text(0.0, "et", "UT1"), "time scale"),
        (lambda: calendar_text(1.7e18, "unix"), "years 1 to 9999"),
        (lambda: calendar_text(-1e300, "et"), "years 1 to 9999"),
        (lambda: scales.julian(stamps.from_seconds(1.7e18), "UTC"), "years 1 to 9999"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(frames.FramesError, match=words):
        call()


def test_only_conversions_need_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "erfa", None)
    assert calendar_text("2020-001 TDB", "et", "TDB") == "2020-01-01T00:00:00 TDB"
    assert calendar_text("2020-001", "unix") == "2020-01-01T00:00:00Z"
    with pytest.raises(frames.MissingExtraError, match="space"):
        stamps_on("2020-001", "et")
