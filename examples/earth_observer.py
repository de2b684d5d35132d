"""An Earth observer passes over a ground station: where must its antenna point, and how fast must it turn?

Needs the extra `space`.
"""

import numpy as np

from frames import Frame, Joint, Point, Rotation, Transform, Vector, space

EPOCH = np.datetime64("2024-03-01T12:00:00")  # UTC


def rpy(*degrees):
    return Rotation.from_rpy(np.radians(degrees))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def build():
    graph = space.earth()
    graph.add(space.sun())
    graph.add(space.enu("ITRS", "station", latitude=67.857, longitude=20.964, height=402, degrees=True))

    # A sun-synchronous orbit at 700 km. The body flies nadir-pointing, yawed a little.
    orbit = space.kepler(
        "GCRS",
        "orbit",
        semi_major_axis=7_078_137,
        eccentricity=0.0012,
        inclination=98.19,
        ascending_node=139.0,
        argument_of_periapsis=90,
        mean_anomaly=0,
        epoch=EPOCH,
        gm=space.EARTH_GM,
        degrees=True,
    )
    graph.add(orbit)
    graph.add(space.lvlh(graph, "LVLH", body="orbit", centre="GCRS"))
    graph.add(Transform("LVLH", Frame("body", axes="FRD"), rpy(0, 0, 3)))

    # The camera, the star tracker and the antenna look along their z axes, and the array's cells face z.
    graph.add(Transform("body", "camera", rpy(0, 0, 90), [0.4, 0, 0.6]))
    graph.add(Transform("body", "star_tracker", rpy(-125, 0, 20), [-0.5, 0.4, -0.5]))
    graph.add(Joint("array_drive", "continuous", Transform("body", "array", None, [0, -1.1, 0]), [0, 1, 0]))
    # An X-Y gimbal, which has no keyhole at nadir.
    graph.add(Transform("body", "antenna_mount", translation=[-0.7, 0, 0.8]))
    graph.add(
        Joint("gimbal_x", "revolute", Transform("antenna_mount", "yoke"), [1, 0, 0], limits=(-1.3, 1.3))
    )
    graph.add(Joint("gimbal_y", "revolute", Transform("yoke", "antenna"), [0, 1, 0], limits=(-1.3, 1.3)))
    return graph


def elevation(graph, times):
    """Of the spacecraft above the station's horizon, in degrees."""
    return np.degrees(np.arcsin(unit(graph.transform("station", "body", time=times).translation)[..., 2]))


def best_pass(graph, lowest=5):
    """Every fifth second of the day's highest pass."""
    day = EPOCH + np.arange(0, 86400, 5).astype("timedelta64[s]")
    heights = elevation(graph, day)
    top, hidden = heights.argmax(), np.flatnonzero(heights < lowest)
    return day[hidden[hidden < top].max() + 1 : hidden[hidden > top].min()]


def track(graph, times):
    """The gimbal's angles and rates that keep the station on the boresight."""
    station = graph.motion("station", relative_to="antenna_mount", time=times)
    x, y, z = station.transform.translation.T
    vx, vy, vz = station.linear_velocity.T
    across = np.hypot(y, z)
    angles = {"gimbal_x": np.arctan2(-y, z), "gimbal_y": np.arctan2(x, across)}
    rates = {
        "gimbal_x": (y * vz - z * vy) / across**2,
        "gimbal_y": (across * vx - x * (y * vy + z * vz) / across) / (x**2 + across**2),
    }
    return angles, rates


def main():
    graph = build()
    times = best_pass(graph)
    angles, rates = track(graph, times)

    station = graph.motion("station", relative_to="antenna_mount", time=times)
    line, velocity = station.transform.translation, station.linear_velocity
    distance = np.linalg.norm(line, axis=-1)
    tracking = np.degrees(np.linalg.norm(np.cross(line, velocity), axis=-1) / distance**2)
    heights = elevation(graph, times)

    print("The station as seen from the antenna's mount")
    print("UTC                  elev °  range km  direction               gimbal x, y °  rate °/s")
    for k in np.linspace(0, len(times) - 1, 9).astype(int):
        direction = " ".join(f"{part:+.3f}" for part in line[k] / distance[k])
        gimbal = " ".join(f"{np.degrees(angle[k]):+6.1f}" for angle in angles.values())
        print(
            f"{times[k]}  {heights[k]:6.1f}  {distance[k] / 1e3:8.0f}  {direction}    "
            f"{gimbal}  {tracking[k]:8.3f}"
        )
    print(f"Highest tracking rate: {tracking.max():.3f} °/s")

    # With the gimbal so driven, the station stands still on the antenna's boresight.
    seen = graph.motion("station", relative_to="antenna", time=times, joints=angles, velocities=rates)
    miss = np.abs(seen.transform.translation[:, :2]).max()
    drift = np.abs(seen.linear_velocity[:, :2]).max()
    print(f"In the antenna frame it stays within {miss:.0e} m of the boresight, drifting {drift:.0e} m/s")

    now = times[heights.argmax()]
    sun = unit(graph.transform("body", "Sun", time=now).translation)
    drive = np.arctan2(sun[0], sun[2])
    lit = unit(graph.transform("array", "Sun", time=now, joints={"array_drive": drive}).translation)
    star = (graph.transform("EME2000", "star_tracker", time=now) @ Vector([0, 0, 1], "star_tracker")).xyz
    glare = unit(graph.transform("star_tracker", "Sun", time=now).translation)[2]
    target = (graph.transform("camera", "station", time=now) @ Point([0, 0, 0], "station")).xyz
    print(f"\nAt the top of the pass, {now}")
    print(
        f"  array drive at {np.degrees(drive):.1f}°: the Sun is {np.degrees(np.arccos(lit[2])):.1f}° off its normal"
    )
    print(
        f"  star tracker at right ascension {np.degrees(np.arctan2(star[1], star[0])) % 360:.2f}°, "
        f"declination {np.degrees(np.arcsin(star[2])):.2f}°, {np.degrees(np.arccos(glare)):.0f}° from the Sun"
    )
    print(f"  the station is {np.degrees(np.arccos(unit(target)[2])):.1f}° off the camera's axis")


if __name__ == "__main__":
    main()
