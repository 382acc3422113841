"""The QoS with which another package's topic is read, from what its publishers offer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


class Request(NamedTuple):
    reliable: bool
    latched: bool

    def qos(self, depth: int) -> QoSProfile:
        return QoSProfile(
            depth=depth,
            reliability=ReliabilityPolicy.RELIABLE if self.reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE,
        )


def requests_for(offers: Sequence[QoSProfile], sent_once: bool) -> set[Request]:
    """Reliable wherever the publishers allow it.

    A topic that may be sent only once can need two subscriptions: a volatile one misses what a latched publisher
    sent earlier, and a latched one does not match a volatile publisher.
    """
    groups: dict[bool, list[QoSProfile]] = {}
    for offer in offers:
        groups.setdefault(sent_once and offer.durability == DurabilityPolicy.TRANSIENT_LOCAL, []).append(offer)
    return {
        Request(all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in group), latched)
        for latched, group in groups.items()
    }
