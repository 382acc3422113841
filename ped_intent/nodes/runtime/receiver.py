"""Runs a node's callbacks. The only place that uses rclpy's private names, and it does without where they are gone.

An executor's turn gathers every entity of the node anew, which takes longer than receiving an image. Six nodes with
several inputs each would spend a fifth of a core on that, so messages are taken straight from an rcl wait set.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Collection
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

log = logging.getLogger("ped_intent")
SERVICE_INTERVAL = 0.2  # s between the executor's turns, which serve parameters and QoS events
LONGEST_DRAIN = 0.05  # s; a flood on one topic must not keep the node from its work


class ExecutorReceiver:
    """By rclpy's public names alone."""

    def __init__(self, node: Node) -> None:
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)

    def receive(self, timeout: float, quiet: Collection[Subscription] = ()) -> None:
        """Waits this many seconds at most for a message, and runs the callbacks of those that are there.

        Waking up costs more than a small message does, so those of `quiet` subscriptions need not end the wait.
        """
        self._executor.spin_once(timeout)
        for _ in list(self._node.subscriptions):  # a turn runs one callback
            self._executor.spin_once(0)

    def close(self) -> None:
        self._executor.shutdown()


class WaitSetReceiver(ExecutorReceiver):
    def __init__(self, node: Node) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._wait_set_class, self._served = rclpy_implementation.WaitSet, 0.0
        # Tried now, so that an rclpy whose insides have changed is noticed before a message depends on it.
        self._wait_set_class(1, 0, 0, 0, 0, 0, node.context.handle).add_subscription  # noqa: B018
        rclpy_implementation.Subscription.take_message  # noqa: B018
        self._node = node
        self._needs_executor([])
        super().__init__(node)

    def receive(self, timeout: float, quiet: Collection[Subscription] = ()) -> None:
        subscriptions = list(self._node.subscriptions)
        # The time of a replay is news only together with something else.
        if waking := [each for each in subscriptions if each not in quiet and each.msg_type is not Clock]:
            self._wait(waking, timeout)
        else:
            time.sleep(timeout)
        deadline = time.monotonic() + LONGEST_DRAIN
        for each in subscriptions:
            while taken := each.handle.take_message(each.msg_type, each.raw):
                each.callback(taken[0])
                if time.monotonic() > deadline:
                    break
        if time.monotonic() - self._served > SERVICE_INTERVAL:
            self._served = time.monotonic()
            events = [handler for each in subscriptions for handler in each.event_handlers]
            # A turn runs one callback, and events that keep coming must not starve the parameter services.
            for _ in range(1 + len(events)):
                if self._needs_executor(events):
                    self._executor.spin_once(0)

    def _needs_executor(self, events: list[Any]) -> bool:
        node = self._node
        if [*node.timers, *node.clients, *node.guards] or not (services := list(node.services)):
            return True
        wait_set = self._wait_set_class(0, 0, 0, 0, len(services), len(events), node.context.handle)
        places = [("service", wait_set.add_service(each.handle)) for each in services]
        for each in events:
            each.add_to_wait_set(wait_set)
        wait_set.wait(0)
        return any(wait_set.is_ready(*place) for place in places) or any(each.is_ready(wait_set) for each in events)

    def _wait(self, subscriptions: list[Subscription], timeout: float) -> None:
        wait_set = self._wait_set_class(len(subscriptions), 0, 0, 0, 0, 0, self._node.context.handle)
        for each in subscriptions:
            wait_set.add_subscription(each.handle)
        wait_set.wait(round(timeout * 1e9))


def make_receiver(node: Node) -> ExecutorReceiver:
    try:
        return WaitSetReceiver(node)
    except (ImportError, AttributeError, TypeError) as error:
        log.warning("this rclpy has no wait set as Jazzy's (%s): an executor is used, which takes more CPU", error)
        return ExecutorReceiver(node)
