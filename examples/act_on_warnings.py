#!/usr/bin/env python3
"""Acts on ped_intent's warnings. Neither a fault nor silence is taken for a clear road."""

import signal
import time

import rclpy
from ped_intent.msg import Health, RiskArray
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

RISKS_LIFE = 0.5  # s: several frames
HEALTH_LIFE = 0.3  # s: three messages; the supervisor itself is then dead
LOOK_INTERVAL = 0.05  # s


class Listener(Node):
    def __init__(self) -> None:
        super().__init__("act_on_warnings")
        self.state = ""
        self.risks, self.risks_expire = RiskArray(), 0.0
        self.health, self.health_expires = Health(), 0.0
        self.create_subscription(RiskArray, "ped_intent/risks", self.on_risks, 1)
        self.create_subscription(Health, "ped_intent/health", self.on_health, 1)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # sim time stands still when its source dies
        self.create_timer(LOOK_INTERVAL, self.act, clock=steady)

    def on_risks(self, message: RiskArray) -> None:
        self.risks, self.risks_expire = message, time.monotonic() + RISKS_LIFE
        self.act()

    def on_health(self, message: Health) -> None:
        self.health, self.health_expires = message, time.monotonic() + HEALTH_LIFE
        self.act()

    def judge(self) -> str:
        has_risks, has_health = (time.monotonic() < each for each in (self.risks_expire, self.health_expires))
        if has_risks and any(risk.warning for risk in self.risks.risks):  # a warning counts in an invalid frame too
            return "WARNING"
        if has_health and not self.health.valid:
            return f"UNKNOWN: {', '.join(self.health.faults)}"
        if has_risks and not self.risks.valid:
            return "UNKNOWN: invalid"
        return "CLEAR" if has_risks and has_health else "UNKNOWN: silence"

    def act(self) -> None:
        if (state := self.judge()) != self.state:
            self.state = state
            print(state, flush=True)  # sound your buzzer here


def main() -> None:
    # rclpy's own handler shuts ROS down from another thread, and a spin that is under way can then raise.
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor, listener = SingleThreadedExecutor(), Listener()
    executor.add_node(listener)
    while not signals:
        executor.spin_once()
    listener.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
