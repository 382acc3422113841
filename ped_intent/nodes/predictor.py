"""The prediction and risk node. It waits briefly for orientation and curbs, then goes on without them and says so."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.geometry import Scene
from ..core.types import Track
from ..health.age import LATE
from ..health.faults import Fault
from ..health.warm_up import WarmUp
from ..messages.message_fields import (
    prediction_array,
    read_curbs,
    read_orientations,
    risk_array,
    scene_health,
    vehicle_body,
)
from ..messages.topics import (
    ANSWER_HEALTH,
    CURBS,
    ORIENTATIONS,
    PREDICTIONS,
    RISKS,
    SCENE_HEALTH,
    SCHEDULE,
    TRACK_STATUS,
    TRACKS,
    VEHICLE_BODY,
    Topic,
)
from ..prediction.stage import PredictionStage
from ..risk.stage import RiskStage
from ..sensors.pairing import stamp_ns
from .runtime.foreign_outputs import ForeignOutputs
from .runtime.health import SILENCE
from .runtime.inbox import Bundle
from .runtime.parameters import LiveConfig
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import BUSY_WAIT, IDLE_WAIT, LATCHED, StageNode
from .runtime.synchronized_node import SynchronizedNode, opened, scene_of, tracks_of

CUES = {ORIENTATIONS: "orientation", CURBS: "curb"}
CURB_LIFE = 0.3  # s; curbs lie still in odom, so those of a frame or two ago will do


class PredictorNode(SynchronizedNode):
    settable_sections = ("vehicle", "warning")

    def __init__(self, config_file: Path | None) -> None:
        super().__init__("predictor", config_file)
        self.config = LiveConfig(self, self.config, self._publish_body).as_config()
        self._stage, self._risk = PredictionStage(self.config), RiskStage(self.config)
        self._curbs: SerializedMessage | None = None
        self._last_read: tuple[object, tuple[Scene, tuple[Track, ...]]] | None = None  # with what it was read from
        self._missing_since: dict[Topic, float] = {}
        self._warm_up, self._stereo_node_runs = WarmUp(), False
        self._foreign = ForeignOutputs(self)
        self.overhear(SCHEDULE)
        self.outputs[VEHICLE_BODY] = self.advertise(VEHICLE_BODY, LATCHED)
        self._publish_body()

    def _publish_body(self) -> None:
        self.publish(VEHICLE_BODY, vehicle_body(self.config.vehicle))

    def housekeep(self) -> None:
        self._foreign.report()
        self._stereo_node_runs = self.count_publishers(self.name_of(SCENE_HEALTH)) > 0

    def _arrived(self, topic: Topic, message: SerializedMessage) -> None:
        super()._arrived(topic, message)
        self._missing_since.pop(topic, None)
        if topic == CURBS:
            self._curbs = message

    def receive_timeout(self) -> float:
        if not (bundle := self.inbox.waiting):
            return IDLE_WAIT
        return min(max(bundle.arrived[TRACKS] + self.config.runtime.cue_wait - time.monotonic(), BUSY_WAIT), IDLE_WAIT)

    def ready(self, bundle: Bundle) -> bool:
        now = time.monotonic()
        awaited = [
            cue
            for cue in CUES
            if cue not in bundle.messages
            and now - self._missing_since.get(cue, now) < max(SILENCE, self.config.runtime.cue_wait)
        ]
        return not awaited or now - bundle.arrived[TRACKS] >= self.config.runtime.cue_wait

    def _cue(
        self,
        topic: Topic,
        message: SerializedMessage | None,
        read: Callable[[Any], tuple[Any, ...]],
        missing: list[str],
    ) -> tuple[Any, ...]:
        try:
            if message is not None:
                return read(message.message)
        except ValueError as error:
            self.complain(f"{self.name_of(topic)}: {error}")
        missing.append(CUES[topic])
        self._missing_since.setdefault(topic, time.monotonic())
        self.complain(f"predicting without the {CUES[topic]} cue: {self.name_of(topic)} is late or silent")
        return ()

    def _recent_curbs(self, scene: Scene) -> SerializedMessage | None:
        return self._curbs if self._curbs and abs(scene.seconds_since(stamp_ns(self._curbs))) < CURB_LIFE else None

    def _age_by_arrival(self, messages: dict[Topic, SerializedMessage]) -> float:
        """The frame's time in the graph. A replay on sim time may be as slow as it likes."""
        health, schedule = opened(messages, SCENE_HEALTH), opened(messages, SCHEDULE)
        if health and health.arrived_ns:
            arrived_ns = health.arrived_ns
        else:
            arrived_ns = schedule and schedule.due_ns and schedule.due_ns - round(self.config.runtime.deadline * 1e9)
        return (time.time_ns() - arrived_ns) * 1e-9 if arrived_ns and not self.on_sim_time else 0.0

    def _judged(self, scene: Scene, messages: dict[Topic, SerializedMessage]) -> tuple[Scene, float]:
        """With the faults that only this node can know, and the answer's age by the time that it is sent."""
        by_stamp = self.age_of(scene.stamp_ns)
        same_clock = self.health.stamp_age.believed(by_stamp, self.on_sim_time)
        age = max(by_stamp * same_clock, self._age_by_arrival(messages)) + self.health.work * (not self.on_sim_time)
        # The stereo node does not see the gap that a restarted tracker or predictor leaves.
        warming = self._warm_up.step(scene) and (SCENE_HEALTH in messages or self._stereo_node_runs)
        holds = {Fault.CLOCKS_DIFFER: not same_clock, Fault.ANSWER_LATE: age > LATE, Fault.WARMING_UP: warming}
        return scene.with_faults(*filter(holds.get, holds)), age

    def _read(self, messages: dict[Topic, SerializedMessage]) -> tuple[Scene, tuple[Track, ...]]:
        sources = messages[TRACKS], messages.get(TRACK_STATUS), messages.get(SCENE_HEALTH)
        if not self._last_read or self._last_read[0] != sources:
            self._last_read = sources, (scene_of(messages[TRACKS].message.scene, messages), tracks_of(messages))
        return self._last_read[1]

    def prepare(self, messages: dict[Topic, SerializedMessage]) -> None:
        """Reads the tracks while the orientation node is still busy with them."""
        with suppress(ValueError):  # `process` reports it, and only once
            self._read(messages)

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        scene, tracks = self._read(messages)
        frame = messages[TRACKS].message.header.frame_id
        missing: list[str] = []
        orientations = self._cue(ORIENTATIONS, messages.get(ORIENTATIONS), read_orientations, missing)
        curbs = self._cue(CURBS, messages.get(CURBS) or self._recent_curbs(scene), read_curbs, missing)
        scene, age = self._judged(scene, messages)
        allowed = min(age, LATE) if age > self.config.runtime.deadline else 0.0
        predictions = self._stage.step(scene, tracks, orientations, curbs, allowed)
        risks = self._risk.step(scene, tracks, predictions, allowed, curbs)
        health = opened(messages, SCENE_HEALTH)
        self.publish(ANSWER_HEALTH, scene_health(scene, frame, health.arrived_ns if health else 0))
        self.publish(RISKS, risk_array(scene, frame, tracks, risks))
        self.publish(PREDICTIONS, prediction_array(scene, frame, predictions, missing))
        for fault in scene.faults:
            if fault.disabling and fault is not Fault.WARMING_UP:
                self.health.fault(fault)
        if scene.blind or not (scene.valid or tracks):
            return  # the foreign messages have no flag for it, and an empty list would read as a clear road
        by_id = {each.track_id: each for each in orientations}
        pedestrians = [(track, by_id.get(track.id), each) for track, each in zip(tracks, predictions, strict=True)]
        self._foreign.publish(scene, frame, messages[TRACKS].message.scene.camera_frame, pedestrians, risks)


def create(config_file: Path | None) -> StageNode:
    return PredictorNode(config_file)
