"""Which joints the states of live JointState messages go to."""

from __future__ import annotations

import math
from typing import NamedTuple

from frames import _checks as check
from frames.edges.joint import Joint, leader_of
from frames.ros.messages import States
from frames.tree.store import Store

# A follower's own sensor may differ from its rule by so many metres or radians.
_PLAY = {"prismatic": 2e-3}
_ANGULAR_PLAY = 2e-2


class Follower(NamedTuple):
    joint: Joint
    leader: Joint
    multiplier: float
    offset: float

    def implied(self, led: float) -> float:
        return self.multiplier * led + self.offset

    def agrees(self, value: float, led: float) -> bool:
        gap = value - self.implied(led)
        if self.joint.kind in ("revolute", "continuous"):
            # Either may have wrapped round.
            gap = min(
                abs(math.remainder(gap, math.tau * turn)) for turn in (1.0, abs(self.multiplier) or 1.0)
            )
        return abs(gap) <= _PLAY.get(self.joint.kind, _ANGULAR_PLAY)


def follower_of(store: Store, name: str) -> Follower | None:
    joint = store.joints.get(name)
    rule = joint and leader_of(joint, store.joints)
    return Follower(joint, *rule) if joint and rule and rule[0] is not joint else None


def sift(store: Store, states: States) -> dict[tuple[str, ...], str]:
    """Leave only states of independent joints with one coordinate. Returns warnings, each with what it is about."""
    words: dict[tuple[str, ...], str] = {}
    own = {name: dict(given) for name, given in states.items()}
    for name in own:
        joint, follower = store.joints.get(name), follower_of(store, name)
        if joint is None:
            words["unknown", name] = f"the graph has no movable joint {name!r}: its states are passed over"
        elif len(joint.coordinates) > 1:
            words["several", name] = (
                f"joint {name!r} is {joint.kind}, and a JointState gives it one number: its states are passed over. "
                f"A transform for {joint.target} <- {joint.source} moves it"
            )
        elif follower is None:
            continue
        elif clash := _follow(store, follower, states, own.get(follower.leader.name, {})):
            words["follower", name] = clash
        del states[name]
    return words


def _follow(store: Store, follower: Follower, states: States, led: dict[complex, float]) -> str | None:
    """Move the leader where only its follower is named. Returns a warning if the two disagree."""
    name, leader, clash = follower.joint.name, follower.leader.name, None
    for stamp, given in states[name]:
        value, how = (
            check.number(given, f"the value of joint {name!r}"),
            "follows its leader, and not its own states",
        )
        if stamp in led:
            known: float | None = check.number(led[stamp], f"the value of joint {leader!r}")
        else:
            stated = ("stated", leader) in store.noted and leader in store.joint_trajectories
            known = float(store.joint_trajectories[leader].coverage().samples.last_number) if stated else None
            if follower.multiplier:
                states.setdefault(leader, []).append((stamp, (value - follower.offset) / follower.multiplier))
                how = "and its leader are both moved by the states of either"
            else:
                known = 0.0
        if known is not None and not follower.agrees(value, known):
            clash = (
                f"joint {name!r} is at {value:.4g}, where mimicking {leader!r} puts it at "
                f"{follower.implied(known):.4g}. "
                f"It {how}; to have it move by itself, replace it with a joint that has no mimic"
            )
    return clash
