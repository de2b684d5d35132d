"""Orbit frames on the edges that mission files give."""

import numpy as np
import spiceypy as spice

from frames import space
from tests.space.support import et, near, orbiting, state
from tests.support import close, load_quietly

START = "2024-03-01T00:00:00 TDB"
HEAD = """CCSDS_{kind}_VERS = 2.0
CREATION_DATE = 2024-03-02T00:00:00
ORIGINATOR = TEST
META_START
OBJECT_NAME = SAT
OBJECT_ID = 2024-001A
CENTER_NAME = EARTH
TIME_SYSTEM = TDB
START_TIME = 2024-03-01T00:00:00
STOP_TIME = 2024-03-01T00:{minutes:02}:00
"""


def test_an_oem_gives_the_frame_and_the_aem_beside_it_plays_no_part(write):
    exact = orbiting(epoch=START)
    rows = state(exact, "sat", "GCRS", et(START) + 60.0 * np.arange(21)) / 1e3
    oem = HEAD.format(kind="OEM", minutes=20) + "REF_FRAME = GCRF\nINTERPOLATION = LAGRANGE\n"
    oem += "INTERPOLATION_DEGREE = 9\nMETA_STOP\n"
    oem += "".join(f"2024-03-01T00:{k:02}:00 {' '.join(map(str, row))}\n" for k, row in enumerate(rows))
    aem = HEAD.format(kind="AEM", minutes=1) + (
        "REF_FRAME_A = GCRF\nREF_FRAME_B = SC_BODY_1\nATTITUDE_TYPE = QUATERNION\nMETA_STOP\nDATA_START\n"
        "2024-03-01T00:00:00 0 0.6 0 0.8\n2024-03-01T00:01:00 0 0.8 0 0.6\nDATA_STOP\n"
    )
    graph = load_quietly(write("sat.oem", oem), write("sat.aem", aem))
    graph.merge(space.earth())
    graph.add(space.lvlh(graph, "LVLH", body="SAT/SC_BODY_1", centre="GCRS"))
    exact.add(space.lvlh(exact, "LVLH", body="sat", centre="GCRS"))
    found, expected = (g.motion("LVLH", "GCRS", time=et(START) + 615) for g in (graph, exact))
    close(found.transform.rotation.as_matrix(), expected.transform.rotation.as_matrix(), 1e-10)
    near(found.angular_velocity, expected.angular_velocity, 1e-9)


CENTRED = """
FRAME_{name} = {id}
FRAME_{id}_NAME = '{name}'
FRAME_{id}_CLASS = 4
FRAME_{id}_CLASS_ID = {id}
FRAME_{id}_CENTER = {body}
TKFRAME_{id}_RELATIVE = 'J2000'
TKFRAME_{id}_SPEC = 'MATRIX'
TKFRAME_{id}_MATRIX = (1 0 0 0 1 0 0 0 1)
"""


def test_a_spice_orbit_gives_the_axes_and_their_rate_up_to_its_end(data, write):
    # The orbit is given from the barycentre of Mars, where no built-in frame is.
    own = CENTRED.format(name="MARS_ICRF", id=1400001, body=4) + CENTRED.format(
        name="ORBIT", id=1400002, body=-74
    )
    paths = [str(path) for path in (data / "spice/mro").iterdir() if path.suffix != ".tsv"]
    graph = load_quietly(*paths, write("centres.tf", "KPL/FK\n\\begindata" + own))
    graph.add(space.rtn(graph, "RTN", body="MRO_SPACECRAFT", centre="MARS_ICRF"))
    graph.add(space.rtn(graph, "LONGER", body="ORBIT", centre="MARS_ICRF", inertial="J2000"))
    first, last = graph.time_range("J2000", "RTN")
    end = graph.time_range("J2000", "LONGER")[1]
    assert end > last  # the orbit outlasts the attitude, if only by half a millisecond
    for name, time in (("RTN", first + 100), ("LONGER", end)):
        with spice.KernelPool(paths):
            r, v = spice.spkgeo(-74, time, "J2000", 4)[0].reshape(2, 3) * 1e3
        close(graph.rotation("J2000", name, time=time).as_dcm(), spice.twovec(r, 1, v, 2), 1e-14)
        near(graph.transform("MARS_ICRF", name, time=time).translation, r, 1e-14)
        # The rate about the orbit's normal depends on no force.
        rate = graph.motion(name, "J2000", time=time, expressed_in=name).angular_velocity
        close(rate[2], np.linalg.norm(np.cross(r, v)) / (r @ r), 1e-15)
