"""Decides when the graph takes on an image, and what that frame does without.

Latency under load is mostly queueing, so only as many frames are under way as the cores can work on. An image waits
outside, where a newer one can replace it. All times are seconds of a steady clock.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from math import inf
from statistics import median

from ...core.shedding import Shed

REMEMBERED = 9  # frames whose median gives the camera's period, and the time that a frame takes
# A frame that joins another only competes with it, if it takes this many deadlines, and this many times a lone frame.
# Short of that, waiting for its turn would make it no fresher.
OVERLOAD = 1.8
SLOWED = 1.35
SINGLE_FILE = (0, 0, 0.3, 2.0, 5.0, 10.0)  # s that frames then go one at a time, by how many in a row did so
LONE_FRAMES = 3  # whose median is a lone frame's time
GIVE_WAY = 0.15  # of a frame's time; an image that would be late gives way to one that is due this soon
OVERDUE = 1.25  # periods after which the next image is no longer waited for
LOST_AFTER = 0.25  # s until a frame is given up
LOST_FRAMES = 3  # times what a frame takes, if that is longer
FIRST_ANSWER = 0.7  # s instead, until it is known what a frame takes
SILENT = 2.0  # s without any answer; then a node is dead, and the others must not be starved
MOST_KEPT = 256  # unanswered frames; more than come in that time
SPARE = 0.8  # share of the deadline within which all answers must come, to shed less
CALM = 1.0  # s for which they must
FAR_TOO_LATE = 1.25  # deadlines; then everything is shed at once
PRESSED = 2  # overtaken frames, which mean that there is no time to spare
PRESSURE_MEMORY = 32  # frames among which they are counted


@dataclass
class _Frame:
    arrived: float
    started: float
    joins: bool  # one that is under way
    joined: bool = False  # by a later one


class Scheduler:
    def __init__(self, deadline: float, cores: int) -> None:
        self.shed = Shed.NOTHING
        self._deadline, self._most = deadline, min(cores, 2)
        self._unanswered: dict[int, _Frame] = {}  # by stamp, oldest first
        self._periods: deque[float] = deque(maxlen=REMEMBERED)
        self._durations: deque[float] = deque(maxlen=REMEMBERED)
        self._lone_durations: deque[float] = deque(maxlen=LONE_FRAMES)
        self._overtaken: deque[bool] = deque(maxlen=PRESSURE_MEMORY)
        self._arrived = self._changed = self._tight = -inf
        self._slow_overlaps, self._single_until = 0, -inf

    def image_arrived(self, now: float) -> None:
        if self._arrived > -inf:
            self._periods.append(now - self._arrived)
        self._arrived = now

    @property
    def due(self) -> float | None:
        """When the newest image's answer is due. None while answers come before the next image does."""
        overtaken = sum(self._overtaken) + sum(self._arrived > frame.arrived for frame in self._unanswered.values())
        return self._arrived + self._deadline if overtaken >= PRESSED else None

    def admits(self, now: float) -> bool:
        """Whether work on the newest image may start."""
        duration = median(self._durations or [0])
        lost_after = max(LOST_AFTER, LOST_FRAMES * duration) if self._durations else FIRST_ANSWER
        ages = [now - frame.started for frame in self._unanswered.values()]
        if ages and ages[0] > max(SILENT, lost_after):
            return True
        under_way = sum(age <= lost_after for age in ages)
        if under_way >= (1 if now < self._single_until else self._most):
            return False
        waited, period = now - self._arrived, median(self._periods or [inf])
        gives_way = max(period - GIVE_WAY * duration, period / 2) < waited < OVERDUE * period
        return waited + duration <= self._deadline or not gives_way

    def started(self, stamp: int, now: float) -> None:
        self._unanswered.pop(stamp, None)  # a looping replay repeats its stamps
        for earlier in self._unanswered.values():
            earlier.joined = True
        self._unanswered[stamp] = _Frame(self._arrived, now, joins=bool(self._unanswered))
        if len(self._unanswered) > MOST_KEPT:
            del self._unanswered[next(iter(self._unanswered))]

    def answered(self, stamp: int, now: float) -> None:
        if not (frame := self._unanswered.get(stamp)):
            return
        self._unanswered = {each: later for each, later in self._unanswered.items() if later.started > frame.started}
        self._judge_overlap(frame, now)
        self._durations.append(now - frame.started)
        self._overtaken.append(self._arrived > frame.arrived)
        self._adapt(frame, now)

    def _judge_overlap(self, frame: _Frame, now: float) -> None:
        duration = now - frame.started
        if frame.joins and now > self._single_until:  # the last to join has the cores to itself for a while
            slow = duration > max(OVERLOAD * self._deadline, SLOWED * median(self._lone_durations or [0]))
            self._slow_overlaps = self._slow_overlaps + 1 if slow else 0
            if hold := SINGLE_FILE[min(self._slow_overlaps, len(SINGLE_FILE) - 1)]:
                self._single_until = now + duration + hold
        elif not (frame.joins or frame.joined):
            self._lone_durations.append(duration)

    def _adapt(self, frame: _Frame, now: float) -> None:
        share = (now - frame.arrived) / self._deadline if self._overtaken[-1] and self.due else 0.0
        if share > SPARE:
            self._tight = now
        if share > 1 and frame.started > self._changed:  # an earlier frame says nothing of the present level
            self.shed = max(Shed) if share > FAR_TOO_LATE else Shed(min(self.shed + 1, max(Shed)))
            self._changed = now
        elif self.shed and now - max(self._tight, self._changed) > CALM:
            self.shed, self._changed = Shed(self.shed - 1), now
