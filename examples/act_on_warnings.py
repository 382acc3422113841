#!/usr/bin/env python3
"""Acts on ped_intent's warnings. Neither an invalid frame nor silence is taken for a clear road."""

from contextlib import suppress

import rclpy
from ped_intent.msg import RiskArray
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

LONGEST_SILENCE = 0.5  # s: several frames


class Listener(Node):
    def __init__(self) -> None:
        super().__init__("act_on_warnings")
        self.state = ""
        self.create_subscription(RiskArray, "ped_intent/risks", self.on_risks, 1)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # sim time stands still when its source dies
        self.watchdog = self.create_timer(LONGEST_SILENCE, lambda: self.act("UNKNOWN: silence"), clock=steady)

    def on_risks(self, message: RiskArray) -> None:
        self.watchdog.reset()
        if any(risk.warning for risk in message.risks):  # a warning counts in an invalid frame too
            self.act("WARNING")
        else:
            self.act("CLEAR" if message.valid else "UNKNOWN: invalid")

    def act(self, state: str) -> None:
        if state != self.state:
            self.state = state
            print(state, flush=True)  # sound your buzzer here


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Listener())
