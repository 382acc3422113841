"""Takes a node's messages straight from an rcl wait set.

An executor's turn gathers every entity of the node anew, which takes longer than receiving an image. Six nodes with
several inputs each would spend a fifth of a core on that, so the executor is left the parameter services alone.
"""

from __future__ import annotations

import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription

SERVICE_INTERVAL = 0.2  # s
LONGEST_DRAIN = 0.05  # s; a flood on one topic must not keep the node from its work


class Receiver:
    def __init__(self, node: Node) -> None:
        self._node, self._served = node, 0.0
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def receive(self, timeout: float) -> None:
        """Waits this many seconds at most for a message, and runs the callbacks of all that are there."""
        subscriptions = list(self._node.subscriptions)
        if subscriptions:
            self._wait(subscriptions, timeout)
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
            self._executor.spin_once(0)

    def _wait(self, subscriptions: list[Subscription], timeout: float) -> None:
        wait_set = rclpy_implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, self._node.context.handle)
        for each in subscriptions:
            wait_set.add_subscription(each.handle)
        wait_set.wait(round(timeout * 1e9))

    def close(self) -> None:
        self._executor.shutdown()
