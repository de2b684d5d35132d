"""No cliffs: each call beside its quick neighbour, which it may cost three times."""

import itertools
from types import SimpleNamespace

import numpy as np

import frames
from frames import Joint, JointTrajectory, Trajectory, Transform
from tests.benchmarks.harness import best_times, duration, report
from tests.support import ROOT, random_transform

BASE, HAND, START = "panda_link0", "panda_hand", 1_700_000_000
MOST = 3


def beside(label, neighbour, calls):
    """`calls` maps a name to a function, or to a function and how many of the neighbour's calls it is worth."""
    calls = {name: call if isinstance(call, tuple) else (call, 1) for name, call in calls.items()}
    quick, *others = best_times(neighbour, *(call for call, _ in calls.values()))
    report(label, f"{duration(quick):>9}")
    for (name, (_, worth)), took in zip(calls.items(), others, strict=True):
        factor = took / worth / quick
        report(
            f"  {name}",
            f"{duration(took):>9}  {factor:.2f} times" + " a sample" * (worth != 1),
            factor <= MOST,
        )


def joints(rng):
    graph = frames.load(ROOT / "examples" / "panda.yaml")
    for side, mimic in (("left", None), ("right", frames.Mimic("left"))):
        graph.add(Joint(side, "prismatic", Transform(HAND, side), [0, 1, 0], mimic=mimic))
    route, many = graph.route(BASE, HAND), rng.uniform(-2, 2, (100_000, 7))
    q, two, hundred, thousands = many[0], many[:2], many[:100], many[:10_000]
    listed, short, whole = q.tolist(), q.astype(np.float32), np.arange(7)
    named = dict(zip(route.joint_names, listed, strict=True))
    some, every = dict(list(named.items())[:3]), named | {"left": 0.01, "right": 0.01}
    beside(
        "route.matrix(q)",
        lambda: route.matrix(q),
        {
            "a list": lambda: route.matrix(listed),
            "float32": lambda: route.matrix(short),
            "integers": lambda: route.matrix(whole),
            "a mapping": lambda: route.matrix(named),
            "route.transform": lambda: route.transform(q),
            "route.rotation": lambda: route.rotation(q),
            "a batch of 2": lambda: route.matrix(two),
        },
    )
    beside(
        "route.matrix, 100,000 samples",
        lambda: route.matrix(many),
        {
            "a batch of 100": (lambda: route.matrix(hundred), 1e-3),
            "a batch of 10,000": (lambda: route.matrix(thousands), 0.1),
        },
    )
    scalars, times = dict(zip(named, q, strict=True)), START + np.arange(1000) / 100
    driven = graph.copy()
    for name, values in zip(named, many[:1000].T, strict=True):
        driven.add(JointTrajectory(name, times, values))
    floating = graph.copy()
    floating.add(Joint("free", "floating", Transform("world", BASE)))
    free = named | {"free": rng.normal(size=6)}
    beside(
        "graph.transform(joints=dict)",
        lambda: graph.transform(BASE, HAND, joints=named),
        {
            "some joints": lambda: graph.transform(BASE, HAND, joints=some),
            "all the robot's joints, with a follower": lambda: graph.transform(BASE, HAND, joints=every),
            "NumPy scalars": lambda: graph.transform(BASE, HAND, joints=scalars),
            "a floating base": lambda: floating.transform("world", HAND, joints=free),
            "driven joints": lambda: driven.transform(BASE, HAND, time=START + 5.123),
            "graph.rotation": lambda: graph.rotation(BASE, HAND, joints=named),
        },
    )
    beside(
        "route.motion(q, v).angular_velocity",
        lambda: route.motion(q, q).angular_velocity,
        {
            "expressed_in the source": lambda: route.motion(q, q, expressed_in=HAND).angular_velocity,
            "expressed_in a third frame": lambda: (
                route.motion(q, q, expressed_in="panda_link3").angular_velocity
            ),
            "with accelerations": lambda: route.motion(q, q, q).angular_acceleration,
            "its transform": lambda: route.motion(q, q).transform,
            "graph.motion": lambda: graph.motion(HAND, BASE, joints=named, velocities=named).angular_velocity,
            "driven joints": lambda: driven.motion(HAND, BASE, time=START + 5.123).angular_velocity,
        },
    )
    beside(
        "route.jacobian(q)",
        lambda: route.jacobian(q),
        {
            "expressed_in the source": lambda: route.jacobian(q, expressed_in=HAND),
            "expressed_in a third frame": lambda: route.jacobian(q, expressed_in="panda_link3"),
            "its derivative": lambda: route.jacobian_derivative(q, q),
        },
    )


def times(rng):
    stamps = (START * 10**9 + 10**7 * np.arange(1000)).astype("M8[ns]")
    poses = [random_transform(rng, f"f{k}", f"f{k + 1}", 1000) for k in range(4)]

    def chain(*options, **keywords):
        return frames.FrameGraph(Trajectory(stamps, each, *options, **keywords) for each in poses)

    graph, live, t = chain(), frames.FrameGraph(), START + 5.123
    live.append(poses, stamps)
    orbits = frames.FrameGraph(
        frames.Ephemeris(
            p.target, p.source, START + np.arange(1000) / 100, p.translation, p.translation, degree=7
        )
        for p in poses
    )
    ros, exact = SimpleNamespace(sec=START + 5, nanosec=123_000_000), stamps[512]
    many = np.sort(rng.uniform(START, START + 9, 100_000))
    two, hundred, thousands = many[:2], many[:100], many[:10_000]

    def asked(graph, time):
        return lambda: graph.transform("f0", "f4", time=time).as_matrix()

    beside(
        "graph.transform(time=t).as_matrix(), 4 moving edges",
        asked(graph, t),
        {
            "an integer": asked(graph, START + 5),
            "a ROS stamp": asked(graph, ros),
            "a datetime64": asked(graph, exact),
            '"latest"': asked(graph, "latest"),
            "live edges": asked(live, t),
            'live edges, "latest"': asked(live, "latest"),
            "with max_gap": asked(chain(max_gap=1.0), t),
            **{kind: asked(chain(kind), t) for kind in ("screw", "cubic", "hold")},
            "ephemerides of degree 7": asked(orbits, t),
            "a batch of 2": asked(graph, two),
        },
    )
    beside(
        "the same, 100,000 times",
        asked(graph, many),
        {
            "a batch of 100": (asked(graph, hundred), 1e-3),
            "a batch of 10,000": (asked(graph, thousands), 0.1),
            "live edges, 10,000": (asked(live, thousands), 0.1),
            "cubic": asked(chain("cubic"), many),
            "ephemerides of degree 7": asked(orbits, many),
        },
    )
    clock, singles = itertools.count(START + 10.0, 0.01), [each[0] for each in poses]
    (append,) = best_times(lambda: live.append(singles, next(clock)))
    (reply,) = best_times(lambda: live.lookup_ros("f0", "f4"))
    report("graph.append of 4 poses; lookup_ros", f"{duration(append):>9}; {duration(reply)}")


def run():
    rng = np.random.default_rng(0)
    joints(rng)
    times(rng)
