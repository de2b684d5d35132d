"""The program that holds a set of kernels in a process of its own, and the messages that reach it.

It runs as a script, and imports nothing from `frames`. A request is the name of a method of `Toolkit`
with its arguments; the reply is the result, or SPICE's short and long message.
"""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import os
import pickle
import select
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

# Seconds that one call into SPICE may take. Damaged data can send it round in circles.
PATIENCE = 60
Complaint = tuple[str, str]
# (target, source) asks for a rotation. (frame, observer, body, frame of the data) asks for a position.
Question = tuple[Any, ...]
# Seconds for which the next message is awaited without sleeping, since waking takes longer than SPICE does.
_ALERT = 1e-4
# The first byte of a message: bare bytes, few enough to cross a pipe in one piece; or a length and a pickle.
_BARE, _PICKLED, _SHORT = b"=", b"#", 448
TIME = struct.Struct("d")
_FIXED_CLASS = 4
_NO_ATTITUDE = ("NOFRAMECONNECT", "FRAMEDATANOTFOUND")


class Pipe:
    """The two ends of a conversation in which the sides take turns."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.read, self.write = incoming.read, outgoing.write
        self._poll = select.poll() if hasattr(select, "poll") else None
        if self._poll:
            self._poll.register(incoming, select.POLLIN)
        # For how many messages it sleeps straight away.
        self.rest = self._misses = 0

    def expect(self) -> None:
        """Stay awake briefly for a message. Each time that is in vain, it is tried half as often."""
        # A message that is there already shows nothing: the two sides may be sharing one core.
        if not self._poll or self._poll.poll(0):
            return
        ready, deadline = self._poll.poll, time.perf_counter() + _ALERT
        while not ready(0):
            if time.perf_counter() > deadline:
                self._misses = min(self._misses + 1, 9)
                self.rest = (1 << self._misses) - 2
                return
        self._misses = self._misses and self._misses - 1


def instant_request(questions: tuple[Question, ...], rates: bool) -> bytes:
    """With a packed `TIME` after it, a message. The reply is the doubles of all the answers, or None."""
    return _BARE + pickle.dumps((questions, rates))


def send(pipe: Pipe, message: object) -> None:
    data = pickle.dumps(message)
    rest = memoryview(_PICKLED + len(data).to_bytes(8, "little") + data)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: Pipe) -> Any:
    if pipe.rest:
        pipe.rest -= 1
    else:
        pipe.expect()
    if (first := pipe.read(_SHORT))[:1] == _BARE:
        return first[1:]
    data = bytearray(first)
    while len(data) < 9 or len(data) < 9 + int.from_bytes(data[1:9], "little"):
        if not (part := pipe.read(1 << 16)):
            raise EOFError
        data += part
    return pickle.loads(data[9:])


def _complaint(error: Exception) -> Complaint:
    short = getattr(error, "short", "") or type(error).__name__
    return short.removeprefix("SPICE(").removesuffix(")"), " ".join(
        (getattr(error, "long", "") or str(error)).split()
    )


class Toolkit:
    """The calls into SPICE."""

    def __init__(self) -> None:
        self.spice: Any = importlib.import_module("spiceypy")
        self.numpy: Any = importlib.import_module("numpy")
        # CSPICE itself, since SpiceyPy's wrappers take longer than most of its routines.
        self.library: Any = importlib.import_module("spiceypy.utils.libspicehelper").libspice
        self.failed = self.library["failed_c"]
        self.steps, self.busy = 0, False
        self._functions: dict[tuple[Question, bool], Callable[[float], bytes]] = {}
        self._instants: dict[bytes, list[Callable[[float], bytes]]] = {}

    def clear(self) -> None:
        self._functions.clear()
        self._instants.clear()
        self.spice.kclear()

    def assign(self, variables: list[list[str]]) -> tuple[int, Complaint] | None:
        """Enter the lines of each variable. Gives the first that SPICE refuses, and why."""
        for number, lines in enumerate(variables):
            try:
                self.spice.lmpool([line.encode("ascii", "replace").decode() for line in lines])
            except Exception as error:
                return number, _complaint(error)
        return None

    def open(self, path: str) -> None:
        self.spice.furnsh(path)

    def body(self, name: str) -> int:
        return int(self.spice.bods2c(name))

    def names(self, bodies: list[int]) -> list[list[str]]:
        """The names of each body, the one that SPICE reports first."""
        known = self._built_in_names()
        if self.spice.expool("NAIF_BODY_NAME"):
            known += self.spice.gcpool("NAIF_BODY_NAME", 0, self.spice.dtpool("NAIF_BODY_NAME")[0])
        found: dict[int, list[str]] = {body: [self.spice.bodc2s(body)] for body in bodies}
        for name in known:
            found.get(self.body(name), []).append(name)
        return list(found.values())

    def _built_in_names(self) -> list[str]:
        # No public routine lists them. The table has some 700 names of 36 characters.
        if not hasattr(self.library, "zzidmap_"):
            return []
        codes, names = (ctypes.c_int * 20_000)(), ctypes.create_string_buffer(36 * 10_000)
        self.library["zzidmap_"](codes, names, 36)
        text = names.value.decode()
        return [name for k in range(0, len(text), 36) if (name := text[k : k + 36].strip())]

    def readings(self, clock: int, texts: list[str]) -> list[float | Complaint]:
        """Each reading of a spacecraft's clock as TDB seconds, or why it is none."""
        convert, et, found = self.library["scs2e_c"], ctypes.c_double(), list[float | Complaint]()
        for text in texts:
            self.steps += 1
            convert(clock, text.encode(), ctypes.byref(et))
            try:
                if self.failed():
                    self.spice.check_for_spice_error(None)
                found.append(et.value)
            except Exception as error:
                found.append(_complaint(error))
        return found

    def numbers(self, name: str, count: int) -> list[float]:
        """A variable that holds times, as numbers or as calendar text."""
        if self.spice.dtpool(name)[1] == "C":
            return [float(self.spice.str2et(text)) for text in self.spice.gcpool(name, 0, count)]
        return [float(number) for number in self.spice.gdpool(name, 0, count)]

    def seconds(self, instrument: int, ticks: float) -> float:
        return float(self.spice.sct2e(self.spice.ckmeta(instrument, "SCLK"), ticks))

    def intervals(self, instrument: int, path: str) -> list[float]:
        """The ends of the intervals in which a CK gives an attitude."""
        # An interval takes at least a word of the file.
        window = self.spice.cell_double(min(os.path.getsize(path) // 4, 4_000_000))
        return list(self.spice.ckcov(path, instrument, False, "INTERVAL", 0.0, "TDB", window))

    def _function(self, question: Question, rates: bool) -> Callable[[float], bytes]:
        """From a time to the doubles of a rotation (9), its state matrix (36), a position (3) or a state (6)."""
        if (question, rates) not in self._functions:
            make: Any = self._turn if len(question) == 2 else self._place
            self._functions[question, rates] = make(*question, rates)
        return self._functions[question, rates]

    def _turn(self, target: str, source: str, rates: bool) -> Callable[[float], bytes]:
        call, failed, double = self.library["sxform_c" if rates else "pxform_c"], self.failed, ctypes.c_double
        start, end, out = source.encode(), target.encode(), ctypes.create_string_buffer(288 if rates else 72)

        def turn(et: float) -> bytes:
            call(start, end, double(et), out)
            if failed():
                self.spice.check_for_spice_error(None)
            return out.raw

        return turn

    def _axes(self, target: str, source: str, rates: bool) -> Callable[[float], Any]:
        """From a time to the matrix that turns a position or a state.

        Between two frames that are fixed to a body, SPICE's own wants the orientation of that body too.
        """
        (root, turn), (other, back) = self._held(source), self._held(target)
        if root == other:
            matrix = self.numpy.kron(self.numpy.eye(1 + rates), back.T @ turn)
            return lambda _: matrix
        moving, size = self._turn(target, source, rates), 6 if rates else 3
        return lambda et: self.numpy.frombuffer(moving(et)).reshape(size, size)

    def _held(self, name: str) -> tuple[int, Any]:
        """The id of the first frame above this one that is not a fixed one, and the rotation into that."""
        id, turn, seen = self.spice.namfrm(name), self.numpy.eye(3), set()
        with contextlib.suppress(self.spice.utils.exceptions.SpiceyError):
            while id not in seen and (info := self.spice.frinfo(id))[1] == _FIXED_CLASS:
                seen.add(id)
                matrix, id = self.spice.tkfram(info[2])[:2]
                turn = matrix @ turn
        return id, turn

    def _place(
        self, frame: str, observer: int, body: int, given: str, rates: bool
    ) -> Callable[[float], bytes]:
        """SPICE turns a position into other axes by way of J2000, and so may ask for an attitude in vain."""
        call, failed, double = self.library["spkgeo_c" if rates else "spkgps_c"], self.failed, ctypes.c_double
        axes, out, light_time = (
            given.encode(),
            ctypes.create_string_buffer(48 if rates else 24),
            (double * 1)(),
        )
        turn = None if given == frame else self._axes(frame, given, rates)
        state = self.numpy.frombuffer(out)

        def place(et: float) -> bytes:
            call(body, double(et), axes, observer, out, light_time)
            if failed():
                try:
                    self.spice.check_for_spice_error(None)
                except Exception as error:
                    if _complaint(error)[0] not in _NO_ATTITUDE:
                        raise
                    return bytes(self._leg_by_leg(frame, observer, body, rates, et).tobytes())
            return turn(et).dot(state).tobytes() if turn else out.raw

        return place

    def _leg_by_leg(self, frame: str, observer: int, body: int, rates: bool, et: float) -> Any:
        """The sum of the segments between two bodies, each turned straight into `frame`."""
        spice, size, chains = self.spice, 6 if rates else 3, []
        for start in (body, observer):
            legs: dict[int, Any] = {}
            while start not in legs:
                with spice.no_found_check():
                    handle, summary, _, found = spice.spksfs(start, et, 41)
                legs[start] = spice.spkpvn(handle, summary, et) if found else None
                start = legs[start][2] if found else start
            chains.append(legs)
        if chains[0].keys().isdisjoint(chains[1]):
            return spice.spkgeo(body, et, frame, observer)[0][:size]  # for SPICE's own complaint
        total = self.numpy.zeros(size)
        for sign, legs, others in zip((1, -1), chains, chains[::-1], strict=True):
            for axes, state, _ in (leg for start, leg in legs.items() if start not in others):
                total += sign * self._axes(frame, spice.frmnam(axes), rates)(et) @ state[:size]
        return total

    def evaluate(self, question: Question, rates: bool, times: list[float]) -> tuple[bytes, Complaint | None]:
        """The answers up to the first time that has none, and why it has none."""
        function, rows = self._function(question, rates), []
        try:
            for et in times:
                self.steps += 1
                rows.append(function(et))
        except Exception as error:
            return b"".join(rows), _complaint(error)
        return b"".join(rows), None

    def instant(self, request: bytes) -> bytes:
        """The reply to an `instant_request`."""
        if (functions := self._instants.get(key := request[: -TIME.size])) is None:
            questions, rates = pickle.loads(key)
            functions = self._instants[key] = [self._function(question, rates) for question in questions]
        (et,), reply = TIME.unpack(request[-TIME.size :]), _BARE
        for function in functions:
            reply += function(et)
        return reply

    def evaluate_rates(
        self, question: Question, times: list[float], last_ck: str | None
    ) -> tuple[bytes, Complaint | None]:
        """`evaluate` with rates. `last_ck` is given if some attitude segments have none.

        SPICE passes over those, and then keeps to the segment that it found even when no rates are asked
        for, which gives an outdated attitude. Loading a CK again makes it search afresh.
        """
        answer = self.evaluate(question, True, times)
        if last_ck:
            self.open(last_ck)
        return answer

    def covers(self, questions: list[Question], times: list[float]) -> list[bool]:
        """At which times all the questions have answers."""
        return [all(self.evaluate(q, False, [et])[1] is None for q in questions) for et in times]


def _watch(toolkit: Toolkit) -> None:
    """End the process if SPICE is stuck."""
    while True:
        steps = toolkit.steps
        time.sleep(PATIENCE)
        if toolkit.busy and toolkit.steps == steps:
            os._exit(1)


def _reply(toolkit: Toolkit, method: str, arguments: tuple[Any, ...]) -> tuple[Any, Complaint | None]:
    try:
        return getattr(toolkit, method)(*arguments), None
    except Exception as error:
        return None, _complaint(error)


def main() -> None:
    # Ctrl-C is for the program that asks. SPICE's own printing must stay out of the replies.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = Pipe(os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0))
    os.dup2(2, 1)
    sys.path[:] = receive(pipe)
    toolkit = Toolkit()
    threading.Thread(target=_watch, args=(toolkit,), daemon=True).start()
    send(pipe, None)
    while True:
        try:
            request = receive(pipe)
        except EOFError:
            return
        toolkit.steps += 1
        toolkit.busy = True
        if type(request) is bytes:
            try:
                pipe.write(toolkit.instant(request))
            except Exception:
                send(pipe, None)
        else:
            send(pipe, _reply(toolkit, *request))
        toolkit.busy = False


if __name__ == "__main__":
    main()
