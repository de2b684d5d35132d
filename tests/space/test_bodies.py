import pickle

import numpy as np
import pytest
import spiceypy as spice

import frames
from frames import FrameGraph, space
from tests.space.support import assert_rates_are_derivatives, near, spin_of
from tests.support import close

# An invented moon, with every kind of term.
MOON = {
    "right_ascension": [211.3, -0.4, 0.02],
    "declination": [-37.9, 0.3, -0.01],
    "prime_meridian": [17.5, -83.25, 1e-7],
    "phases": [[12.0, 9000.0], [250.0, -4.1e6]],
    "right_ascension_terms": [1.5, -0.3],
    "declination_terms": [0.7],
    "prime_meridian_terms": [0.0, 2.2],
}
KEYWORDS = {
    "right_ascension": "POLE_RA",
    "declination": "POLE_DEC",
    "prime_meridian": "PM",
    "right_ascension_terms": "NUT_PREC_RA",
    "declination_terms": "NUT_PREC_DEC",
    "prime_meridian_terms": "NUT_PREC_PM",
}
TIMES = np.array([-6.1e8, 0.0, 3.3e5, 7.6e8])


def assert_matches_spice(body, given, radians):
    graph = FrameGraph([space.body_fixed("J2000", "fixed", units="iau", **given)])
    motion = graph.motion("fixed", "J2000", time=TIMES)
    states = np.array([spice.tisbod("J2000", body, time) for time in TIMES]).swapaxes(1, 2)
    close(motion.transform.rotation.as_matrix(), states[:, :3, :3], radians)
    near(motion.angular_velocity, spin_of(states[:, :3, :3], states[:, :3, 3:]), 1e-12)


def test_every_kind_of_term_matches_spice(write):
    lines = [f"BODY7654321_{word} = ({' '.join(map(str, MOON[key]))})" for key, word in KEYWORDS.items()]
    lines.append(f"BODY7654321_NUT_PREC_ANGLES = ({' '.join(map(str, np.ravel(MOON['phases'])))})")
    with spice.KernelPool([str(write("moon.tpc", "\n".join(["KPL/PCK", r"\begindata", *lines, ""])))]):
        assert_matches_spice(7654321, MOON, 1e-11)


def test_the_bodies_of_a_real_kernel_match_spice(data):
    with spice.KernelPool([str(data / "spice/mro/pck00010.tpc")]):
        bodies = [int(name[4:-3]) for name in spice.gnpool("BODY*_PM", 0, 200) if name[-8:] != "_PREC_PM"]
        assert len(bodies) > 60
        for body in bodies:
            given = {
                key: spice.gdpool(f"BODY{body}_{word}", 0, 100)
                for key, word in KEYWORDS.items()
                if spice.bodfnd(body, word)
            }
            if len(given) > 3:
                given["phases"] = spice.gdpool(f"BODY{body // 100}_NUT_PREC_ANGLES", 0, 100).reshape(-1, 2)
            # The prime meridian of a fast moon has turned through 3e5 rad, which a float holds to 6e-11.
            assert_matches_spice(body, given, 2e-10)


def test_higher_rates_pickling_and_a_prefix():
    graph = FrameGraph()
    edge = space.body_fixed("J2000", "moon", units="iau", **MOON)
    graph.merge(FrameGraph([pickle.loads(pickle.dumps(edge))]), prefix="a/")
    assert graph.clock == "et"
    assert_rates_are_derivatives(graph, "a/moon", "a/J2000", 3.3e5, "angular", 4, 600.0, 1e-9)


def test_si_units_and_constants():
    edge = space.body_fixed(
        "a", "b", right_ascension=0.3, declination=0.4, prime_meridian=[1, 2e-4], units="si"
    )
    pole = [np.cos(0.4) * np.cos(0.3), np.cos(0.4) * np.sin(0.3), np.sin(0.4)]
    close(FrameGraph([edge]).motion("b", "a", time=50.0).angular_velocity, 2e-4 * np.array(pole), 1e-18)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"units": "deg"}, "'iau', 'si'"),
        ({"units": "si"}, "units='iau'"),
        ({"phases": None}, "2 periodic terms, but 0 phases"),
        ({"phases": [12.0, 9000.0, 250.0, 1.0]}, "for each phase"),
        ({"prime_meridian": []}, "a row of coefficients"),
        ({"declination": [np.nan]}, "not finite"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(frames.InvalidInputError, match=words):
        space.body_fixed("J2000", "moon", **MOON | {"units": "iau"} | given)
