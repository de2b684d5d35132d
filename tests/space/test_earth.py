import pickle

import erfa
import numpy as np
import pytest

import frames
from frames import FrameGraph, Point, Transform, space
from tests.space.support import ARCSECOND, assert_rates_are_derivatives, et, near, slope, spin_of, state
from tests.support import close

POLE = np.array([0.21, -0.37]) * ARCSECOND


def matrix(graph, target, source, time):
    return graph.rotation(target, source, time=time).as_matrix()


def erfa_itrs(seconds, ut1_tai=-37.3):
    """GCRS <- ITRS from ERFA alone, at whole `et` seconds."""
    days, rest = np.divmod(seconds, 86400.0)
    tdb = (2451545.0 + days, rest / 86400)
    tt = erfa.tdbtt(*tdb, erfa.dtdb(*tdb, 0, 0, 0, 0))
    return np.swapaxes(erfa.c2t06a(*tt, *erfa.taiut1(*erfa.tttai(*tt), ut1_tai), *POLE), -1, -2)


@pytest.fixture
def held():
    return space.earth(ut1_utc=-0.3, polar_motion=POLE, times="2020-01-01")


def test_the_worked_example_of_sofa_tools_for_earth_attitude():
    graph = space.earth(
        ut1_utc=-0.072073685,
        polar_motion=np.array([0.0349282, 0.4833163]) * ARCSECOND,
        pole_offsets=np.array([0.1750e-3, -0.2259e-3]) * ARCSECOND,
    )
    published = [
        [+0.973104317697535, +0.230363826239128, -0.000703163482198],
        [-0.230363800456037, +0.973104570632801, +0.000118545366625],
        [+0.000711560162668, +0.000046626403995, +0.999999745754024],
    ]
    close(matrix(graph, "ITRS", "GCRS", "2007-04-05T12:00:00Z"), published, 1e-13)


def test_the_frame_bias_is_erfas_test_value():
    published = [
        [0.9999999999999942497, -0.7078368960971557145e-7, 0.8056213977613185606e-7],
        [0.7078368694637674333e-7, 0.9999999999999969484, 0.3305943742989134124e-7],
        [-0.8056214211620056792e-7, -0.3305943172740586950e-7, 0.9999999999999962084],
    ]
    close(matrix(space.earth(), "EME2000", "GCRS", None), published, 1e-15)


def test_the_teme_example_of_revisiting_spacetrack_report_3():
    graph = space.earth(ut1_utc=-0.4399619, polar_motion=np.array([-0.140682, 0.333309]) * ARCSECOND)
    pose = Transform("TEME", "sat", translation=[5094180.16210, 6127644.65950, 6380344.53270])
    graph.add(
        frames.Motion(
            pose, linear_velocity=[-4746.131487, 785.818041, 5531.931288], angular_velocity=[0, 0, 0]
        )
    )
    found = state(graph, "sat", "ITRS", "2004-04-06T07:51:28.386009Z")
    # The paper holds its Julian date in one float, which is good to 20 µs, or a centimetre here.
    close(found[:3], [-1033479.38300, 7901295.27540, 6380356.59580], 0.012)
    # It turns velocities at the Earth's inertial rate on that day, though its angle is sidereal time.
    lag = 7.2921158553e-5 - 7.29211514670698e-5 * (1 - 0.0015563 / 86400)
    close(found[3:] + np.cross([0, 0, lag], found[:3]), [-3225.636520, -2872.451450, 5531.924446], 1e-5)


def test_the_itrs_and_its_angular_velocity_match_erfa_over_a_century(held, rng):
    times = np.rint(rng.uniform(-0.8e9, 2.4e9, 60))
    motion = held.motion("ITRS", "GCRS", time=times)
    close(motion.transform.rotation.as_matrix(), erfa_itrs(times), 1e-13)
    # Leaving out precession and nutation would miss by 1e-11 rad/s, and the rate of TDB by 2e-14.
    close(motion.angular_velocity, spin_of(erfa_itrs(times), slope(erfa_itrs, times, 150.0)), 1e-15)


def test_higher_rates_of_the_itrs(held):
    # Its angular acceleration is 1e-11 of its velocity each second, so differences keep few digits.
    assert_rates_are_derivatives(held, "ITRS", "GCRS", 7.6e8, "angular", 4, 1000.0, 1e-5)
    held.add(space.enu("ITRS", "site", latitude=0.7, longitude=-2.1))
    for frame in ("GCRS", "TEME"):
        assert_rates_are_derivatives(held, "site", frame, 7.6e8, "linear", 4, 200.0, 1e-10)


def test_teme_follows_precession_and_not_the_earth(held):
    other = space.earth(ut1_utc=0.8)
    close(matrix(other, "GCRS", "TEME", 7.6e8), matrix(held, "GCRS", "TEME", 7.6e8), 2e-11)
    assert_rates_are_derivatives(held, "TEME", "GCRS", 7.6e8, "angular", 1, 10000.0, 1e-5)


@pytest.fixture(scope="module")
def iers():
    """Astropy, kept offline, and its daily values around the leap second that ended 2016."""
    tables = pytest.importorskip("astropy.utils.iers")
    with tables.conf.set_temp("auto_download", False):
        table = tables.IERS_B.open()
        rows = table[(table["MJD"].value >= 57745) & (table["MJD"].value <= 57762)]
        with tables.earth_orientation_table.set(table):
            yield {
                "times": np.datetime64("1858-11-17") + rows["MJD"].value.astype("m8[D]"),
                "ut1_utc": rows["UT1_UTC"].value,
                "polar_motion": np.column_stack([rows["PM_x"].to_value("rad"), rows["PM_y"].to_value("rad")]),
            }


@pytest.mark.parametrize("name", ["GCRS", "TEME"])
def test_a_site_moves_as_in_astropy(iers, name):
    from astropy import coordinates, time, units

    graph = space.earth(**iers)
    graph.add(space.enu("ITRS", "site", latitude=-35.4, longitude=148.98, height=690, degrees=True))
    site = coordinates.EarthLocation.from_geodetic(148.98, -35.4, 690)
    still = coordinates.CartesianDifferential(np.zeros(3) * units.m / units.s)
    # Between the days Astropy draws straight lines, and we a cubic.
    for when, metres in (
        ("2016-12-31", 1e-6),
        ("2017-01-01", 1e-6),
        ("2016-12-31T23:59:60.5", 1e-6),
        ("2016-12-31T13:00", 0.02),
    ):
        instant = time.Time(when, scale="utc")
        fixed = coordinates.ITRS(site.get_itrs().cartesian.with_differentials(still), obstime=instant)
        theirs = fixed.transform_to(getattr(coordinates, name)(obstime=instant))
        ours = state(graph, "site", name, when)
        close(ours[:3], theirs.cartesian.xyz.to_value("m"), metres)
        close(ours[3:], theirs.velocity.d_xyz.to_value("m/s"), 2e-6)


def test_the_sun_against_erfas_test_value():
    found = (
        state(FrameGraph([space.sun()]), "Sun", "GCRS", (53411.52501161 - 51544.5) * 86400) / -149597870700
    )
    close(found[:3], [-0.7757238809297706813, 0.5598052241363340596, 0.2426998466481686993], 1e-12)
    close(
        found[3:] * 86400,
        [-0.1091891824147313846e-1, -0.1247187268440845008e-1, -0.5407569418065039061e-2],
        1e-14,
    )


def test_the_sun_has_no_acceleration_and_no_place_beyond_2100():
    graph = FrameGraph([space.sun()])
    with pytest.raises(frames.UnavailableError, match="stops at velocity"):
        _ = graph.motion("Sun", "GCRS", time=0.0, order=2).linear_acceleration
    with pytest.raises(frames.TimeRangeError):
        graph.transform("GCRS", "Sun", time="2101-01-01")
    close(matrix(graph, "GCRS", "Sun", 0.0), np.eye(3))


LEAP = {
    "times": np.arange("2016-12-29", "2017-01-04", dtype="M8[D]"),
    "ut1_utc": -0.405 - 0.001 * np.arange(6) + (np.arange(6) >= 3),
    "polar_motion": np.outer(np.arange(6.0) ** 2, POLE) / 100,
}


def turned(graph, times):
    """Seconds of the Earth's rotation from each instant to the next."""
    attitudes = graph.rotation("GCRS", "ITRS", time=times)
    return (attitudes[:-1].inverse() @ attitudes[1:]).as_rotvec()[:, 2] / 7.292115e-5


def test_ut1_through_a_leap_second():
    times = et("2016-12-31T23:59:58.5Z") + np.arange(5.0)
    close(turned(space.earth(**LEAP), times), np.ones(4), 1e-6)
    close(turned(space.earth(ut1_utc=-0.4, times="2016-12-31"), times), np.ones(4), 1e-6)
    close(turned(space.earth(ut1_utc=-0.4), times), [1, 1, 0, 1], 1e-6)


def test_a_table_gives_its_slopes_to_the_rates():
    graph, noon = space.earth(**LEAP), round(et("2016-12-31T12:00Z"))
    assert_rates_are_derivatives(graph, "ITRS", "GCRS", noon, "angular", 1, 150.0, 1e-11)
    rates = [g.motion("ITRS", "GCRS", time=noon).angular_velocity[2] for g in (graph, space.earth())]
    assert (1 - rates[0] / rates[1]) * 86400 == pytest.approx(0.001, rel=0.02)


def test_the_drift_of_early_utc_is_in_the_rate():
    assert_rates_are_derivatives(space.earth(), "ITRS", "GCRS", -1.0e9, "angular", 1, 150.0, 1e-11)


def test_a_table_is_not_extrapolated():
    graph = space.earth(**LEAP)
    close(graph.time_range("GCRS", "ITRS"), et(LEAP["times"][[0, -1]]), 1e-6)
    assert graph.covers("GCRS", "TEME", ["2016-12-28", "2016-12-29", "2017-01-03"]).tolist() == [
        False,
        True,
        True,
    ]
    with pytest.raises(frames.TimeRangeError, match="after its end"):
        graph.transform("GCRS", "ITRS", time="2017-01-03T00:00:01")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"ut1_utc": 69.2}, "Is it in seconds"),
        ({"ut1_utc": np.nan}, "not finite"),
        ({"polar_motion": [0.03, 0.48]}, "Is it in radians"),
        ({"pole_offsets": [1.7e-4, -2e-4]}, "Is it in radians"),
        ({"polar_motion": 1e-6}, "must have shape"),
        ({"ut1_utc": [0.1, 0.2]}, "times to go with it"),
        (LEAP | {"ut1_utc": [0.1, 0.2]}, "one for each of times"),
        (LEAP | {"times": LEAP["times"][::-1]}, "that rise"),
        (LEAP | {"times": 57751.0 + np.arange(6)}, "Julian dates"),
        (LEAP | {"ut1_utc": -0.4}, "between index 2 and 3"),
        (LEAP | {"times": LEAP["times"] + 30}, "between index 2 and 3"),
    ],
)
def test_bad_orientation_values_are_refused(given, words):
    with pytest.raises(frames.InvalidInputError, match=words):
        space.earth(**given)


@pytest.mark.parametrize("time", [7.6e17, -1e300])
def test_a_time_that_is_no_date_is_refused(time):
    with pytest.raises(frames.InvalidInputError, match="Is it in seconds"):
        space.earth().transform("GCRS", "ITRS", time=time)


def test_it_does_not_join_a_graph_on_another_clock():
    poses = Transform("ITRS", "car", translation=np.eye(3)[:2])
    with pytest.raises(frames.InvalidInputError, match="clock"):
        FrameGraph([frames.Trajectory([0, 1], poses)]).merge(space.earth())


def test_names_batches_pickles_and_prefixes(backend):
    graph = space.earth(**LEAP, gcrs="J2000", itrs="ITRF")
    graph.add(space.sun("J2000"))
    times = et("2016-12-30") + 9000.0 * np.arange(6).reshape(2, 3)
    merged = FrameGraph()
    merged.merge(pickle.loads(pickle.dumps(graph)), prefix="a/")
    assert pickle.loads(pickle.dumps(graph)) == graph != space.earth(gcrs="J2000", itrs="ITRF")
    for target in ("ITRF", "TEME", "EME2000"):
        batch = state(merged, "a/Sun", f"a/{target}", times)
        near(batch, [[state(graph, "Sun", target, time) for time in row] for row in times], 1e-14)


def test_a_site_is_erfas_test_value():
    site = space.ned("ITRS", "site", longitude=3.1, latitude=-0.5, height=2500)
    close(site.translation, [-5599000.5577049947, 233011.67223479203, -3040909.4706983363], 1e-8)


@pytest.mark.parametrize("ellipsoid", [(6378137.0, 1 / 298.257223563), (3396190.0, 0.005886), (1737400.0, 0)])
def test_site_axes_are_the_ways_in_which_the_coordinates_grow(ellipsoid, rng):
    for place in rng.uniform([-3, -1.5, -400], [6, 1.5, 9000], (8, 3)):
        given = dict(zip(("longitude", "latitude", "height"), place, strict=True), ellipsoid=ellipsoid)
        ways = np.array(
            [
                slope(lambda x, way=way, place=place: erfa.gd2gce(*ellipsoid, *(place + x * way)), 0.0, step)
                for way, step in zip(np.eye(3), (0.01, 0.01, 1e5), strict=True)
            ]
        )
        east, north, up = ways / np.linalg.norm(ways, axis=1, keepdims=True)
        for make, axes in ((space.enu, [east, north, up]), (space.ned, [north, east, -up])):
            site = make("fixed", "site", **given)
            close(site.rotation.as_dcm(), axes)
            close((site @ Point([0, 0, 0], "site")).xyz, erfa.gd2gce(*ellipsoid, *place), 1e-8)


def test_a_site_at_the_pole_and_what_it_declares():
    frame = frames.Frame("pole", metadata={"crew": 4})
    graph = FrameGraph([space.enu("ITRS", frame, latitude=90, longitude=0, degrees=True)])
    close(graph.transform("ITRS", "pole").translation, [0, 0, 6356752.314245], 1e-6)
    assert graph.frames["pole"] == frames.Frame("pole", axes="ENU", metadata={"crew": 4})


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"latitude": 48.1}, "degrees=True"),
        ({"longitude": 11.6}, "degrees=True"),
        ({"latitude": 91, "degrees": True}, "from -90° to 90°"),
        ({"height": np.inf}, "not finite"),
        ({"ellipsoid": (6378137.0, 298.257)}, "flattening"),
        ({"source": frames.Frame("site", axes="NED")}, "declared with axes"),
    ],
)
def test_bad_sites_are_refused(given, words):
    with pytest.raises(frames.InvalidInputError, match=words):
        space.enu(**{"target": "ITRS", "source": "site", "latitude": 0.1, "longitude": 0.2} | given)
