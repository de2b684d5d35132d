"""Earth orientation from the IERS's files, and the frames of date."""

from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from astropy_iers_data import IERS_A_FILE, IERS_B_FILE

import frames
from frames import FileFormatError, FramesWarning, InvalidInputError, TimeRangeError, space
from tests.space.support import ARCSECOND, assert_rates_are_derivatives, et
from tests.support import close

FINALS = Path(IERS_A_FILE).read_text().splitlines()
C04 = Path(IERS_B_FILE).read_text().splitlines()
LEAP = [line for line in FINALS if 57748 <= float(line[7:15]) <= 57760]
C04_LEAP = [line for line in C04[6:] if 57748 <= float(line.split()[4]) <= 57760]
NOON = "2017-01-01T12:00:00"


def text(lines):
    return "\n".join(lines) + "\n"


def expected(table, days):
    """ERFA's matrix from the GCRS to the ITRS, at midnights, with what Astropy reads from the file."""
    time = Time(days, format="mjd", scale="utc")
    time.delta_ut1_utc = table.ut1_utc(time)
    (xp, yp), offsets = (
        [np.nan_to_num(np.ma.filled(part.to_value(u.rad), 0)) for part in pair]
        for pair in (table.pm_xy(time), table.dcip_xy(time))
    )
    tt, ut1 = (time.tt.jd1, time.tt.jd2), (time.ut1.jd1, time.ut1.jd2)
    x, y, s = erfa.xys06a(*tt)
    return erfa.c2tcio(
        erfa.c2ixys(x + offsets[0], y + offsets[1], s), erfa.era00(*ut1), erfa.pom00(xp, yp, erfa.sp00(*tt))
    )


@pytest.mark.parametrize(("path", "kind"), [(IERS_A_FILE, iers.IERS_A), (IERS_B_FILE, iers.IERS_B)])
def test_whole_files_match_astropys_reading(path, kind, rng):
    table, graph = kind.open(path), space.earth(orientation=path)
    last = table["MJD"][-1].value
    days = np.r_[rng.integers(41700, last, 40), 57753, 57754, last - 1, last - 200, last - 340].astype(float)
    found = graph.rotation("ITRS", "GCRS", time=[f"MJD {day}" for day in days]).as_matrix()
    close(found, expected(table, days), 1e-13)
    assert graph.covers("GCRS", "ITRS", [f"MJD {last}", f"MJD {last + 0.001}"]).tolist() == [True, False]


def test_predictions_are_noted_and_the_end_is_given_in_utc():
    graph = space.earth(orientation=IERS_A_FILE)
    assert [(f.code, f.severity) for f in graph.findings] == [("orientation-predicted", "info")]
    with pytest.raises(TimeRangeError, match=r"from 1973-01-02T00:00:00Z .* asked for 2090-01-01T00:00:00Z"):
        graph.transform("GCRS", "ITRS", time="2090-01-01")


def older_c04(line):
    w = line.split()
    return " ".join([*w[:3], w[4].removesuffix(".00"), *w[5:8], w[12], *w[8:10], *["0.000030"] * 6])


@pytest.mark.parametrize(
    "content",
    [
        text(C04_LEAP).replace("\n", "\r\n"),
        text(C04[:6] + C04_LEAP).encode("utf-16"),
        "\ufeff" + text(C04_LEAP) + "\n\n",
        text(
            ["  EOP (IERS) 14 C04 TIME SERIES", " Date MJD x y UT1-UTC LOD dX dY", *map(older_c04, C04_LEAP)]
        ),
    ],
)
def test_other_layouts_and_encodings_give_the_same(content, write):
    plain, path = space.earth(orientation=write("plain", text(C04_LEAP))), write("other", content)
    assert space.earth(orientation=path) == plain == frames.load(path)


def test_finals_without_trailing_blanks(write):
    tail = FINALS[-420:]
    cut = space.earth(orientation=write("cut", text(line.rstrip() for line in tail)))
    assert cut == space.earth(orientation=write("whole", text(tail)))


@pytest.mark.parametrize(
    "lines",
    [
        [f"{line[:97]}  -98.120{line[106:165]}   -98.100{line[175:]}" for line in LEAP],
        ["Date MJD x y UT1-UTC LOD dPsi dEps", *map(older_c04, C04_LEAP)],
    ],
)
def test_offsets_from_the_1980_nutation_are_left_out(lines, write):
    with pytest.warns(FramesWarning, match="1980 nutation"):
        graph = space.earth(orientation=write("old", text(lines)))
    close(*(g.rotation("GCRS", "TEME", time=NOON).apply([0, 0, 1]) for g in (graph, space.earth())), 1e-15)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (LEAP[:3] + LEAP[4:], ":4: this row is not of the day after"),
        ([*LEAP[:3], LEAP[3][:64]], ":4: columns 59 to 68 .* cut short"),
        ([*LEAP[:3], LEAP[3][:15], *LEAP[4:]], ":4: UT1 - UTC or the polar motion is blank"),
        ([*LEAP[:3], "15" + LEAP[3][2:]], ":4: MJD 57751 is 2016-12-29"),
        ([*LEAP[:3], "<html>"], ":4: this is no row"),
        ([*C04_LEAP[:3], C04_LEAP[3][:90]], ":4: a row of C04"),
        ([line.replace("-0.4077697", "-0.4O77697") for line in C04_LEAP], ":6: '-0.4O77697' is no number"),
        ([line.replace("-0.4077697", "-4.4077697") for line in C04_LEAP], ":6: UT1 - UTC is far larger"),
        ([line.replace("-0.4077697", " 0.4077697") for line in C04_LEAP], "jump .* after 2016-12-30"),
        (LEAP[:1], "two days or more"),
        (["MJD;x;y", "57750;0.1;0.2"], "no table of Earth orientation"),
    ],
)
def test_damaged_files_are_refused(lines, words, write):
    with pytest.raises(FileFormatError, match=words):
        space.earth(orientation=write("eop", text(lines)))


def test_wrong_arguments_are_refused(write):
    with pytest.raises(FileNotFoundError):
        space.earth(orientation="no such file")
    with pytest.raises(TypeError, match="path of an IERS file"):
        space.earth(orientation=[0.1])
    with pytest.raises(InvalidInputError, match="either orientation"):
        space.earth(orientation=write("eop", text(LEAP)), ut1_utc=0.1)
    with pytest.raises(InvalidInputError, match="each of also"):
        space.earth(also=["ECI"])


@pytest.mark.parametrize("times", [60370.0, 60370, 2460370.5, [60370.0, 60371.0], np.array(60370.0)])
def test_julian_dates_are_not_taken_for_seconds(times):
    with pytest.raises(InvalidInputError, match=r"such as '(MJD 60370|JD 2460370.5)'"):
        space.earth(times=times, ut1_utc=-0.003)


def test_the_remedy_works_and_early_2000_is_no_julian_date():
    assert space.earth(times="MJD 60370", ut1_utc=-0.003) == space.earth(times="2024-03-01", ut1_utc=-0.003)
    assert space.earth(times=["2000-01-03", "2000-01-04"]).covers("GCRS", "ITRS", "2000-01-03T12:00")


def test_milliarcseconds_taken_for_arcseconds_warn():
    with pytest.warns(FramesWarning, match="milliarcseconds"):
        space.earth(pole_offsets=np.array([0.073, 0.005]) * ARCSECOND)


@pytest.mark.parametrize("name", ["MOD", "TOD", "CIRS", "TIRS", "GTOD", "TDR"])
def test_frames_of_date_match_erfa(name):
    graph = space.earth(ut1_utc=0.31, polar_motion=(1e-6, 2e-6), also=[name])
    time = Time(["1981-05-04T03:02:01", "2024-03-01T20:08:00"])
    time.delta_ut1_utc = 0.31
    tt, ut1 = (time.tt.jd1, time.tt.jd2), (time.ut1.jd1, time.ut1.jd2)
    matrices = {"MOD": erfa.pmat06(*tt), "TOD": erfa.pnm06a(*tt), "CIRS": erfa.c2i06a(*tt)}
    rotating = erfa.rz(erfa.gst06a(*ut1, *tt), matrices["TOD"])
    close(graph.rotation(name, "GCRS", time=time).as_matrix(), matrices.get(name, rotating), 1e-13)
    spin = graph.motion(name, "GCRS", time=time[1]).angular_velocity
    ahead, behind = (graph.rotation("GCRS", name, time=et(time[1]) + step) for step in (50, -50))
    close(spin, (ahead @ behind.inverse()).as_rotvec() / 100, 1e-15)


def test_higher_rates_of_the_rotating_frame():
    graph = space.earth(also=["TIRS"])
    graph.add(frames.Transform("EARTH/TIRS", "site", translation=[4e6, 1e6, 4e6]))
    assert_rates_are_derivatives(graph, "site", "GCRS", et(NOON), "linear", 4, 64.0, 1e-8)
