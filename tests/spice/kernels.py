"""Small kernels of our own. SPICE writes the binary ones, and is the reference for all."""

import contextlib

import numpy as np
import pytest

from tests.support import load_quietly


def kernel(*blocks, kind="FK"):
    return f"KPL/{kind}\nA comment.\n\\begindata\n" + "".join(blocks) + "\\begintext\n"


def declare(name, id, kind=3, centre=-9, class_id=None, **keywords):
    keywords = {
        "NAME": repr(name),
        "CLASS": kind,
        "CLASS_ID": class_id or id,
        "CENTER": repr(centre),
    } | keywords
    return f"FRAME_{name} = {id}\n" + "".join(
        f"FRAME_{id}_{key} = {value}\n" for key, value in keywords.items()
    )


def turn(key, relative, **form):
    form = form or {"ANGLES": "( 10 -25 40 )", "AXES": "( 3 1 2 )", "UNITS": "'DEGREES'"}
    spec = "ANGLES" if "ANGLES" in form else "MATRIX" if "MATRIX" in form else "QUATERNION"
    form = {"RELATIVE": repr(relative), "SPEC": repr(spec)} | form
    return "".join(f"TKFRAME_{key}_{keyword} = {value}\n" for keyword, value in form.items())


def fixed(name, id, relative="BUS", centre=-9, **form):
    return declare(name, id, 4, centre) + turn(id, relative, **form)


def numbers(values):
    return "( " + "\n".join(repr(float(x)) for x in np.ravel(values)) + " )"


BUS = declare("BUS", -9000)


def toolkit():
    return pytest.importorskip("spiceypy")


@contextlib.contextmanager
def furnished(*paths):
    spice = toolkit()
    spice.kclear()
    try:
        for path in paths:
            spice.furnsh(str(path))
        yield spice
    finally:
        spice.kclear()


def codes(graph):
    return [(finding.code, finding.severity) for finding in graph.findings]


def angular_velocity(state):
    spin = state[3:, :3] @ state[:3, :3].T
    return np.array([spin[2, 1], spin[0, 2], spin[1, 0]])


LEAP_SECONDS = kernel(
    "DELTET/DELTA_T_A = 32.184\nDELTET/K = 1.657D-3\nDELTET/EB = 1.671D-2\n",
    "DELTET/M = ( 6.239996 1.99096871D-7 )\nDELTET/DELTA_AT = ( 31, @1997-JUL-1 32, @1999-JAN-1 )\n",
    kind="LSK",
)
# A tick is a millisecond of TDB, and tick zero is at 0.1 s, so that no end is a round number.
CLOCK = kernel(
    "SCLK_KERNEL_ID = @2000-JAN-1\nSCLK_DATA_TYPE_9 = 1\nSCLK01_TIME_SYSTEM_9 = 1\nSCLK01_N_FIELDS_9 = 2\n",
    "SCLK01_MODULI_9 = ( 1000000000 1000 )\nSCLK01_OFFSETS_9 = ( 0 0 )\nSCLK01_OUTPUT_DELIM_9 = 1\n",
    "SCLK_PARTITION_START_9 = 0\nSCLK_PARTITION_END_9 = 1E12\nSCLK01_COEFFICIENTS_9 = ( 0 0.1 1 )\n",
    kind="SCLK",
)


def constants(meridian=170):
    return kernel(
        "BODY499_POLE_RA = ( 317 -0.1 0 )\nBODY499_POLE_DEC = ( 53 -0.06 0 )\n",
        f"BODY499_PM = ( {meridian} 350.9 0 )\n",
        kind="PCK",
    )


def _vector(which, definition, axis, **more):
    keywords = {
        "AXIS": axis,
        "VECTOR_DEF": definition,
        "OBSERVER": "MARS",
        "TARGET": "PROBE",
        "ABCORR": "NONE",
    }
    return {f"{which}_{key}": repr(value) for key, value in (keywords | more).items()}


DYNAMIC = {"RELATIVE": "'J2000'", "DEF_STYLE": "'PARAMETERIZED'"}
FRAMES = kernel(
    "NAIF_BODY_NAME += 'PROBE'\nNAIF_BODY_CODE += -9\n",
    declare("BUS", -9000, centre="PROBE"),
    fixed("CAMERA", -9100),
    fixed("MOUNT", -9200, Q="( 0.5 0.1 -0.7 0.5 )"),
    declare("DISH", -9210),
    fixed("FEED", -9220, "DISH"),
    fixed("BOOM", -9300, centre=-9300),
    declare("WHEEL", -9400),
    declare("LID", -9500),
    fixed("SITE", -9600, "IAU_MARS", centre=499001),
    fixed("LOST", -9610, "IAU_MARS", centre=499002),
    fixed("BOOM_STILL", -9630, "J2000", centre=-9300),
    fixed("MARS_STILL", -9620, "ECLIPJ2000", centre=499),
    declare(
        "ORBIT",
        -9700,
        5,
        **DYNAMIC,
        FAMILY="'TWO-VECTOR'",
        **_vector("PRI", "OBSERVER_TARGET_POSITION", "-Z"),
        **_vector("SEC", "OBSERVER_TARGET_VELOCITY", "X", FRAME="J2000"),
    ),
    declare(
        "DRIFT",
        -9710,
        5,
        499,
        **DYNAMIC,
        FAMILY="'EULER'",
        EPOCH="@2000-JAN-1/12:00:00",
        AXES="( 3 1 3 )",
        UNITS="'DEGREES'",
        ANGLE_1_COEFFS="( 10 0.01 )",
        ANGLE_2_COEFFS="( 20 -0.02 )",
        ANGLE_3_COEFFS="( 30 0.03 )",
    ),
    declare("BEST", -9800, 6, ALIGNED_WITH="( 'ORBIT' 'BUS' )"),
    declare("ROCK", -9900, 2, 2000099, class_id=2000099),
)


def write_attitude(path, *segments):
    """Each segment is a class id, a base frame, intervals in seconds, and whether it has rates."""
    spice = toolkit()
    handle = spice.ckopn(str(path), "ck", 0)
    for id, base, intervals, rates in segments:
        times = np.concatenate([np.linspace(*interval, 11) for interval in intervals])
        rate = np.array([1, -2, 3]) * 1e-3 * (1 + id % 7)
        start = spice.eul2m(0.3 + rates, id % 5, 1.1, 3, 1, 2)
        quaternions = [spice.m2q(start @ spice.axisar(rate, np.linalg.norm(rate) * t).T) for t in times]
        ticks, starts = times * 1000, [1000.0 * interval[0] for interval in intervals]
        spice.ckw03(
            *(handle, ticks[0], ticks[-1], id, base, rates, "segment", len(ticks), ticks, quaternions),
            *([rate] * len(ticks), len(starts), starts),
        )
    spice.ckcls(handle)


def write_ephemeris(path, *segments):
    """Straight lines: each a body, its centre, a frame, two times, a position and a velocity."""
    spice = toolkit()
    handle = spice.spkopn(str(path), "spk", 0)
    for body, centre, frame, start, stop, position, velocity in segments:
        times = np.array([start, stop], float)
        states = [[*(np.array(position) + t * np.array(velocity)), *velocity] for t in times]
        spice.spkw09(handle, body, centre, frame, start, stop, "segment", 1, 2, states, times)
    spice.spkcls(handle)


EPHEMERIS = (
    (499, 0, "J2000", -5e3, 5e3, [2e8, 1e8, -3e7], [-10, 20, 5]),
    (-9, 499, "J2000", 50, 900, [4000, -100, 300], [0.1, 3, -1]),
    (-9300, -9, "BUS", -1e6, 1e6, [1e-3, 2e-3, -3e-3], [0, 0, 0]),
    (499001, 499, "IAU_MARS", -1e6, 1e6, [3000, 1000, -1200], [0, 0, 0]),
)


def write_mission(folder):
    """The paths of a whole kernel set, by kind."""
    texts = {"fk": FRAMES, "lsk": LEAP_SECONDS, "sclk": CLOCK, "pck": constants()}
    paths = {kind: folder / f"{kind}.txt" for kind in texts}
    for kind, text in texts.items():
        paths[kind].write_text(text)
    paths |= {"ck": folder / "probe.bc", "spk": folder / "probe.bsp", "bpc": folder / "rock.bpc"}
    with furnished(paths["fk"]) as spice:
        write_attitude(
            paths["ck"],
            (-9000, "J2000", [(10, 300), (400, 600)], True),
            (-9000, "ORBIT", [(650, 700)], True),
            (-9210, "MOUNT", [(0, 2000)], True),
            (-9400, "BUS", [(0, 1000)], True),
            (-9400, "BUS", [(100, 200)], False),
        )
        write_ephemeris(paths["spk"], *EPHEMERIS)
        handle = spice.pckopn(str(paths["bpc"]), "pck", 0)
        spice.pckw02(
            handle, 2000099, "ECLIPJ2000", 0, 800, "segment", 800, 1, 1, [0.1, 0.2, 1, -0.1, 2, 3], 0
        )
        spice.pckcls(handle)
    return paths


def load_mission(paths, *without):
    return load_quietly([path for kind, path in paths.items() if kind not in without])
