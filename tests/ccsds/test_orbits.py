"""Orbits: interpolation, segments and time systems."""

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import KroghInterpolator

import frames
from frames.edges.ephemeris import Schedule
from frames.edges.segment import Segment
from frames.time import stamps
from tests.ccsds.messages import STATE, ZERO, codes, epoch, message, oem, orbit, segment, states, xml
from tests.support import close

SAT = "SAT/EME2000"
T = np.arange(0.0, 901.0, 60.0)


def position(graph, t):
    return graph.transform("EME2000", SAT, time=ZERO + np.asarray(t)).translation


def derivatives(graph, t, order):
    motion = graph.motion(SAT, relative_to="EME2000", time=ZERO + t, order=order)
    names = ("velocity", "acceleration", "jerk", "snap")[:order]
    return np.array([motion.transform.translation, *(getattr(motion, f"linear_{name}") for name in names)])


@pytest.mark.parametrize("method", ["HERMITE", "Lagrange", None])
def test_a_circular_orbit(load, method):
    graph, t = load(oem(T, INTERPOLATION=method)), np.arange(0.0, 900.1, 7.5)
    close(derivatives(graph, t, 2), np.array([orbit(t, n) for n in range(3)]), 1e-4)
    assert graph.clock == "et" and not codes(graph)
    assert graph.rotation("EME2000", SAT, time=ZERO) == frames.Rotation.identity()
    assert position(graph, []).shape == (0, 3)


@pytest.mark.parametrize(
    ("method", "degree", "near"),
    [
        ("LINEAR", 1, [5, 6]),
        ("LAGRANGE", 4, range(3, 8)),
        ("LAGRANGE", 7, range(2, 10)),
        ("HERMITE", 3, [5, 6]),
        ("HERMITE", 7, range(4, 8)),
        ("HERMITE", 8, range(3, 8)),
    ],
)
def test_the_polynomial_is_the_one_asked_for(load, rng, method, degree, near):
    t, rows = np.cumsum(rng.integers(1, 4, 12)).astype(float), rng.normal(size=(12, 6))
    graph, near = load(oem(t, rows, INTERPOLATION=method, INTERPOLATION_DEGREE=degree)), list(near)
    nodes = (
        (np.repeat(t[near], 2), rows[near].reshape(-1, 3))
        if method == "HERMITE"
        else (t[near], rows[near, :3])
    )
    order = min(degree, 4)
    expected = KroghInterpolator(*nodes).derivatives(t[5] + 0.25, order + 1)
    close(derivatives(graph, t[5] + 0.25, order), 1000 * expected, 1e-9)
    assert ("interpolation-chosen" in codes(graph)) == (degree == 8)


@pytest.mark.parametrize(("method", "writer"), [("HERMITE", "spkw13"), ("LAGRANGE", "spkw09")])
def test_positions_match_spice_on_the_same_samples(load, rng, tmp_path, method, writer):
    spice = pytest.importorskip("spiceypy")
    t, rows = ZERO + T, states(T) + rng.normal(size=(len(T), 6)) * 1e-3
    handle = spice.spkopn(path := str(tmp_path / "orbit.bsp"), "test", 0)
    getattr(spice, writer)(handle, -9, 399, "J2000", t[0], t[-1], "test", 7, len(t), rows, t)
    spice.spkcls(handle)
    asked, handle = np.arange(0.0, 900.0, 13.0), spice.spklef(path)
    try:
        expected = [spice.spkgps(-9, ZERO + time, "J2000", 399)[0] * 1000 for time in asked]
    finally:
        spice.spkuef(handle)
    close(position(load(oem(T, rows, INTERPOLATION=method)), asked), expected, 1e-7)


@pytest.mark.parametrize(
    ("t", "keys", "words"),
    [
        (T[:3], {}, "only 3 samples, so the interpolation is Hermite of degree 5"),
        (T[:1], {"INTERPOLATION": "LAGRANGE"}, "only 1 sample, so the interpolation is Hermite of degree 1"),
        (
            T,
            {"INTERPOLATION": "PROPAGATE"},
            "PROPAGATE is not known, so the interpolation is Hermite of degree 7",
        ),
        (T, {"INTERPOLATION_DEGREE": None}, "HERMITE has no degree"),
        (T, {"INTERPOLATION_DEGREE": 1}, "Hermite of degree 3"),
        (T, {"INTERPOLATION_DEGREE": 9999}, "Hermite of degree 31"),
    ],
)
def test_another_interpolation_is_reported(load, t, keys, words):
    graph = load(oem(t, **keys))
    assert any(words in f.message for f in graph.findings if f.severity == "warning")
    close(derivatives(graph, t, 1), np.array([orbit(t), orbit(t, 1)]), 1e-8)


def test_options_of_load(load):
    t = np.r_[T, T + 5000]
    linear = oem(t, INTERPOLATION="LINEAR")
    graph = load(linear, interpolation="cubic", max_gap=60)
    close(derivatives(graph, 5030.0, 2)[2], orbit(5030.0, 2), 0.01)
    with pytest.raises(frames.TimeRangeError, match="gap of 4100 s"):
        position(graph, 1000)
    close(position(load(oem(T), interpolation="linear"), 30), orbit([0, 60]).mean(axis=0), 1e-8)
    assert (
        codes(load(oem(T), extrapolate=1.0))
        == codes(load(oem(T), interpolation="hold"))
        == {"option-ignored"}
    )


def test_sparse_samples_are_not_blamed_on_the_velocities(load):
    assert codes(load(oem(T * 60))) == {"samples-sparse"}
    assert not codes(load(oem(T * 5)))


@pytest.mark.parametrize("factor", [1000, -1, 0, 1.05])
def test_wrong_velocities(load, factor):
    assert "rates-disagree" in codes(load(oem(T, states(T) * [1, 1, 1, factor, factor, factor])))


def moved(t, kilometres, **keys):
    return segment("OEM", t, states(t) + np.array([kilometres, 0, 0, 0, 0, 0]), **keys)


def test_nothing_is_interpolated_across_segments(load):
    graph = load(message("OEM", moved(T + 3000, 9), moved(T, 0), moved(T + 900, 5)))
    t = np.array([3001.0, 899.0, 900.0, 901.0, 1800.0])
    close((position(graph, t) - orbit(t))[:, 0], [9000, 0, 5000, 5000, 5000], 1e-6)
    assert not graph.findings and graph.time_range("EME2000", SAT) == (ZERO, ZERO + 3900)
    with pytest.raises(frames.TimeRangeError, match=r"gap of 1200 s.*between segments"):
        position(graph, [0, 2000])


def test_the_later_segment_or_file_wins_an_overlap(load):
    for graph in (
        load(message("OEM", moved(T, 0), moved(T[4:9], 2))),
        load(oem(T), message("OEM", moved(T[4:9], 2))),
    ):
        t = np.array([239.0, 240.0, 480.0, 481.0])
        close((position(graph, t) - orbit(t))[:, 0], [0, 2000, 2000, 0], 1e-6)
        (finding,) = graph.findings
        assert finding.severity == "warning" and "for 240 s" in finding.message and "2 km" in finding.message
    assert codes(load(oem(T), oem(T)), "info") == {"segments-overlap"}


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 6)), min_size=1, max_size=7))
def test_the_schedule_gives_the_last_segment_that_covers(spans):
    made = [Segment._of(usable=stamps.from_seconds([start, start + length])) for start, length in spans]
    times = np.arange(-1.0, 20.0, 0.5)
    expected = [max((k for k, (a, n) in enumerate(spans) if a <= t <= a + n), default=-1) for t in times]
    assert Schedule.of(made).owners(stamps.from_seconds(times)).tolist() == expected


def test_only_the_usable_span_answers(load):
    graph = load(oem(T, USEABLE_START_TIME=epoch(100), USEABLE_STOP_TIME=epoch(800)))
    close(position(graph, [100, 800]), orbit([100, 800]), 1e-6)
    with pytest.raises(frames.TimeRangeError, match="usable"):
        position(graph, 99)
    graph = load(oem(T, USEABLE_START_TIME=epoch(1000), STOP_TIME=epoch(2000)))
    assert codes(graph) == {"segment-unusable", "span-mismatch"}
    with pytest.raises(frames.DisconnectedError, match="usable span"):
        position(graph, 100)


def test_the_ends_answer_as_text_and_as_floats(load):
    graph = load(oem(T + 0.123, TIME_SYSTEM="UTC"))
    ends = [epoch(0.123), epoch(900.123)]
    for time in (ends, graph.time_range("EME2000", SAT), frames.Instants(ends, "et").seconds):
        close(graph.transform("EME2000", SAT, time=time).translation, orbit([0.123, 900.123]), 1e-3)
    with pytest.raises(frames.TimeRangeError, match="e-09 s after"):
        graph.transform("EME2000", SAT, time=epoch(900.123000001))


def test_epochs_out_of_order_repeated_or_with_a_jump(load):
    t = T[[0, 2, 1, 3, 3, *range(4, 16)]]
    graph = load(oem(t))
    assert (codes(graph), codes(graph, "info")) == ({"epochs-unordered"}, {"epoch-repeated"})
    close(position(graph, 90), orbit(90), 1e-6)
    t = np.r_[T, T + 900]
    graph = load(oem(t, states(t) + np.repeat([0, 1], 16)[:, None] * [1, 0, 0, 0, 0, 0]))
    assert codes(graph) == {"epoch-repeated"}
    close((position(graph, [890, 900]) - orbit([890, 900]))[:, 0], [0, 1000], 1e-6)


def test_epochs_too_close_for_a_float_are_a_jump(load):
    graph = load(oem(["1000-001T00:00:00", epoch(0), epoch(1e-9), epoch(60)], states([-60, 0, 0, 60])))
    assert "epoch-repeated" in codes(graph)
    close(position(graph, 30), orbit(30), 1.0)


@pytest.mark.parametrize("system", ["UTC", "TAI", "TT", "GPS", "TDB", "TCB", "TCG", "UT1"])
def test_time_systems(load, system):
    date = erfa.dtf2d("", 2024, 3, 1, 0, 0, 19.0 * (system == "GPS"))
    if system in ("TDB", "TCB"):
        tdb = erfa.tcbtdb(*date) if system == "TCB" else date
    else:
        tai = erfa.utctai(*date) if system[0] == "U" else date
        tt = {"TT": date, "TCG": erfa.tcgtt(*date)}.get(system) or erfa.taitt(*tai)
        tdb = erfa.tttdb(*tt, erfa.dtdb(*tt, 0, 0, 0, 0))
    graph = load(oem(T, TIME_SYSTEM=system))
    close(graph.time_range("EME2000", SAT)[0], (tdb[0] - 2451545) * 86400 + tdb[1] * 86400, 2.5e-7)
    assert codes(graph) == ({"time-system"} if system == "UT1" else set())


def test_samples_through_a_leap_second(load):
    epochs = ["2016-366T23:59:58Z", "2016-366T23:59:59", "2016-366T23:59:60", "2017-001T00:00:00.000"]
    graph = load(oem(epochs, states(np.arange(4.0)), TIME_SYSTEM="UTC"))
    close(graph.transform("EME2000", SAT, time="2016-12-31T23:59:60.5").translation, orbit(2.5), 1e-5)


@pytest.mark.parametrize(
    "form", ["0000-001T00:{:02d}:00.0", "0000-00-01T00:{:02d}:00", "2000-01-02T00:{:02d}:00", None]
)
def test_a_clock_of_the_mission_is_plain(load, form):
    epochs = [form.format(k) if form else str(86400 + 60 * k) for k in range(len(T))]
    text = oem(epochs, states(T), TIME_SYSTEM="MET")
    graph = load(text)
    assert graph.clock == "plain" and codes(graph) == {"time-system"}
    close(graph.transform("EME2000", SAT, time=86430).translation, orbit(30), 1e-6)
    for other in (oem(T), text.replace("Sat", "Other").replace("001A", "002A")):
        with pytest.raises(frames.FileFormatError, match="nothing relates"):
            load(text, other)


def test_xml_accelerations_and_covariances_change_nothing(load):
    covariance = "COVARIANCE_START\nEPOCH = 2024-03-01T00:00:00\n1.0\n0.1 1.0\nCOVARIANCE_STOP\n"
    as_xml = xml("OEM", T, states(T), STATE)
    others = [
        oem(T, np.hstack([states(T), orbit(T, 2) / 1000])) + covariance,
        as_xml.replace("</data>", "<covarianceMatrix><CX_X>1</CX_X></covarianceMatrix></data>"),
        as_xml.replace("<X>", '<X units="km">').replace("<oem", "<ndm:oem").replace("</oem", "</ndm:oem"),
    ]
    for text in others:
        assert load(text)._tree.links == load(oem(T))._tree.links


def test_a_velocity_far_from_the_files_own_is_warned_of(write):
    text = (
        "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = S\nCENTER_NAME = EARTH\nREF_FRAME = EME2000\n"
        "TIME_SYSTEM = TDB\nINTERPOLATION = LINEAR\nMETA_STOP\n2000-01-01T12:00:00 7000 0 0 0 7.546 0\n"
        "2000-01-01T12:01:00 6985.36285 452.444378 0 -0.487735 7.530221 0\n"
    )
    with pytest.warns(frames.FramesWarning, match="244 m/s from the file's own"):
        graph = frames.load(write("a.oem", text))
    close(
        graph.motion("S/EME2000", "EME2000", time=0).linear_velocity * 0.06, [-14.63715, 452.444378, 0], 1e-9
    )


@pytest.mark.parametrize("metres", [100.0, 50_000.0])
def test_diff_sees_a_change_of_any_one_state(load, metres):
    t = np.arange(2000) * 10.0
    rows, reference = states(t), load(oem(t))
    for state in (0, 3, 777, 1234, 1999):
        changed = rows.copy()
        changed[state, 1] += metres / 1000
        (found,) = frames.diff(reference, load(oem(t, changed)))
        assert found.code == "motion-changed" and "1 of 2,000 instants" in found.message


def test_an_orbit_is_saved_at_its_own_states(load, tmp_path):
    frames.save(load(oem(T)), tmp_path / "o.csv", target="EME2000", source=SAT)
    edge = frames.load(tmp_path / "o.csv").edge("EME2000", SAT)
    close(edge.times, ZERO + T)
    close(edge.poses.translation, orbit(T), 1e-6)
