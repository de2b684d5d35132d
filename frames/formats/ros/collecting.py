"""Streams the chosen topics of recordings into tracks."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from frames._extras import require
from frames.formats.base import LoadOptions
from frames.formats.ros import containers, kinds, tracks
from frames.formats.ros.batches import Batch
from frames.formats.ros.containers import Storage
from frames.formats.ros.decoding import Decoded
from frames.formats.ros.receipt import Steady
from frames.formats.ros.topics import Choice, Topic, topic_of
from frames.formats.ros.tracks import Growing, quoted
from frames.formats.ros.wire import Integers, groups
from frames.formats.source import Source
from frames.ros import messages

# A recording, a topic and a node.
Sender = tuple[Source, str, str]


class Collector:
    """Reads recordings one after another."""

    def __init__(self, options: LoadOptions, described: bool) -> None:
        self.choice, self._target = Choice(options, described), options.target
        # By child and pose topic. That is empty for tf, whose topics all make one track.
        self.poses: dict[tuple[str, str], Growing] = defaultdict(Growing)
        self.joints: dict[str, Growing] = defaultdict(Growing)
        # By topic, each with the time it was received.
        self.texts: dict[str, list[tuple[int, str, Source]]] = defaultdict(list)
        self._slashed: dict[str, Source] = {}
        self._unnamed: dict[str, Source] = {}
        self._undecoded: Counter[tuple[Source, str]] = Counter()
        self._steady = Steady()
        self._unread: dict[Path, set[Topic]] = {}
        self._listed: Counter[tuple[Source, str]] = Counter()
        self._found: Counter[tuple[Source, str]] = Counter()

    def read(self, sources: Sequence[Source]) -> None:
        parts = {part.path.resolve(): part for source in sources for part in containers.parts(source)}
        contents = {part: containers.contents(part) for _, part in sorted(parts.items())}
        files = [(part, path, about.compression) for part, about in contents.items() for path in about.files]
        for file in files:
            self._stream(*file, complete=file is files[-1])
        self.choice.require_named(sources[0])
        # What is wanted of one file can depend on the topics of a later one.
        wanted = self.choice.wanted(True)
        for file in files:
            if self._unread[file[1]] & wanted:
                self._stream(*file, complete=True)
        names = {topic.name for topic in wanted}
        for part, about in contents.items():
            self._listed |= Counter({(part, name): n for name, n in about.counts.items() if name in names})
        self._report()

    def edges(self) -> set[frozenset[str]]:
        """The pairs of frames that are recorded."""
        tracks = self.poses.items()
        return {frozenset((origin[-1], child)) for (child, _), track in tracks for origin in track.origins}

    def _stream(self, source: Source, path: Path, compression: str, complete: bool) -> None:
        with Storage(source, path, compression) as storage:
            topics = [(topic_of(c), c) for c in storage.connections if c.msgcount]
            for topic, _ in topics:
                self.choice.seen.setdefault(topic, source)
            unread = self._unread.setdefault(path, {topic for topic, _ in topics})
            wanted = unread & self.choice.wanted(complete)
            unread -= wanted
            chosen = [connection for topic, connection in topics if topic in wanted]
            for connection in chosen:
                self._listed[source, connection.topic] += connection.msgcount
            bar = require("tqdm", "ros", "reading a ROS recording").tqdm(
                total=sum(connection.msgcount for connection in chosen),
                desc=path.name,
                unit=" messages",
                file=sys.stderr,
                disable=None,  # unless it is a terminal
                leave=False,
                delay=tracks.PATIENCE,
            )
            with bar:
                for batch in storage.messages(chosen):
                    self._add(batch, source)
                    bar.update(len(batch.sizes))

    def _add(self, batch: Batch, source: Source) -> None:
        senders = [(source, c.topic, getattr(c.ext, "callerid", None) or "") for c in batch.connections]
        forms = [(kinds.kind_of(c), kinds.encoding_of(c)) for c in batch.connections]
        starts, sound = np.cumsum(batch.sizes) - batch.sizes, np.zeros(len(batch.sizes), bool)
        times = np.empty_like(batch.received)
        for number, own in groups(batch.which):
            times[own] = self._steady.times(
                (*senders[number], batch.connections[number].id), batch.received[own]
            )
        alike = groups(np.array([forms.index(form) for form in forms])[batch.which])
        for number, own in sorted(alike, key=lambda group: int(group[1][0])):
            kind, encoding = forms[number]
            assert kind is not None
            samples, sound[own] = kinds.decode(kind, encoding, batch.data, starts[own], batch.sizes[own])
            sent, received = batch.which[own[samples.owners]], times[own[samples.owners]]
            if kind.holds == kinds.TEXT:
                for sender, time, text in zip(sent, received.tolist(), samples.children, strict=True):
                    self.texts[senders[sender][1]].append((time, samples.names[text], source))
            else:
                self._deal(samples, kind.holds, senders, sent, received)
        for sender, count in zip(senders, np.bincount(batch.which).tolist(), strict=True):
            self._found[sender[:2]] += count
        self._undecoded.update(senders[k][:2] for k in batch.which[~sound].tolist())

    def _deal(
        self, samples: Decoded, holds: str, senders: Sequence[Sender], sent: Integers, received: Integers
    ) -> None:
        """Add each sample to its track. Tracks, origins and names are noted in the order they first came."""
        names, count = samples.names, len(samples.names)
        streams = groups((sent * count + samples.parents) * count + samples.children)
        integers = np.stack([np.empty_like(sent), samples.times, received], axis=1)
        parts: dict[Growing, list[Integers]] = defaultdict(list)
        for _, where in sorted(streams, key=lambda stream: int(stream[1][0])):
            first = where[0]
            sender = senders[sent[first]]
            track, parent = self._track(
                holds, sender, names[samples.parents[first]], names[samples.children[first]]
            )
            integers[where, 0] = track.number((*sender, parent))
            parts[track].append(where)
        for track, part in parts.items():
            where = part[0] if len(part) == 1 else np.sort(np.concatenate(part))
            track.add(integers.take(where, axis=0), samples.rows.take(where, axis=0))

    def _track(self, holds: str, sender: Sender, parent: str, child: str) -> tuple[Growing, str]:
        """The track for samples with these names, and the name of their parent."""
        if holds == kinds.JOINTS:
            return self.joints[child], parent
        source, topic, _ = sender
        parent, child = self._frame(parent, source), self._frame(child, source)
        if holds == kinds.TRANSFORMS:
            return self.poses[child, ""], parent
        if not parent:
            self._unnamed.setdefault(topic, source)
        return self.poses[child or topic.removeprefix("/"), topic], parent or self._target

    def _frame(self, written: str, source: Source) -> str:
        name = messages.frame_name(written)
        if name != written and name.strip():
            self._slashed.setdefault(name, source)
        return name

    def why_nothing(self, source: Source, several: bool) -> str:
        opening = "these recordings hold no transforms" if several else "the recording holds no transforms"
        causes = [
            f.message for f in source.findings if f.code in ("recording-incomplete", "description-unused")
        ]
        if self._undecoded:
            topics = quoted(dict.fromkeys(topic for _, topic in self._undecoded))
            return (
                f"{opening}: no message on {topics} can be decoded. If they were compressed one by one, "
                "load the folder, whose metadata.yaml says so"
            )
        return "; ".join([opening + self.choice.why_nothing(), *causes[:1]])

    def _report(self) -> None:
        for (source, topic), count in self._undecoded.items():
            source.note(
                "bad-message",
                "error",
                f"{count:,} of the messages on {topic} are damaged or not of the standard form, and were dropped",
                fix="record them again",
            )
        if self._slashed:
            next(iter(self._slashed.values())).note(
                "name-slash",
                "info",
                f"a leading slash was stripped, as tf2 does, from {quoted(self._slashed)}",
                frames=self._slashed,
                fix="publish the names without it",
            )
        for topic, source in self._unnamed.items():
            words = f"poses on {topic} have an empty frame_id, and are taken to be in {self._target!r}"
            fix = "name the frame with target= (--trajectory-target)"
            source.note("frame-unnamed", "warning", words, frames=[self._target], fix=fix)
        for source, topic in self._listed - self._found:
            listed, found = self._listed[source, topic], self._found[source, topic]
            words = f"its index lists {listed:,} messages on {topic}, but only {found:,} were found"
            source.note("recording-incomplete", "warning", words, fix="reindex it")
        self.choice.report()
