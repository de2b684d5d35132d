"""Which topics of the recordings are read, and what to say of the others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from frames import _checks as check
from frames.formats.base import LoadOptions
from frames.formats.ros.kinds import JOINTS, POSES, TEXT, TRANSFORMS, encoding_of, kind_of, readable
from frames.formats.ros.tracks import quoted, split
from frames.formats.source import Source

CHOOSE = "choose the topic with topics= (--topic)"
# The last part of a topic's name, and what it must hold.
_USUAL = {"tf": TRANSFORMS, "tf_static": TRANSFORMS, "joint_states": JOINTS, "robot_description": TEXT}


def _absolute(name: str) -> str:
    return "/" + name.strip("/")


def _within(inner: str, outer: str) -> bool:
    return f"{inner}/".startswith(f"{outer.rstrip('/')}/")


class Topic(NamedTuple):
    name: str
    type: str
    holds: str | None
    usual: bool  # whether it is read without being named
    encoding: str | None  # if that cannot be decoded


def topic_of(connection: Any) -> Topic:
    name, kind, encoding = _absolute(connection.topic), kind_of(connection), encoding_of(connection)
    if kind is None:
        return Topic(name, connection.msgtype, None, False, None)
    usual = kind.holds == POSES or not kind.by_name or _USUAL.get(split(name)[1]) == kind.holds
    return Topic(name, connection.msgtype, kind.holds, usual, None if readable(kind, encoding) else encoding)


class Choice:
    """The topics that have messages, and the user's wishes."""

    def __init__(self, options: LoadOptions, described: bool) -> None:
        self.named = [_absolute(name) for name in options.topics or ()]
        self.seen: dict[Topic, Source] = {}
        self._namespace = None if options.namespace is None else _absolute(options.namespace)
        self._described = described

    def _in_namespace(self, topic: Topic) -> bool:
        if self._namespace is None:
            return True
        # A controller publishes its odometry below the robot's namespace.
        below = topic.holds == POSES and self._namespace != "/" and _within(topic.name, self._namespace)
        return below or split(topic.name)[0] == self._namespace

    def _of(self, holds: str) -> list[Topic]:
        """The topics of a kind that were named, or else the usual ones. Static transforms count either way."""
        able = [topic for topic in self.seen if topic.holds == holds and not topic.encoding]
        named = [topic for topic in able if topic.name in self.named]
        usual = [topic for topic in able if topic.usual and self._in_namespace(topic)]
        if not named:
            return usual
        spaces = {"/", *(split(topic.name)[0] for topic in named)}
        return named + [t for t in usual if split(t.name)[1] == "tf_static" and split(t.name)[0] in spaces]

    def wanted(self, complete: bool) -> set[Topic]:
        """Until all the recordings are seen, only those that no later one can rule out."""
        if not complete and not set(self.named) <= {topic.name for topic in self.seen}:
            return set()
        transforms, texts = self._of(TRANSFORMS), [] if self._described else self._of(TEXT)
        alone = complete and all(split(topic.name)[1] == "tf_static" for topic in transforms)
        poses = [topic for topic in self._of(POSES) if topic.name in self.named or alone]
        return {*transforms, *texts, *poses, *(self._of(JOINTS) if self._described or texts else ())}

    def homes(self) -> set[str]:
        """The namespaces of the transforms that are read."""
        return {split(topic.name)[0] for topic in self._of(TRANSFORMS)}

    def foreign(self, topic: str) -> bool:
        """Whether a topic lies beside the namespaces of the transforms, as another robot's does."""
        space, homes = split(topic)[0], self.homes()
        related = any(_within(space, home) or _within(home, space) for home in homes)
        return bool(homes) and not related and not self.is_named(topic)

    def is_named(self, topic: str) -> bool:
        return _absolute(topic) in self.named

    def place(self, topic: str) -> int:
        """Where a topic stands among those that were named."""
        return [*self.named, _absolute(topic)].index(_absolute(topic))

    def require_named(self, source: Source) -> None:
        """Refuse a name that is no topic which can be read."""
        able = [t.name for t in self.seen if t.holds and not t.encoding and (t.holds != TEXT or t.usual)]
        for name in self.named:
            own = [topic for topic in self.seen if topic.name == name]
            if any(topic.holds and not topic.encoding for topic in own):
                continue
            if not own:
                cause = (
                    f"there is no message on {name!r}.{check.did_you_mean(check.near_spellings(name, able))}"
                )
            elif own[0].encoding:
                cause = f"{name!r} is encoded as {own[0].encoding}, which cannot be decoded."
            else:
                cause = f"{name!r} has the type {own[0].type}, which is not read."
            raise source.error(f"{cause} Topics that can be read: {quoted(dict.fromkeys(able)) or 'none'}")

    def why_nothing(self) -> str:
        """The rest of a sentence that begins "it holds no transforms"."""
        usable = [topic for topic in self.seen if topic.usual]
        spaces = sorted({split(topic.name)[0] for topic in usable})
        if spaces and not any(map(self._in_namespace, usable)):
            return f" in the namespace {self._namespace!r}; there are some in {quoted(spaces)}"
        if coded := [topic for topic in usable if topic.encoding]:
            return f" that can be decoded: {coded[0].name!r} is encoded as {coded[0].encoding}"
        if not self._described and (states := self._of(JOINTS)):
            return f", only joint states on {_names(states)}: load the robot's URDF with it"
        if usable:
            return f": none was found on {_names(usable)}"
        if not self.seen:
            return ", and no other messages either"
        others = [topic for topic in self.seen if topic.holds == TRANSFORMS]
        hint = f"; read one with topics=[{others[0].name!r}] (--topic)" if others else ""
        lack = "there is no pose topic, and no TFMessage on /tf or /tf_static"
        return f": {lack}. The topics are {_names(self.seen)}{hint}"

    def report(self) -> None:
        wanted, fix = self.wanted(True), "name them with topics= (--topic)"
        kinds = (
            (TRANSFORMS, JOINTS) if self._described or any(t.holds == TEXT for t in wanted) else (TRANSFORMS,)
        )
        left = [topic for topic in self.seen if topic not in wanted and self._in_namespace(topic)]
        for topic in left:
            if topic.encoding and topic.usual and topic.holds in kinds:
                words = (
                    f"{topic.name!r} was not read: it is encoded as {topic.encoding}, which cannot be decoded"
                )
                self.seen[topic].note("topic-skipped", "warning", words)
        if skipped := [topic for topic in left if topic.holds in kinds and not topic.usual]:
            words = f"only topics called tf, tf_static or joint_states are read, and so not {_names(skipped)}"
            self.seen[skipped[0]].note("topic-skipped", "info", words, fix=fix)
        if JOINTS not in kinds and (idle := [t for t in self._of(JOINTS) if t.name in self.named]):
            words = f"{_names(idle)} was not read: nothing describes the joints"
            self.seen[idle[0]].note("topic-skipped", "warning", words, fix="load the robot's URDF with it")


def _names(topics: Iterable[Topic]) -> str:
    return quoted(dict.fromkeys(topic.name for topic in topics))
