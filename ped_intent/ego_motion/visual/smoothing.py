"""A steady twist from the images' steps, since the warning draws the car's path from it."""

from __future__ import annotations

import math

from .visual_odometry import Motion

SPEED_DRIFT = 0.8  # m/s in √s: the random walk of a Kalman filter on the speed
SCATTER = 0.1  # share of the speed; what a step's sigma has beyond it is a scale that the steps have in common
SIDE_MEMORY = 0.3  # s over which sideways speed is averaged
TURN_MEMORY = 0.07  # the same for the yaw rate
HARDEST_BRAKING = 10.0  # m/s²; a step that needs more was misled
SIGMAS = 3.0
FORGOTTEN = 1.0  # s after which the last step says nothing of the next
YAW_ACCELERATION_SIGMA = 0.1  # rad/s²; the yaw rate is a mean over the step, and so a little old
SLOWEST_SCATTER = 1  # m/s; a slower car's steps scatter as at this speed


class SteadyTwist:
    def __init__(self) -> None:
        self.velocity, self.yaw_rate, self.speed_sigma, self.yaw_rate_sigma = 0j, 0.0, 0.0, 0.0
        self._variance, self._last_sigma, self._refused = 0.0, 0.0, False
        self._stamp_ns: int | None = None

    def take(self, seen: Motion) -> bool:
        """False for a step that no car could make."""
        seconds = math.inf if self._stamp_ns is None else (seen.stamp_ns - self._stamp_ns) * 1e-9
        if not 0 < seconds < FORGOTTEN:
            self.velocity, self.yaw_rate, self._variance = seen.velocity, seen.yaw_rate, seen.speed_sigma**2
        else:
            surprise, spread = seen.velocity.real - self.velocity.real, math.hypot(self._last_sigma, seen.speed_sigma)
            if abs(surprise) > HARDEST_BRAKING * seconds + SIGMAS * spread:
                # A second step that is too fast is believed: it was the first estimate that was wrong.
                if not self._refused or abs(seen.velocity) < abs(self.velocity):
                    self._refused = True
                    return False
                self._variance += surprise**2
            self._blend(seen, surprise, seconds)
        self._stamp_ns, self._last_sigma, self._refused = seen.stamp_ns, seen.speed_sigma, False
        # Successive steps share most of their error, so averaging them does not shrink it.
        scale = seen.own_scale_sigmas
        lag = abs(seen.velocity.real - self.velocity.real) / 2
        self.speed_sigma = math.hypot(seen.speed_sigma, scale.speed * abs(self.velocity), lag)
        self.yaw_rate_sigma = math.hypot(
            seen.yaw_rate_sigma, scale.turn * self.yaw_rate, YAW_ACCELERATION_SIGMA * seen.seconds
        )
        return True

    def _blend(self, seen: Motion, surprise: float, seconds: float) -> None:
        variance = self._variance + SPEED_DRIFT**2 * seconds
        scatter = min(seen.speed_sigma, SCATTER * max(abs(seen.velocity), abs(self.velocity), SLOWEST_SCATTER))
        gain, side_gain = variance / (variance + scatter**2), -math.expm1(-seconds / SIDE_MEMORY)
        side_gain = side_gain if seen.velocity else gain
        self.velocity += complex(gain * surprise, min(side_gain, gain) * (seen.velocity.imag - self.velocity.imag))
        self.yaw_rate -= math.expm1(-seconds / TURN_MEMORY) * (seen.yaw_rate - self.yaw_rate)
        self._variance = (1 - gain) * variance
