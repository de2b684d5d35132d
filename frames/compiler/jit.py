"""Compiles recorded source with Numba, keeps the result on disk, and runs it on several cores."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import itertools
import os
import sys
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from frames._locks import fork_safe_lock
from frames.compiler import tracing

# From this many samples on, a batch is worth loading or compiling a kernel for.
LARGE = 20_000
# Fewer samples than this do not repay starting a thread.
_PER_THREAD = 10_000

_T = TypeVar("_T")
_allowed = contextvars.ContextVar("compiler allowed", default=True)
# Numba's own locks would stay held for ever in a child forked in the middle of a compilation.
_lock = fork_safe_lock()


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


def inlined(text: str, functions: Mapping[str, Any], fused: bool) -> dict[str, Any]:
    """The functions that `text` defines, for compiled code to call. They may call `functions` in turn."""
    from frames.compiler import intrinsics

    names = tracing.float_namespace() | intrinsics.NAMES | dict(functions)
    defined: dict[str, Any] = {}
    exec(text, names, defined)
    return {name: intrinsics.inline(function, fused) for name, function in defined.items()}


def _compile(
    name: str, text: str, path: Path | None, run: Any, signature: str, nogil: bool
) -> Callable[..., Any]:
    from frames.compiler import intrinsics

    module = sys.modules[name] = types.ModuleType(name)
    names = vars(module)
    exec(compile(text, str(path or name), "exec"), names)
    entry = _numba().njit(nogil=nogil, cache=path is not None, **intrinsics.OPTIONS)(names["entry"])
    names.update(run=run, entry=entry)
    function: Callable[..., Any] = entry.compile(signature)
    return function


def build(
    run: Any, identity: str, result: str, arguments: Sequence[str], *, nogil: bool = True
) -> Callable[..., Any]:
    """Compile the inlined function `run` for Numba types given by name, or load it from the cache.

    `identity` is text that differs whenever `run` does, apart from the code of this package.
    The result checks no types and no bounds: what it is given must match `arguments` exactly.
    """
    import hashlib

    parameters = ", ".join(f"a{k}" for k in range(len(arguments)))
    text, signature = (
        f"def entry({parameters}):\n    return run({parameters})\n",
        f"{result}({', '.join(arguments)})",
    )
    # Named by its content, so a changed formula never meets stale machine code.
    package = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(f"{identity}{signature}{nogil}".encode() + package).hexdigest()
    name = f"frames_kernel_{digest[:24]}"
    with _lock:
        # A cache that is read-only, full or damaged costs time, never the answer.
        with contextlib.suppress(Exception):
            return _compile(name, text, _stored(name, text), run, signature, nogil)
        return _compile(name, text, None, run, signature, nogil)


def _cores() -> int:
    if (wanted := os.environ.get("FRAMES_THREADS", "")).isdecimal():
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], _T], count: int, cost: int = 1) -> list[_T]:
    """The results of ``work(start, stop)`` on shares of ``range(count)``, a thread to each.

    The threads end with the call. A pool would be a little quicker, but does not survive a fork.
    """
    shares = count * cost // _PER_THREAD
    if shares < 2 or (shares := min(shares, _cores())) < 2:
        return [work(0, count)]
    from concurrent.futures import ThreadPoolExecutor

    mine, *others = itertools.pairwise(count * k // shares for k in range(shares + 1))
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, *share) for share in others]
        return [work(*mine), *(future.result() for future in futures)]
