"""Compiles recorded source with Numba, keeps the result on disk, and runs it on several cores."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import itertools
import os
import sys
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from frames.kernels.tracing import float_namespace

# From this many samples on, a batch is worth loading or compiling a kernel for.
LARGE = 20_000
# Fewer samples than this do not repay starting a thread.
_PER_THREAD = 10_000

_allowed = contextvars.ContextVar("compiler allowed", default=True)
_lock = threading.RLock()

# Numba's own locks would stay held for ever in a child forked in the middle of a compilation.
if hasattr(os, "register_at_fork"):

    def _new_lock() -> None:
        global _lock
        _lock = threading.RLock()

    os.register_at_fork(
        before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_new_lock
    )


@contextlib.contextmanager
def switched_off() -> Iterator[None]:
    """Within this block, the current thread answers with NumPy and never waits for the compiler."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)


@functools.cache
def _numba() -> Any:
    with _lock:
        try:
            import numba
        except ImportError:
            return None
    return None if numba.config.DISABLE_JIT else numba


def available() -> bool:
    """Whether compiled kernels can be used. Imports Numba, so ask only when one is wanted."""
    return _allowed.get() and os.environ.get("FRAMES_NO_NUMBA", "0") in ("", "0") and _numba() is not None


def _cache_folder() -> Path:
    if folder := os.environ.get("FRAMES_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "frames"


def _stored(name: str, text: str) -> Path:
    """Numba caches only functions that have a file."""
    path = _cache_folder() / f"{name}.py"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    return path


def _where(condition: bool, yes: float, no: float) -> float:
    return yes if condition else no


def _compile(
    name: str, text: str, signature: str, path: Path | None, fused: bool, nogil: bool
) -> Callable[..., Any]:
    numba = _numba()
    from frames.kernels import intrinsics

    # No kernel allocates, so reference counting is off: it would keep loops from vectorising.
    options = {"error_model": "numpy", "fastmath": {"contract"} if fused else False, "_nrt": False}
    piece = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    module = sys.modules[name] = types.ModuleType(name)
    names = vars(module)
    exec(compile(text, str(path or name), "exec"), names)
    entry = names.pop("entry")
    names.update({key: piece(value) for key, value in names.items() if isinstance(value, types.FunctionType)})
    names.update(float_namespace() | {"where": piece(_where)} | intrinsics.NAMES)
    dispatcher = numba.njit(nogil=nogil, cache=path is not None, no_cfunc_wrapper=True, **options)(entry)
    names["entry"] = dispatcher
    function: Callable[..., Any] = dispatcher.compile(signature)
    return function


def build(text: str, signature: str, *, fused: bool = False, nogil: bool = True) -> Callable[..., Any]:
    """Compile the function `entry` of `text`, with the other functions there inlined.

    The result checks no types and no bounds: its arguments must match `signature` exactly.
    `fused` allows fused multiply-adds, whose last bit may differ from NumPy's.
    """
    import hashlib

    # Named by its content, so a changed formula never meets stale machine code.
    helpers = Path(__file__).with_name("intrinsics.py").read_text(encoding="utf-8")
    digest = hashlib.sha256(f"{text}{signature}{fused}{nogil}{helpers}".encode()).hexdigest()
    name = f"frames_kernel_{digest[:24]}"
    with _lock:
        # A cache that is read-only, full or damaged costs time, never the answer.
        with contextlib.suppress(Exception):
            return _compile(name, text, signature, _stored(name, text), fused, nogil)
        return _compile(name, text, signature, None, fused, nogil)


def _cores() -> int:
    if (wanted := os.environ.get("FRAMES_THREADS", "")).isdecimal():
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], object], count: int, cost: int = 1) -> None:
    """Call ``work(start, stop)`` on shares of ``range(count)``, a thread to each.

    The threads end with the call. A pool would be a little quicker, but does not survive a fork.
    """
    shares = count * cost // _PER_THREAD
    if shares < 2 or (shares := min(shares, _cores())) < 2:
        work(0, count)
        return
    from concurrent.futures import ThreadPoolExecutor

    mine, *others = itertools.pairwise(count * k // shares for k in range(shares + 1))
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, *share) for share in others]
        work(*mine)
        for future in futures:
            future.result()
