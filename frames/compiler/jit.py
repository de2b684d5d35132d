"""Compiles recorded source with Numba, keeps the result on disk, and runs it on several cores."""

from __future__ import annotations

import contextlib
import contextvars
import functools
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


def allowed() -> bool:
    """Whether nothing forbids compiled kernels. Numba may still be missing."""
    return _allowed.get() and os.environ.get("FRAMES_NO_NUMBA", "0") in ("", "0")


def available() -> bool:
    """Whether compiled kernels can be used. Imports Numba, so ask only when one is wanted."""
    return allowed() and _numba() is not None


def compiling() -> contextlib.AbstractContextManager[object]:
    """A block in which no other thread compiles, and none forks."""
    return _lock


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


def _compile(name: str, text: str, path: Path | None, run: Any, decorate: Callable[..., Any]) -> Any:
    from frames.compiler import intrinsics

    module = sys.modules[name] = types.ModuleType(name)
    names = vars(module)
    exec(compile(text, str(path or name), "exec"), names)
    names["run"] = run
    names["entry"] = decorate(cache=path is not None, **intrinsics.OPTIONS)(names["entry"])
    return names["entry"]


@functools.cache
def _package() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def _cached(run: Any, identity: str, count: int, decorate: Callable[..., Any]) -> Any:
    import hashlib

    parameters = ", ".join(f"a{k}" for k in range(count))
    text = f"def entry({parameters}):\n    return run({parameters})\n"
    # Named by its content, so a changed formula never meets stale machine code.
    name = f"frames_kernel_{hashlib.sha256(identity.encode() + _package()).hexdigest()[:24]}"
    with _lock:
        if hasattr(getattr(sys.modules.get(name), "entry", None), "inspect_llvm"):
            return sys.modules[name].entry
        # A cache that is read-only, full or damaged costs time, never the answer.
        with contextlib.suppress(Exception):
            return _compile(name, text, _stored(name, text), run, decorate)
        return _compile(name, text, None, run, decorate)


def build(
    run: Any, identity: str, result: str, arguments: Sequence[str], *, nogil: bool = True
) -> Callable[..., Any]:
    """Compile the inlined function `run` for Numba types given by name, or load it from the cache.

    `identity` is text that differs whenever `run` does, apart from the code of this package.
    The result checks no types and no bounds: what it is given must match `arguments` exactly.
    """
    from frames.compiler import intrinsics

    kinds = _numba().types
    named = {"f8[:, ::1]": kinds.f8[:, ::1], "object": intrinsics.OBJECT}
    returned, *taken = (
        named[name] if name in named else getattr(kinds, name) for name in (result, *arguments)
    )
    signature = returned(*taken)
    decorate = functools.partial(_numba().njit, [signature], nogil=nogil, no_cfunc_wrapper=True)
    entry = _cached(run, f"{identity}{signature}{nogil}", len(arguments), decorate)
    function: Callable[..., Any] = entry.get_overload(signature)
    return function


def build_routine(run: Any, identity: str, count: int) -> int:
    """Like `build`, for other compiled code to call: the address of a C function of `count` integers."""
    decorate = functools.partial(_numba().cfunc, f"i8({', '.join(['i8'] * count)})")
    return int(_cached(run, identity, count, decorate).address)


def _cores() -> int:
    if (wanted := os.environ.get("FRAMES_THREADS", "")).isdecimal():
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def shares_for(count: int, cost: int = 1) -> int:
    """How many threads `count` samples repay."""
    shares = count * cost // _PER_THREAD
    return 1 if shares < 2 else max(min(shares, _cores(), count), 1)


def in_threads(work: Callable[[int], _T], shares: int) -> list[_T]:
    """The results of ``work(share)``, a thread to each.

    The threads end with the call. A pool would be a little quicker, but does not survive a fork.
    """
    if shares == 1:
        return [work(0)]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(shares - 1) as pool:
        futures = [pool.submit(work, share) for share in range(1, shares)]
        return [work(0), *(future.result() for future in futures)]
