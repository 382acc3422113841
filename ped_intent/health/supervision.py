"""The health of the whole graph, from the nodes' heartbeats and the answers. Times are seconds of a steady clock."""

from __future__ import annotations

from collections import deque
from math import inf
from statistics import median

from .age import LATE
from .faults import Fault, in_order, is_valid
from .state import State

NODES = {
    "stereo": Fault.STEREO_NODE_DOWN,
    "tracker": Fault.TRACKER_NODE_DOWN,
    "predictor": Fault.PREDICTOR_NODE_DOWN,
    "orientation": Fault.ORIENTATION_NODE_DOWN,
    "curb": Fault.CURB_NODE_DOWN,
    "visualizer": Fault.VISUALIZER_NODE_DOWN,
}
BEAT_INTERVAL = 0.06  # s
MISSED_BEATS = 0.2  # s of silence; three beats, and soon enough to be told within 0.3 s
LOW_PRIORITY = {"visualizer": 1.0}  # s instead, for a node that gives way to the others on a busy machine
ANSWER_LIFE = 0.25  # s for which an answer stands; a 10 Hz camera may lose one frame
ANSWER_PERIODS = 2.5  # or this many of the usual steps between answers, for a slow camera or replay
REMEMBERED = 5  # steps whose median is the usual one


class Supervision:
    def __init__(self) -> None:
        self._alive: dict[str, float] = {}  # when each node that has spoken was last known to work
        self._answer, self._answered = State(), -inf
        self._steps: deque[float] = deque(maxlen=REMEMBERED)

    def beat(self, node: str, stuck: bool, now: float) -> None:
        if node in NODES:
            self._alive[node] = -inf if stuck else now

    def answer(self, state: State, now: float) -> None:
        if now - self._answered < LATE:
            self._steps.append(now - self._answered)
        self._answer, self._answered = state, now

    def state(self, now: float) -> State:
        life = min(max(ANSWER_LIFE, ANSWER_PERIODS * median(self._steps or [0])), LATE)
        fresh = now - self._answered <= life
        down = [
            NODES[node] for node, alive in self._alive.items() if now - alive > LOW_PRIORITY.get(node, MISSED_BEATS)
        ]
        if not fresh:  # while answers come, a node that never spoke has been left out, or replaced by the user's own
            down += [fault for node, fault in NODES.items() if fault.disabling and node not in self._alive]
        if not is_valid(down):
            return State(self._answer.stamp_ns, in_order(down))
        if not fresh:
            return State(self._answer.stamp_ns, in_order([Fault.NO_ANSWER, *down]))
        return self._answer._replace(faults=in_order([*self._answer.faults, *down]))
