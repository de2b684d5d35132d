"""Locks that a forked child never finds held."""

from __future__ import annotations

import os
import threading
import weakref

_locks: weakref.WeakSet[threading.RLock] = weakref.WeakSet()
_listing = threading.RLock()
_held: list[threading.RLock] = []


def fork_safe_lock() -> threading.RLock:
    """A reentrant lock that a fork waits for, so that the child inherits no half-made change."""
    lock = threading.RLock()
    with _listing:
        _locks.add(lock)
    return lock


def _take_all() -> None:
    # Other threads take these locks in any order, so all are let go while one is waited for.
    while True:
        _listing.acquire()
        _held.append(_listing)
        for lock in list(_locks):
            if not lock.acquire(blocking=False):
                break
            _held.append(lock)
        else:
            return
        _release_all()
        with lock:
            pass


def _release_all() -> None:
    held, _held[:] = _held[::-1], []
    for lock in held:
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_take_all, after_in_parent=_release_all, after_in_child=_release_all)
