"""Hands the stereo node's images to our other nodes by rings, since DDS copies each several times for each node.

Readers keep their subscriptions. An image goes by ring only if every subscriber of its topic reads that ring, and
else by DDS to all of them, so nobody outside this package can tell.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...messages.message_fields import header, time_fields
from ...messages.topics import DISPARITY, LEFT, RIGHT, SHARED_IMAGES, Topic
from .image_ring import ImageRing, RingReader
from .serialized import SerializedMessage
from .stage_node import StageNode

IMAGES = LEFT, RIGHT, DISPARITY


class SharedImage(SerializedMessage):
    """Stands in for an image's message, of which it has the stamp and the pixels."""

    def __init__(self, stamp_ns: int, pixels: np.ndarray) -> None:
        self.header, self._pixels = SimpleNamespace(stamp=SimpleNamespace(**time_fields(stamp_ns))), pixels

    def pixels(self) -> np.ndarray:
        return self._pixels


class ImageSender:
    def __init__(self, node: StageNode) -> None:
        self._node, self._stamp_ns = node, 0
        self._rings: dict[Topic, ImageRing] = {}
        if node.config.runtime.share_images:
            with suppress(OSError):
                self._rings = {topic: ImageRing() for topic in IMAGES}

    def shares(self, topic: Topic, stamp_ns: int, image: np.ndarray) -> bool:
        """Else the image has to be published."""
        self._stamp_ns = stamp_ns
        ring, subscribers = self._rings.get(topic), self._node.outputs[topic].get_subscription_count()
        with suppress(OSError):
            if ring and ring.readers == subscribers > 0 and ring.put(stamp_ns, image):
                self._node.health.shared += 1
                return True
        return False

    def announce(self) -> None:
        """Tells new readers where the rings are, and wakes those who wait for an image."""
        if self._rings:
            topics = [self._node.name_of(topic) for topic in self._rings]
            addresses = [ring.address for ring in self._rings.values()]
            self._node.publish(
                SHARED_IMAGES, {"header": header(self._stamp_ns, ""), "topics": topics, "addresses": addresses}
            )


class ImageReceiver:
    """Subscribes to images, and delivers them whichever way they come."""

    def __init__(self, node: StageNode, deliver: Callable[[Topic, SerializedMessage], None]) -> None:
        self._node, self._deliver = node, deliver
        self._subscriptions: dict[Topic, Any] = {}
        self._readers: dict[Topic, RingReader] = {}
        self.announcements: Any = None

    def subscribe(self, topic: Topic) -> None:
        node = self._node
        if topic not in self._subscriptions:
            self._subscriptions[topic] = node.listen(topic, lambda image: self._deliver(topic, image), serialized=True)
            self.announcements = self.announcements or node.listen(SHARED_IMAGES, self._announced)

    def unsubscribe(self, topic: Topic) -> None:
        if reader := self._readers.pop(topic, None):
            reader.close()
        if subscription := self._subscriptions.pop(topic, None):
            self._node.destroy_subscription(subscription)

    def _announced(self, message: Any) -> None:
        addresses = dict(zip(message.topics, message.addresses, strict=False))
        for topic, subscription in self._subscriptions.items():
            name, reader = self._node.name_of(topic), self._readers.get(topic)
            if name not in addresses or (reader and reader.address == addresses[name]):
                continue
            # A reader whose subscription is not counted yet would be taken for another subscriber. Humble cannot tell.
            if not hasattr(subscription, "get_publisher_count") or subscription.get_publisher_count():
                with suppress(OSError):  # the images then keep coming by DDS
                    self._readers[topic] = RingReader(addresses[name])

    def collect(self) -> None:
        for topic, reader in self._readers.items():
            for stamp_ns, pixels in reader.take():
                self._deliver(topic, SharedImage(stamp_ns, pixels))
