"""Edges as users would write them, away from the documented example."""

import copy
import functools

import numpy as np
import pytest

import frames
from frames import Coverage, Edge, FrameGraph, Instants, Trajectory, Transform
from tests.support import close

MIDNIGHT, LATER = "2024-03-01T00:00:00Z", "2024-03-01T00:00:10Z"


class Car(Edge):
    def __init__(self, target, source, speed=1.0, dated=False):
        super().__init__(target, source)
        self.speed, self.dated = speed, dated
        self.covered = Coverage(MIDNIGHT, LATER, clock="et") if dated else Coverage()

    @functools.cached_property
    def epoch(self):
        return Instants(MIDNIGHT)

    def evaluate(self, times, order):
        return Transform(self.target, self.source, None, np.outer(times - self.epoch, [self.speed, 0, 0]))

    def coverage(self):
        return self.covered

    def sample_times(self):
        return Instants([MIDNIGHT, LATER]) if self.dated else None

    def to_dict(self):
        return {"dated": self.dated}


@pytest.mark.parametrize("clock", ["unix", "et"])
def test_a_calendar_epoch_is_on_the_graphs_clock(clock):
    graph = FrameGraph([Car("road", "car")], clock=clock)
    close(graph.transform("road", "car", time=LATER).translation, [10, 0, 0], 1e-8)
    assert graph == FrameGraph([Car("road", "car")], clock=clock) == copy.deepcopy(graph)


def test_calendar_sample_times_are_on_the_graphs_clock(tmp_path):
    slow, fast = (FrameGraph([Car("road", "car", speed, dated=True)]) for speed in (1.0, 2.0))
    assert "10 m" in str(frames.diff(slow, fast))
    frames.save(slow, tmp_path / "car.csv", target="road", source="car")
    assert len(frames.load(tmp_path / "car.csv").edges[0]) == 2
    assert Instants(5.0, "et") != Instants(5.0, "unix")


def test_an_edge_whose_to_dict_forgets_a_field_is_not_saved(tmp_path):
    frames.register_edge("tests.car", Car)
    with pytest.raises(frames.FileFormatError, match="another speed"):
        frames.save(FrameGraph([Car("road", "car", 5.0)]), tmp_path / "car.yaml")


class Wrapped(Edge):
    __slots__ = ("inner", "placed", "source", "target")

    def __init__(self, inner, placed):
        super().__init__(inner.target, inner.source)
        self.inner, self.placed = inner, placed

    def evaluate(self, times, order):
        return self.inner.evaluate(times, order)

    def fast_form(self):
        return self.inner.fast_form()

    def has_position(self):
        return self.placed


def test_a_fast_form_answers_no_more_than_its_parts_and_its_edge_know(backend):
    inner = Trajectory([0, 1], Transform("a", "b", translation=[[0, 0, 0], [1, 0, 0]]))
    route = FrameGraph([Wrapped(inner, True)]).route("a", "b")
    assert route.matrix(time=0.5)[0, 3] == 0.5
    with pytest.raises(frames.TimeRangeError):
        route.matrix(time=1000.0)
    with pytest.raises(frames.UnavailableError):
        FrameGraph([Wrapped(inner, False)]).route("a", "b").matrix(time=0.5)


@pytest.mark.parametrize(("metadata", "suffix"), [({"$array": "x"}, "npz"), ({"k": "\ud800"}, "json")])
def test_a_file_too_long_to_be_read_back_is_still_readable(metadata, suffix, tmp_path):
    long = Trajectory(np.arange(20_000), Transform("a", "b", translation=np.ones((20_000, 3)) / 3))
    with pytest.raises(frames.FileFormatError):
        frames.save(FrameGraph([long, frames.Frame("a", metadata=metadata)]), tmp_path / f"long.{suffix}")
