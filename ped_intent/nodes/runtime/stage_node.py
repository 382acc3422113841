"""What all nodes share: parameters, diagnostics, and a loop in which no message can kill the node."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ...core.config import Config, config_from_values, load_config, specs
from ...core.errors import InputError
from ...messages.message_fields import Fields, header
from ...messages.topics import Topic
from ..graph import GRAPH, NAMESPACE
from .conversion import fill, message_class
from .health import ERROR, WARN, Health
from .receiver import Receiver
from .serialized import SerializedMessage

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks  # type: ignore[no-redef]

QUEUE_DEPTH, REPORT_INTERVAL = 4, 0.5
IDLE_WAIT, BUSY_WAIT = 0.1, 0.005  # s


class StageNode(Node):
    """Callbacks only store. `work` runs when nothing more is waiting, so it always sees the newest frame."""

    def __init__(self, name: str, config_file: Path | None) -> None:
        super().__init__(name, namespace=NAMESPACE, automatically_declare_parameters_from_overrides=True)
        self.spec, self.health = GRAPH[name], Health(name)
        self.config = self._read_parameters(load_config(config_file) if config_file else Config())
        self.outputs = {topic: self.advertise(topic) for topic in self.spec.publishes}
        self._diagnostics = self.advertise(Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"))
        # rclpy's first log call looks up the file of every module, which would otherwise cost a frame.
        self.get_logger().info("started")

    def _read_parameters(self, base: Config) -> Config:
        config = config_from_values(
            {name: each.value for name, each in self.get_parameters_by_prefix("").items()}, base
        )
        for name, spec in specs().items():
            if self.has_parameter(name):
                self.undeclare_parameter(name)
            section, key = name.split(".")
            descriptor = ParameterDescriptor(
                description=spec.meaning, additional_constraints=f"{spec.allowed} {spec.unit}".strip(), read_only=True
            )
            self.declare_parameter(name, getattr(getattr(config, section), key), descriptor, ignore_override=True)
        return config

    # Without the default QoS event handlers, each of which slows every turn of the executor.
    def advertise(self, topic: Topic) -> Any:
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(message_class(topic.type), topic.name, QUEUE_DEPTH, event_callbacks=events)

    def listen(
        self,
        topic: Topic,
        callback: Callable[[Any], None],
        qos: QoSProfile | int = QUEUE_DEPTH,
        serialized: bool = False,
    ) -> Any:
        def receive(message: Any) -> None:
            self.guarded(
                lambda: callback(SerializedMessage(topic, message) if serialized else message), f"{topic.name}: "
            )

        kind, events = message_class(topic.type), SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(kind, topic.name, receive, qos, event_callbacks=events, raw=serialized)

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

    def frame_done(self, stamp: int, started: float) -> None:
        self.health.frame_done(time.monotonic() - started, (self.get_clock().now().nanoseconds - stamp) * 1e-9)

    def work(self) -> None:
        raise NotImplementedError

    def receive_timeout(self) -> float:
        """Seconds to wait for a message. Short while a frame may become ready by time alone."""
        return IDLE_WAIT

    def housekeep(self) -> None:
        """Runs twice a second."""

    def _report(self) -> None:
        self.housekeep()
        values = {"header": header(self.get_clock().now().nanoseconds, ""), "status": [self.health.status()]}
        self._diagnostics.publish(fill(self._diagnostics.msg_type(), values))

    def run(self, stop: threading.Event) -> None:
        """Timed by the wall clock, so that diagnostics go on when sim time stands still."""
        # Kept on the node: rclpy fails noisily if an executor is collected while the context shuts down.
        receiver = self._receiver = Receiver(self)
        reported = 0.0
        while not stop.is_set():
            self.guarded(lambda: receiver.receive(self.receive_timeout()))
            self.guarded(self.work)
            if time.monotonic() - reported >= REPORT_INTERVAL:
                reported = time.monotonic()
                self.guarded(self._report)
        receiver.close()
