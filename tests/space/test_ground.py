"""TLEs, geodetic coordinates and lines of sight, against sgp4's test cases, SPICE and Astropy."""

import json
import pickle
import runpy
from importlib import resources

import astropy.units as u
import numpy as np
import pytest
import spiceypy as spice
from astropy import coordinates as sky
from astropy.time import Time
from astropy.utils import iers
from astropy_iers_data import IERS_A_FILE
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation as Peer
from sgp4.api import Satrec
from sgp4.io import fix_checksum

import frames
from frames import (
    FileFormatError,
    Frame,
    FrameGraph,
    FrameMismatchError,
    FramesWarning,
    Instants,
    InvalidInputError,
    Joint,
    Point,
    TimeRangeError,
    Transform,
    UnavailableError,
    Vector,
    space,
)
from tests.space.support import et, state
from tests.support import ROOT, close, random_rotation

EXAMPLES = ROOT / "examples"
TITLE, *ISS = (EXAMPLES / "iss.tle").read_text().splitlines()
EPOCH = "2019-343T16:38:29.363424"
SHAPES = [
    (6378137.0, 1 / 298.257223563),
    (3396190.0, 0.005886),
    (60268000.0, 0.09796),
    (1e6, -0.2),
    (1737400.0, 0.0),
]
PHOBOS = (13000.0, 11400.0, 9100.0)


def changed(line, column, text):
    return fix_checksum(line[:column] + text + line[column + len(text) :])


def published_cases():
    """The element sets of "Revisiting Spacetrack Report #3", with the states that its C++ code gives."""
    files = resources.files("sgp4")
    lines = [line[:69] for line in (files / "SGP4-VER.TLE").read_text().splitlines() if line[:1] in "12"]
    blocks = (files / "tcppver.out").read_text().split(" xx\n")[1:]
    for pair, block in zip(zip(lines[::2], lines[1::2], strict=True), blocks, strict=True):
        rows = np.array([row.split()[:7] for row in block.splitlines() if len(row.split()) >= 7], float)
        if int(pair[0][2:7]) not in (33333, 33334, 33335):  # made up to fail, and without checksums
            yield pair, rows[abs(rows[:, 0]) < 3e4]


def test_tle_gives_the_published_states():
    cases = [(pair, rows) for pair, rows in published_cases() if len(rows)]
    assert len(cases) > 25
    for pair, rows in cases:
        peer = Satrec.twoline2rv(*pair)
        # Astropy stretches the Julian date of a day with a leap second, and a TLE does not.
        times = Time(peer.jdsatepoch, format="jd") + peer.jdsatepochF * 86400 * u.s + rows[:, 0] * u.min
        found = state(FrameGraph([space.tle("TEME", "sat", *pair)]), "sat", "TEME", times)
        close(found[:, :3], rows[:, 1:4] * 1000, 3e-3)
        close(found[:, 3:], rows[:, 4:] * 1000, 1e-5)


def test_tle_acceleration_is_gravity_and_is_marked():
    graph = FrameGraph([space.tle("TEME", "iss", *ISS)])
    first, second = (graph.motion("iss", "TEME", order=order, time=EPOCH) for order in (1, 2))
    r = second.transform.translation
    flattening = 1.5 * 1.08263e-3 * 6378137**2 / (r @ r) * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / (r @ r))
    close(second.linear_acceleration, -space.EARTH_GM * r / (r @ r) ** 1.5 * (1 + flattening), 1e-4)
    assert (first.numerical, second.numerical) == (False, True)


def test_tle_runs_smoothly_through_a_leap_second():
    graph = FrameGraph([space.tle("TEME", "iss", changed(ISS[0], 18, "16366"), ISS[1])])
    times = ["2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00", "2017-01-01T00:00:01"]
    steps = np.linalg.norm(np.diff(graph.transform("TEME", "iss", time=times).translation, axis=0), axis=1)
    assert np.ptp(steps) < 0.1


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (ISS[::-1], "swapped"),
        ([ISS[0], ISS[1].replace("51.6439", "51.6438")], "checksum 2, but its digits give 1"),
        ([" ".join(ISS[0].split()), ISS[1]], "each field at its column"),
        ([ISS[0], ISS[1][:60]], "each field at its column"),
        ([ISS[0], changed(ISS[1], 2, "25545")], "two satellites"),
        ([changed(ISS[0], 62, "4"), ISS[1]], "SGP4-XP"),
        ([changed(ISS[0], 20, "400"), ISS[1]], "no day of the year"),
        ([ISS[0], changed(ISS[1], 52, "00.00000000")], "describes no orbit"),
    ],
)
def test_bad_elements_are_refused(lines, words):
    with pytest.raises(InvalidInputError, match=words):
        space.tle("TEME", "iss", *lines)


def test_stale_and_decayed_elements():
    graph = FrameGraph([space.tle("TEME", "iss", changed(ISS[0], 53, " 38792-1"), ISS[1])])
    with pytest.warns(FramesWarning, match="over 30 days"), pytest.raises(TimeRangeError, match="2020-03-01"):
        graph.transform("TEME", "iss", time="2020-03-01")


@pytest.mark.parametrize("target", ["GCRS", "EME2000", "ITRS"])
def test_a_tle_in_another_frame_is_refused(target):
    edge = space.tle(target, "iss", *ISS)
    with pytest.raises(FrameMismatchError, match="TEME axes"):
        space.earth().add(edge)
    with pytest.raises(FrameMismatchError, match="TEME axes"):
        FrameGraph([edge]).merge(space.earth())


def test_a_file_of_elements(write):
    later = [changed(ISS[0], 20, "345"), ISS[1]]
    debris = [["0 DEB", *(changed(line, 2, number) for line in ISS)] for number in ("00071", "A0072")]
    graph = frames.load(write("all.txt", "\n".join([TITLE, *later, *ISS, *debris[0], *debris[1]])))
    assert list(graph.frames) == ["TEME", TITLE, "DEB (71)", "DEB (A0072)"]
    for lines, time in ((ISS, "2019-344T16:00"), (later, "2019-344T17:00")):
        alone = FrameGraph([space.tle("TEME", TITLE, *lines)]).transform("TEME", TITLE, time=time)
        assert (
            graph.transform("TEME", "iss", time=time) == graph.transform("TEME", "25544", time=time) == alone
        )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([*ISS, ISS[0]], ":3: the file ends before line 2"),
        ([*ISS, TITLE, ISS[1]], ":4: line 1 of"),
        (["#"], "no el"),
    ],
)
def test_damaged_files_of_elements(lines, words, write):
    with pytest.raises(FileFormatError, match=words):
        frames.load(write("bad.tle", "\n".join(lines)))


@pytest.mark.parametrize("shape", SHAPES)
def test_geodetic_matches_spice(shape, rng):
    xyz = rng.normal(size=(4, 50, 3))
    xyz *= shape[0] * 10 ** rng.uniform(-0.1, 4, (4, 50, 1)) / np.linalg.norm(xyz, axis=-1, keepdims=True)
    xyz[0, :4] = np.array([[0, 0, 1], [0, 0, -2], [-1, 0, 0], [1e-9, 0, 1]]) * shape[0]
    found = np.stack(space.geodetic(xyz, ellipsoid=shape), axis=-1).reshape(-1, 3)
    wanted = np.array([spice.recgeo(point, *shape) for point in xyz.reshape(-1, 3)])
    close(found[:, :2], wanted[:, 1::-1], 1e-13)
    np.testing.assert_allclose(found[:, 2], wanted[:, 2], rtol=1e-13, atol=1e-14 * shape[0])


@given(st.floats(-90, 90), st.floats(-179, 179), st.floats(-2e3, 1e7), st.sampled_from([*SHAPES, PHOBOS]))
def test_geodetic_undoes_a_site(latitude, longitude, height, shape):
    site = space.enu(
        "body", "site", latitude=latitude, longitude=longitude, height=height, degrees=True, ellipsoid=shape
    )
    found = space.geodetic(site.translation, ellipsoid=shape, degrees=True)
    close(np.array(found), [latitude, longitude, height], 1e-7)


def test_geodetic_deep_inside_and_on_three_axes(rng):
    for point in [[0, 0, 0], [3000, 0, 0], [300, 2000, 0], *rng.normal(size=(30, 3)) * 9000]:
        found = space.geodetic(np.array(point, float), ellipsoid=PHOBOS)
        close(found.height, spice.nearpt(np.array(point, float), *PHOBOS)[1], 1e-8)


def test_a_site_in_the_wrong_frame_or_on_the_wrong_body_warns(recwarn):
    place, graph = {"latitude": 0.6, "longitude": 2.0}, space.earth()
    graph.add(space.enu("ITRS", "pad", **place))
    graph.add(space.enu("IAU_MARS", "lander", **place, ellipsoid=(3396190.0, 0.005886)))
    assert not recwarn
    for body, words in (("GCRS", "does not turn with its body"), ("IAU_MARS", "as if on the Earth")):
        with pytest.warns(FramesWarning, match=words):
            graph.add(space.ned(body, f"on {body}", **place))


def test_geodetic_refusals():
    assert np.isnan(space.geodetic([[np.nan] * 3, [7e6, 0, 0]]).height).tolist() == [True, False]
    for given_, words in [
        (Vector([7e6, 0, 0], "ITRS"), "give a Point"),
        (Point([7e6, 0, 0], "GCRS"), "does not turn"),
        (Point([7e6, 0, 0], "EARTH"), "does not turn"),
        (Point([7e6, 0, 0], "MARS"), "does not turn"),
        (Point([7e6, 0, 0], "IAU_MARS"), "shape of the body"),
        ([np.inf, 0, 0], "finite"),
    ]:
        with pytest.raises(InvalidInputError, match=words):
            space.geodetic(given_)
    with pytest.warns(FramesWarning, match="kilometres"):
        space.geodetic([7000.0, 0, 0])
    for radius in (1.74e6, 3.67e6, 6.06e6):  # the Moon, an orbit of Mars, Venus
        with pytest.warns(FramesWarning, match="another body"):
            space.geodetic([radius, 0, 0])


def test_intercept_matches_spice(rng):
    turn, start = random_rotation(rng), np.array([21000.0, -14000, 17000])
    graph = FrameGraph([Transform("Phobos", "camera", turn, start)])
    rays = -start + rng.normal(size=(60, 3)) * 8000
    found = space.intercept(
        graph, Vector(turn.inverse().apply(rays), "camera"), body="Phobos", ellipsoid=PHOBOS, missing="nan"
    )
    with spice.no_found_check():
        points, hit = zip(*(spice.surfpt(start, ray, *PHOBOS) for ray in rays), strict=True)
    assert found.frame == "Phobos" and 10 < sum(hit) < 50
    assert np.isnan(found.xyz[:, 0]).tolist() == [not one for one in hit]
    close(found.xyz[list(hit)], np.array(points)[list(hit)], 1e-9)


def test_intercept_takes_the_shape_from_the_frame_and_keeps_its_digits_from_afar():
    body = Frame("IAU_PHOBOS", metadata=dict(zip(("radius_x", "radius_y", "radius_z"), PHOBOS, strict=True)))
    graph = FrameGraph([Transform(body, "probe", translation=[0, 3e11, 0])])
    close(space.intercept(graph, Vector([0, -1, 0], "probe"), body=body).xyz, [0, 11400, 0], 1e-4)
    assert space.radii(graph, body) == PHOBOS


@pytest.mark.parametrize(
    ("height", "ray", "words"),
    [(4e5, [1, 0, -0.1], "misses"), (4e5, [0, 0, 1], "points away"), (-10, [0, 0, -1], "starts inside")],
)
def test_rays_that_do_not_arrive(height, ray, words):
    graph = FrameGraph([space.enu("ITRS", "eye", latitude=0.6, longitude=2, height=height)])
    with pytest.raises(UnavailableError, match=words):
        space.intercept(graph, Vector(ray, "eye"))


@pytest.mark.parametrize("kind", ["enu", "ned", "turned"])
@pytest.mark.parametrize("shape", SHAPES[:2])
def test_look_angles_match_spice(kind, shape, rng):
    place = {"latitude": -0.6, "longitude": 2.1, "height": 1234.0, "ellipsoid": shape}
    site = (space.ned if kind == "ned" else space.enu)("body", "site", **place)
    graph, how = FrameGraph([site]), {}
    if kind == "turned":
        graph, how = (
            FrameGraph([Transform("body", "site", random_rotation(rng), site.translation)]),
            {"body": "body", "ellipsoid": shape},
        )
    targets = rng.normal(size=(40, 3)) * 1e7
    found = space.look_angles(graph, "site", Point(targets, "body"), **how)
    north_west_up = spice.twovec(spice.latrec(1, 2.1, -0.6), 3, [0.0, 0, 1], 1)
    lines = (targets - spice.georec(2.1, -0.6, 1234.0, *shape)) @ north_west_up.T
    wanted = np.array([spice.recazl(line, False, True) for line in lines])
    close(np.array(found[:2]).T, wanted[:, 1:], 1e-13)
    close(found.range, wanted[:, 0], 2e-8)


def test_look_angles_from_a_moving_dish_and_refusals():
    graph = space.earth()
    graph.add(space.tle("TEME", "iss", *ISS))
    graph.add(space.enu("ITRS", "site", latitude=0.8, longitude=0.2))
    graph.add(Joint("azimuth", "revolute", Transform("site", "dish"), [0, 0, 1]))
    level = space.look_angles(graph, site="site", at="iss", time=EPOCH)
    close(
        np.array(space.look_angles(graph, "dish", "iss", time=EPOCH, joints={"azimuth": 1})),
        np.array(level),
        1e-8,
    )
    for site, at, words in [("GCRS", "iss", "far below"), ("site", "dish", "no direction")]:
        with pytest.raises(InvalidInputError, match=words):
            space.look_angles(graph, site, at, time=EPOCH)
    with pytest.raises(InvalidInputError, match="where north and up are"):
        space.look_angles(FrameGraph([Transform("a", "b", translation=[1, 0, 0])]), "a", "b")


def astropys_answer(times):
    """The example, without this package."""
    satellite = Satrec.twoline2rv(*ISS)
    _, r, v = satellite.sgp4_array(times.jd1, times.jd2)
    teme = sky.CartesianRepresentation(r.T * u.km, differentials=sky.CartesianDifferential(v.T * u.km / u.s))
    gcrs = sky.TEME(teme, obstime=times).transform_to(sky.GCRS(obstime=times))
    r, v = gcrs.cartesian.xyz.to_value(u.m).T, gcrs.velocity.d_xyz.to_value(u.m / u.s).T
    z, y = (-each / np.linalg.norm(each, axis=1, keepdims=True) for each in (r, np.cross(r, v)))
    bus = Peer.from_matrix(np.stack([np.cross(y, z), y, z], -1)) * Peer.from_euler(
        "xyz", [0.6, -2.1, -4], degrees=True
    )
    eye = r + bus.apply([6.2, 9.5, 2.0])
    ahead = eye + 1e6 * (bus * Peer.from_euler("xyz", [12, 5, 90], degrees=True)).apply([0, 0, 1])
    eye, ahead = (
        sky.GCRS(sky.CartesianRepresentation(point.T * u.m), obstime=times)
        .transform_to(sky.ITRS(obstime=times))
        .cartesian
        for point in (eye, ahead)
    )

    def along(k, fraction):
        return sky.EarthLocation(*(eye[k] + (ahead[k] - eye[k]) * fraction).xyz)

    ground = [along(k, brentq(lambda f, k=k: along(k, f).height.value, 0, 1)) for k in range(len(times))]
    station = sky.EarthLocation.from_geodetic(11.085, 47.881, 663)
    line = sky.ITRS(eye - station.get_itrs(times).cartesian, obstime=times, location=station)
    return ground, line.transform_to(sky.AltAz(obstime=times, location=station))


def test_the_example_and_the_command_match_astropy(cli):
    example = runpy.run_path(EXAMPLES / "ground_point.py")
    spot, seen = example["observe"](example["build"](IERS_A_FILE))
    with iers.earth_orientation_table.set(iers.IERS_A.open(IERS_A_FILE)):
        ground, wanted = astropys_answer(Time(example["TIMES"]))
    ours = sky.EarthLocation.from_geodetic(spot.longitude, spot.latitude, spot.height)
    close(u.Quantity(ours.geocentric).value.T, [u.Quantity(one.geocentric).value for one in ground], 0.01)
    close(seen.azimuth, wanted.az.deg, 2e-6)
    close(seen.elevation, wanted.alt.deg, 2e-6)
    close(seen.range, wanted.distance.to_value(u.m), 0.01)
    files = EXAMPLES / "iss.tle", EXAMPLES / "imager.yaml"
    how = "--earth", IERS_A_FILE, "--time", str(example["TIMES"][2]), "--degrees", "--json"
    printed = json.loads(cli("lookup", *files, "station", "camera", "--look-angles", *how).out)
    close(list(printed["look_angles"].values()), np.array(seen)[:, 2], 1e-7)
    printed = json.loads(
        cli("lookup", *files, "ITRS", "camera", "--intercept", "0,0,1", "--geodetic", *how).out
    )
    close(list(printed["intercept"].values()), np.array(spot)[:, 2], 1e-7)
    assert 4e5 < printed["geodetic"]["height"] < 4.4e5


def test_the_earth_on_the_command_line(cli):
    done = cli("lookup", "GCRS", "ITRS", "--time", "2013 FEB 25", "--json", "--earth")
    assert "420 m" in done.err
    close(
        json.loads(done.out)["matrix"], space.earth().transform("GCRS", "ITRS", time="2013-02-25").as_matrix()
    )
    for words, wrong in [
        ("no IERS file", ["tree", "--earth", EXAMPLES / "imager.yaml"]),
        ("Missing argument", ["tree"]),
        ("three numbers", ["lookup", "ITRS", "GCRS", "--time", "0", "--intercept", "z", "--earth"]),
    ]:
        done = cli(*wrong)
        assert done.status == 2 and words in done.err


def test_a_tle_pickles():
    graph = frames.load(EXAMPLES / "iss.tle")
    again = pickle.loads(pickle.dumps(graph))
    assert again == graph and again.transform("TEME", "iss", time=Instants(et(EPOCH), "et")).translation.any()
