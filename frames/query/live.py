"""What a query must do besides while its graph is being fed."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from frames.compiler.program import DECLINED, Run
from frames.errors import warn_caller
from frames.tree.store import LIVE_JOINTS, Store


def unfed_among(store: Store, joints: Iterable[str]) -> list[str]:
    """Those that stand at zero for want of a state, while others are fed."""
    return (
        [name for name in joints if name not in store.joint_trajectories]
        if LIVE_JOINTS in store.noted
        else []
    )


def warn_of_unfed(unfed: list[str], joints: Any, noted: set[Hashable]) -> None:
    """Warn once of each of these joints that is not given, and take it off the list. An array gives them all."""
    if joints is not None and not isinstance(joints, Mapping):
        return
    for name in [name for name in unfed if name not in (joints or ())]:
        with contextlib.suppress(ValueError):  # another thread may have been quicker
            unfed.remove(name)
            if ("unfed", name) not in noted:
                noted.add(("unfed", name))
                warn_caller(f"joint {name!r} has had no state while others have, so it stands at zero")


def guard_for(store: Store, unfed: list[str]) -> Callable[[Run], Run]:
    """For live data: a run holds the lock, and declines once the graph has been edited. See `Plan._renewed`."""
    lock, cache, noted, graph = store.lock, store.cache, store.noted, weakref.ref(store)

    def guard(run: Run) -> Run:
        def guarded(joints: Any, velocities: Any, accelerations: Any, time: Any, out: Any, how: int) -> int:
            with lock:
                current = (now := graph()) is None or now.cache is cache
                outcome = run(joints, velocities, accelerations, time, out, how) if current else DECLINED
            if unfed and not outcome:
                warn_of_unfed(unfed, joints, noted)
            return outcome

        return guarded

    return guard
