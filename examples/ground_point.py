"""From a TLE, an IERS file and a spacecraft's YAML: where does its camera look, and where does a station see it?

Needs the extra `space`, and the path of finals2000A.all or a C04 file; by default that of astropy-iers-data.
"""

import sys
from pathlib import Path

import numpy as np

import frames
from frames import Vector, space

HERE = Path(__file__).parent
TIMES = np.datetime64("2019-12-09T15:02:00") + np.arange(0, 360, 60).astype("timedelta64[s]")  # UTC


def build(orientation):
    graph = frames.load(HERE / "iss.tle", HERE / "imager.yaml")
    graph.merge(space.earth(orientation=orientation))
    return graph


def observe(graph):
    ground = space.intercept(graph, Vector([0, 0, 1], "camera"), body="ITRS", time=TIMES)
    return space.geodetic(ground, degrees=True), space.look_angles(
        graph, "station", "camera", time=TIMES, degrees=True
    )


def main(orientation=None):
    if orientation is None:
        from astropy_iers_data import IERS_A_FILE as orientation

    spot, seen = observe(build(orientation))
    print(
        f"{'UTC':<19}  {'latitude':>9}  {'longitude':>9}  {'azimuth':>8}  {'elevation':>9}  {'range, km':>9}"
    )
    for k, time in enumerate(TIMES):
        print(
            f"{time}  {spot.latitude[k]:9.5f}  {spot.longitude[k]:9.5f}  {seen.azimuth[k]:8.3f}  "
            f"{seen.elevation[k]:9.3f}  {seen.range[k] / 1000:9.3f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:2])
