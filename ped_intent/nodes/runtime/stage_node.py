"""What all nodes share: parameters, diagnostics, and a loop in which no message can kill the node."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Collection
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ...core.config import Config, load_config
from ...core.errors import InputError
from ...health.supervision import NODES
from ...messages.message_fields import Fields, header
from ...messages.topics import DIAGNOSTICS, HEARTBEATS, Topic
from ..graph import GRAPH, NAMESPACE
from .conversion import fill, message_class
from .health import ERROR, WARN, Health
from .names import Instance
from .parameters import declare_config
from .posix_timer import DeadlyTimer
from .qos import Request
from .receiver import make_receiver
from .serialized import SerializedMessage

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble
    from rclpy.qos_event import (  # type: ignore[no-redef]
        PublisherEventCallbacks,
        SubscriptionEventCallbacks,
        UnsupportedEventTypeError,
    )

QUEUE_DEPTH = 4
REPORT_INTERVAL = 0.5
IDLE_WAIT = 0.1  # s
BUSY_WAIT = 0.005  # s
LATCHED = Request(reliable=True, latched=True).qos(1)
BEATS = Request(reliable=False, latched=False).qos(4 * len(NODES))  # the next beat makes up for a lost one
STUCK = 0.22  # s in one turn of the loop; with a heartbeat's interval, the supervisor then knows within 0.3 s
STUCK_FRAMES = 3  # or this many times what the last frame took, on a slow machine
FIRST_FRAME_LIMIT = 600.0  # s; TensorRT builds its engines during it


class StageNode(Node):
    """Callbacks only store. `work` runs when nothing more is waiting, so it always sees the newest frame."""

    settable_sections: tuple[str, ...] = ()  # of the Config, which `ros2 param set` may change
    shares_process = False  # with other nodes

    def __init__(self, name: str, config_file: Path | None) -> None:
        super().__init__(name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True)
        self.spec, self.instance = GRAPH[name], Instance(self.get_namespace())
        self.health = Health(name, self.instance.label)
        self.config = declare_config(
            self, load_config(config_file) if config_file else Config(), self.settable_sections
        )
        self.outputs = {topic: self.advertise(topic) for topic in self.spec.publishes}
        if name in NODES:
            self.outputs[HEARTBEATS] = self.advertise(HEARTBEATS, BEATS)
        self.turn_began = self._busy_since = time.monotonic()
        self._diagnostics = self.advertise(DIAGNOSTICS)
        self._names: dict[Topic, str] = {}
        # rclpy's first log call looks up the file of every module, which would otherwise cost a frame.
        self.get_logger().info("started")

    def name_of(self, topic: Topic) -> str:
        """As the graph shows it: in this instance's namespace, and remapped."""
        if topic not in self._names:
            self._names[topic] = self.resolve_topic_name(self.instance.name_of(topic))
        return self._names[topic]

    # Without the default QoS event handlers, each of which slows every turn of the executor.
    def advertise(self, topic: Topic, qos: QoSProfile | int = QUEUE_DEPTH) -> Any:
        kind, events = message_class(topic.type), PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, self.instance.name_of(topic), qos, event_callbacks=events)

    def listen(
        self,
        topic: Topic,
        callback: Callable[[Any], None],
        qos: QoSProfile | int = QUEUE_DEPTH,
        serialized: bool = False,
        on_lost: Callable[[Any], None] | None = None,
    ) -> Any:
        """`on_lost` hears of messages that were sent and never came, where the middleware tells."""
        where = f"{self.name_of(topic)}: "

        def receive(message: Any) -> None:
            self.guarded(lambda: callback(SerializedMessage(topic, message) if serialized else message), where)

        kind, name = message_class(topic.type), self.instance.name_of(topic)
        events = SubscriptionEventCallbacks(message_lost=on_lost, use_default_callbacks=False)
        try:
            return self.create_subscription(kind, name, receive, qos, event_callbacks=events, raw=serialized)
        except UnsupportedEventTypeError:
            return self.listen(topic, callback, qos, serialized)

    def publish(self, topic: Topic, values: Fields) -> None:
        self.outputs[topic].publish(fill(message_class(topic.type)(), values))

    def complain(self, text: str, level: bytes = WARN) -> None:
        if self.health.problem(text, level):
            # rclpy fixes the severity of each line that logs.
            if level == ERROR:
                self.get_logger().error(text)
            else:
                self.get_logger().warning(text)

    def guarded(self, action: Callable[[], None], where: str = "") -> None:
        try:
            with np.errstate(invalid="ignore", over="ignore"):
                action()
        except Exception as error:  # whatever arrives, the node lives and says so
            self.health.rejected += 1
            self.complain(
                where + (str(error) if isinstance(error, InputError) else f"a message could not be used ({error!r})"),
                ERROR,
            )

    @property
    def on_sim_time(self) -> bool:
        return bool(self.get_parameter("use_sim_time").value)

    def age_of(self, stamp: int) -> float:
        return (self.get_clock().now().nanoseconds - stamp) * 1e-9

    def frame_done(self, stamp: int, started: float) -> None:
        self.health.frame_done(time.monotonic() - started, self.age_of(stamp), self.on_sim_time)

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._busy_since > max(STUCK, STUCK_FRAMES * self.health.work)

    def work(self) -> None:
        raise NotImplementedError

    def receive_timeout(self) -> float:
        """Seconds to wait for a message. Short while a frame may become ready by time alone."""
        return IDLE_WAIT

    def quiet_subscriptions(self) -> Collection[Any]:
        """Those whose messages can wait until something else wakes the node."""
        return ()

    def housekeep(self) -> None:
        """Runs twice a second."""

    def _report(self) -> None:
        self.housekeep()
        values = {"header": header(self.get_clock().now().nanoseconds, ""), "status": [self.health.status()]}
        self._diagnostics.publish(fill(self._diagnostics.msg_type(), values))

    def run(self, stop: threading.Event) -> None:
        """Timed by the wall clock, so that diagnostics go on when sim time stands still."""
        # Kept on the node: rclpy fails noisily if an executor is collected while the context shuts down.
        receiver = self._receiver = make_receiver(self)
        reported, limit = 0.0, self.config.runtime.hang_limit
        with closing(DeadlyTimer()) as watchdog:
            while not stop.is_set():
                watchdog.set(limit and max(limit, STUCK_FRAMES * self.health.work) + IDLE_WAIT)
                self.turn_began = self._busy_since = time.monotonic()
                self.guarded(lambda: receiver.receive(self.receive_timeout(), self.quiet_subscriptions()))
                self._busy_since = time.monotonic()
                if limit and not self.health.processed:
                    watchdog.set(max(limit, FIRST_FRAME_LIMIT))
                self.guarded(self.work)
                if time.monotonic() - reported >= REPORT_INTERVAL:
                    reported = time.monotonic()
                    self.guarded(self._report)
        receiver.close()
