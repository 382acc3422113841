"""Whether a track is a person at all. Evidence adds up over time, so a weak box that stays becomes a track."""

from __future__ import annotations

import numpy as np

SURE_ODDS = 2.5  # a track this likely to be a person is reported
STEADY_RATE = 7.0  # log odds a second that a box earns by staying: they double from frame to frame at 10 Hz
STEADY_MOST = 2.05  # and in all: a post that looks like a person stays too
LONGEST_CREDIT = 0.1  # s that one detection stands for
MISS_COST = 1.5  # times what a detection earns
NARROWEST = 0.2  # a box's width over its height
WIDEST_ON_FOOT = 0.73  # in a full stride
WIDEST_ON_WHEELS = 1.5  # a motorcycle from the side
ASPECT_SIGMA = 0.25  # of the logarithm, beyond those


def box_odds(box: np.ndarray, score: float, even_score: float, place: float, widest: float = WIDEST_ON_FOOT) -> float:
    """The odds that a box is a person: from its score, times those from its shape and place."""
    by_score = (score / max(1 - score, 1e-3) * (1 - even_score) / even_score) ** 2
    aspect = (box[2] - box[0]) / (box[3] - box[1])
    oddness = np.log(max(aspect / widest, NARROWEST / aspect, 1)) / ASPECT_SIGMA
    return float(by_score * np.exp(-0.5 * oddness**2) * place / (1 - place))


def worth_following(odds: float) -> bool:
    """Even odds, if it stays. Someone who comes out from behind a car begins that weak, and grows stronger."""
    return bool(odds * np.exp(STEADY_MOST) > 1)


class Credit:
    """Log odds that grow at `rate` a second while something holds, up to `most`, and else fall `loss` times as fast."""

    def __init__(self, rate: float, most: float, loss: float) -> None:
        self._rate, self._most, self._loss = rate, most, loss
        self._log_odds = 0.0

    @property
    def odds(self) -> float:
        return float(np.exp(self._log_odds))

    def fill(self) -> None:
        self._log_odds = self._most

    def count(self, holds: bool, seconds: float) -> None:
        change = self._rate * min(seconds, LONGEST_CREDIT) * (1 if holds else -self._loss)
        self._log_odds = min(max(self._log_odds + change, 0.0), self._most)


def steadiness() -> Credit:
    return Credit(STEADY_RATE, STEADY_MOST, MISS_COST)
