"""The program that holds a set of kernels in a process of its own, and the messages that reach it.

It runs as a script, and imports nothing from `frames`. A request is the name of a method of `Toolkit`
with its arguments; the reply is the result, or SPICE's short and long message.
"""

from __future__ import annotations

import importlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

# Seconds that one call into SPICE may take. Damaged data can send it round in circles.
PATIENCE = 60
Complaint = tuple[str, str]


def send(pipe: IO[bytes], message: object) -> None:
    data = pickle.dumps(message)
    rest = memoryview(len(data).to_bytes(8, "little") + data)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> Any:
    def exactly(count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            if not (part := pipe.read(min(count - len(data), 1 << 16))):
                raise EOFError
            data += part
        return data

    return pickle.loads(exactly(int.from_bytes(exactly(8), "little")))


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
        self.steps = 0

    def clear(self) -> None:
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

    def _function(self, question: tuple[Any, ...], rates: bool) -> Callable[[float], Any]:
        spice = self.spice
        if len(question) == 2:
            target, source = question
            turn = spice.sxform if rates else spice.pxform
            return lambda et: turn(source, target, et)
        frame, observer, body = question
        place = spice.spkgeo if rates else spice.spkgps
        return lambda et: place(body, et, frame, observer)[0]

    def evaluate(
        self, question: tuple[Any, ...], rates: bool, times: list[float]
    ) -> tuple[Any, Complaint | None]:
        """The answers up to the first time that has none, and why it has none."""
        function, rows = self._function(question, rates), []
        try:
            for et in times:
                self.steps += 1
                rows.append(function(et))
        except Exception as error:
            return self.numpy.array(rows), _complaint(error)
        return self.numpy.array(rows), None

    def evaluate_rates(
        self, question: tuple[Any, ...], times: list[float], last_ck: str | None
    ) -> tuple[Any, Complaint | None]:
        """`evaluate` with rates. `last_ck` is given if some attitude segments have none.

        SPICE passes over those, and then keeps to the segment that it found even when no rates are asked
        for, which gives an outdated attitude. Loading a CK again makes it search afresh.
        """
        answer = self.evaluate(question, True, times)
        if last_ck:
            self.open(last_ck)
        return answer

    def covers(self, questions: list[tuple[Any, ...]], times: list[float]) -> list[bool]:
        """At which times all the questions have answers."""
        return [all(self.evaluate(q, False, [et])[1] is None for q in questions) for et in times]


def _watch(toolkit: Toolkit, busy: threading.Event) -> None:
    """End the process if SPICE is stuck."""
    while busy.wait():
        steps = toolkit.steps
        time.sleep(PATIENCE)
        if busy.is_set() and toolkit.steps == steps:
            os._exit(1)


def main() -> None:
    # Ctrl-C is for the program that asks. SPICE's own printing must stay out of the replies.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0)
    os.dup2(2, 1)
    sys.path[:] = receive(requests)
    toolkit, busy = Toolkit(), threading.Event()
    threading.Thread(target=_watch, args=(toolkit, busy), daemon=True).start()
    while True:
        try:
            method, arguments = receive(requests)
        except EOFError:
            return
        toolkit.steps += 1
        busy.set()
        reply: tuple[Any, Complaint | None]
        try:
            reply = getattr(toolkit, method)(*arguments), None
        except Exception as error:
            reply = None, _complaint(error)
        busy.clear()
        send(replies, reply)


if __name__ == "__main__":
    main()
