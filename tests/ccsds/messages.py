"""Writes small messages of motions whose truth is known in closed form."""

import numpy as np
from scipy.spatial.transform import Rotation as Peer

START = np.datetime64("2024-03-01T00:00:00", "ns")
# The messages are in TDB, so their seconds are the graph's, less this.
ZERO = float((START - np.datetime64("2000-01-01T12:00:00")) / np.timedelta64(1, "s"))
TILT = Peer.from_rotvec([0.3, -0.8, 0.5])
RADIUS, MEAN_MOTION = 7.0e6, 1.078e-3


def epoch(seconds):
    return str(START + np.timedelta64(round(seconds * 1e9), "ns"))


def orbit(t, n=0):
    """The n-th derivative of a position on an inclined circle, in metres."""
    angle = MEAN_MOTION * np.asarray(t, float) + n * np.pi / 2
    return TILT.apply(np.stack([np.cos(angle), np.sin(angle), 0 * angle], -1)) * RADIUS * MEAN_MOTION**n


def states(t):
    return np.hstack([orbit(t), orbit(t, 1)]) / 1000


class Top:
    """A body that spins about its z axis, while that axis goes round the z axis of `TILT`."""

    def __init__(self, spin=0.05, precession=0.01, nutation=0.3):
        self.spin, self.precession, self.nutation = spin, precession, nutation
        self.momentum = TILT.apply([0, 0, 1.0])

    def attitude(self, t):
        t = np.asarray(t, float)
        angles = np.stack([0.4 + self.precession * t, self.nutation + 0 * t, 1.1 + self.spin * t], -1)
        return TILT * Peer.from_euler("ZXZ", angles)

    def rate(self, t):
        return self.precession * self.momentum + self.spin * self.attitude(t).apply([0, 0, 1.0])

    def acceleration(self, t):
        return np.cross(self.precession * self.momentum, self.rate(t))


def slope(function, t, h=1e-3):
    return (8 * (function(t + h) - function(t - h)) - function(t + 2 * h) + function(t - 2 * h)) / (12 * h)


def columns(kind, top, t, *, backwards=False, first=False, body=True, sequence="YXZ"):
    """The numbers of an attitude type."""
    family, _, extra = kind.partition("/")

    def turn(t):
        return top.attitude(t).inv() if backwards else top.attitude(t)

    def values(t):
        if family == "QUATERNION":
            return turn(t).as_quat(scalar_first=first)
        return turn(t).as_euler(sequence if family == "EULER_ANGLE" else "ZXZ", degrees=True)

    if family == "SPIN":
        spin, ones = values(t) * [1, -1, 1] + [-90, 90, 0], np.ones((len(t), 1))
        (x, y, z), h = turn(t).inv().apply(top.momentum).T, top.momentum
        more = {
            "": ones[:, :0],
            "NUTATION": np.c_[
                np.degrees(np.arctan2(np.hypot(x, y), z)),
                ones * 2 * np.pi / (top.precession or np.inf),
                np.degrees(np.arctan2(-y, x)),
            ],
            "NUTATION_MOM": ones * np.degrees([np.arctan2(h[1], h[0]), np.arcsin(h[2]), top.precession]),
        }
        return np.hstack([spin, ones * np.degrees(top.spin), more[extra]])
    if extra == "DERIVATIVE":
        return np.hstack([values(t), slope(values, t)])
    rate = top.attitude(t).inv().apply(top.rate(t)) if body else top.rate(t)
    return np.hstack([values(t), np.degrees(rate)]) if extra else values(t)


_COMMON = {"OBJECT_NAME": "Sat", "OBJECT_ID": "2024-001A", "CENTER_NAME": "EARTH", "TIME_SYSTEM": "TDB"}
_DEFAULTS = {
    "OEM": {"REF_FRAME": "EME2000", "INTERPOLATION": "HERMITE", "INTERPOLATION_DEGREE": 7},
    "AEM": {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_TYPE": "QUATERNION"},
}


def _metadata(kind, epochs, keys):
    found = _COMMON | _DEFAULTS[kind] | {"START_TIME": epochs[0], "STOP_TIME": epochs[-1]} | keys
    return {key: value for key, value in found.items() if value is not None}


def _epochs(times):
    return [time if isinstance(time, str) else epoch(time) for time in times]


def segment(kind, times, rows, **keys):
    epochs = _epochs(times)
    head = "".join(f"{key} = {value}\n" for key, value in _metadata(kind, epochs, keys).items())
    data = "".join(
        f"{e} {' '.join(map(repr, row))}\n" for e, row in zip(epochs, np.asarray(rows).tolist(), strict=True)
    )
    return f"META_START\n{head}META_STOP\n" + (data if kind == "OEM" else f"DATA_START\n{data}DATA_STOP\n")


def message(kind, *segments, version="2.0"):
    return f"CCSDS_{kind}_VERS = {version}\nCREATION_DATE = 2024-001T00:00:00\nORIGINATOR = Test\n" + "".join(
        segments
    )


def oem(t, rows=None, **keys):
    return message("OEM", segment("OEM", t, states(t) if rows is None else rows, **keys))


def aem(t, rows=None, version="2.0", **keys):
    rows = Top().attitude(t).as_quat() if rows is None else rows
    return message("AEM", segment("AEM", t, rows, **keys), version=version)


def xml(kind, times, rows, sample, version="2.0", **keys):
    """`sample` is the XML of one sample, with ``{}`` for its epoch and each number."""
    epochs = _epochs(times)
    head = "".join(f"<{key}>{value}</{key}>\n" for key, value in _metadata(kind, epochs, keys).items())
    data = "".join(
        sample.format(e, *row) + "\n" for e, row in zip(epochs, np.asarray(rows).tolist(), strict=True)
    )
    return (
        f'<{kind.lower()} id="CCSDS_{kind}_VERS" version="{version}">\n<header/>\n<body><segment>\n'
        f"<metadata>\n{head}</metadata>\n<data>\n{data}</data>\n</segment></body>\n</{kind.lower()}>\n"
    )


def tags(names):
    return "".join(f"<{name}>{{}}</{name}>" for name in names.split())


STATE = f"<stateVector>{tags('EPOCH X Y Z X_DOT Y_DOT Z_DOT')}</stateVector>"
QUATERNION = (
    f"<attitudeState><q>{tags('EPOCH')}<quaternion>{tags('Q1 Q2 Q3 QC')}</quaternion></q></attitudeState>"
)


def codes(graph, severity="warning"):
    return {finding.code for finding in graph.findings if finding.severity == severity}
