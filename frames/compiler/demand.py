"""When to move from Python to compiled code without being asked.

A process that has taken a route has shown that it wants speed, and what it asks often is compiled at once.
Any other must first have spent about as long in Python as loading the compiler takes.
"""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Callable
from time import perf_counter

from frames.compiler import jit
from frames.errors import FramesWarning

# Calls from one look at the clock to the next.
INTERVAL = 16
_PATIENCE = 0.5
# Calls that come further apart than this many seconds are a control loop's.
_PACED = 5e-4


class _Process:
    engaged = False
    spent = 0.0


def engage() -> bool:
    """Ask for compiled code from now on. Returns whether there can be any."""
    if available := jit.available():
        _Process.engaged = True
    return available


def spend(seconds: float) -> None:
    """Count time that compiled code would have saved."""
    if jit.allowed():
        _Process.spent += seconds


class Demand:
    """The calls of one thing that `load` would move to compiled code."""

    def __init__(self) -> None:
        self._clock, self._begun, self._was_paced = perf_counter(), False, False
        self._thread: threading.Thread | None = None

    def review(self, load: Callable[[], object]) -> None:
        """To be called after each INTERVAL of calls.

        A tight loop waits for the compiler. A control loop is not held up: it goes on in Python meanwhile.
        """
        now = perf_counter()
        paced = now - self._clock > INTERVAL * _PACED
        # A tight loop that has only just begun looks paced too.
        settled, self._was_paced = self._was_paced or not paced, paced
        self._clock = now
        if self._begun:
            if self._thread and not paced:
                self._thread.join()
        elif settled and (_Process.engaged or _Process.spent >= _PATIENCE) and jit.allowed():
            self._begun = True
            if not paced:
                _quietly(load)
                return
            thread = threading.Thread(target=_quietly, args=[load], name="frames compiler")
            with contextlib.suppress(RuntimeError):  # no thread can start while Python shuts down
                thread.start()
                self._thread = thread


def _quietly(load: Callable[[], object]) -> None:
    """Nobody asked for this, so a compiler that fails must not take the answer with it."""
    try:
        if engage():
            load()
    except Exception as error:
        warnings.warn(f"compiling failed, so queries run uncompiled: {error!r}", FramesWarning, stacklevel=1)
