"""Makes whole pictures of interlaced ones, whose odd and even rows were taken at different times."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import av.filter

from .decoding import Decoded


def _layout(each: Decoded) -> tuple[int, int, str]:
    return each.frame.width, each.frame.height, each.frame.format.name


def _yadif(width: int, height: int, pixels: Any) -> Any:
    """One picture for each frame, at the time of its first field."""
    graph = av.filter.Graph()
    source = graph.add_buffer(width=width, height=height, format=pixels, time_base=Fraction(1))
    graph.link_nodes(source, graph.add("yadif", "mode=send_frame:deint=interlaced"), graph.add("buffersink"))
    graph.configure()
    return graph


def _ready(graph: Any, waiting: deque[Decoded]) -> Iterator[Decoded]:
    while waiting:
        try:
            frame = graph.pull()
        except (av.BlockingIOError, av.EOFError):
            return
        yield replace(waiting.popleft(), frame=frame)


def progressive(frames: Iterable[Decoded]) -> Iterator[Decoded]:
    for layout, alike in itertools.groupby(frames, _layout):
        graph, waiting = None, deque[Decoded]()
        for each in alike:
            if graph is None and not each.frame.interlaced_frame:
                yield each
                continue
            graph = graph or _yadif(*layout)
            waiting.append(each)
            graph.push(each.frame)
            yield from _ready(graph, waiting)
        if graph is not None:
            graph.push(None)
            yield from _ready(graph, waiting)
