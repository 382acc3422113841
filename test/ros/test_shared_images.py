"""Images go from node to node in shared memory, and nobody else can tell."""

import numpy as np
from test_graph import graph, nodes

from ped_intent.messages import topics
from ped_intent.messages.message_fields import header
from ped_intent.sensors.image_decoding import unpack
from ped_intent.sensors.pairing import stamp_ns


def shared(probe):
    return int(probe.status("stereo").get("shared_images", 0))


def test_images_are_shared_until_someone_else_subscribes_who_then_gets_every_one(probe, tmp_path):
    probe.listen(topics.SHARED_IMAGES)
    images = probe.heard[topics.LEFT]
    with graph(tmp_path):
        probe.until(lambda: shared(probe) > 12, probe.send)
        for names in (probe.heard[topics.SHARED_IMAGES][-1].topics, []):  # as from an old recording, and nonsense
            values = {"header": header(0, ""), "topics": names, "addresses": ["/proc/0/fd/0 00", "junk"]}
            probe.publish(topics.SHARED_IMAGES.name, topics.SHARED_IMAGES.type, values)
            probe.until(probe.publishers[topics.SHARED_IMAGES.name].get_subscription_count)
        probe.flowing()

        probe.listen(topics.LEFT)
        probe.until(lambda: images, probe.send)
        for _ in range(5):
            frame = probe.next_frame()
            probe.send(frame)
            probe.until(lambda at=frame.stamp_ns: probe.answered(at) and stamp_ns(images[-1]) == at)
            assert np.array_equal(unpack(images[-1]), frame.left)
        assert probe.latest.predictions and probe.status("tracker")["rejected"] == "0"


def test_a_remapped_input_is_not_read_from_the_ring(probe, tmp_path):
    with nodes(tmp_path, ["stereo", "curb"], remap=[f"curb:{topics.LEFT.name}:=/elsewhere"]):
        probe.until(lambda: shared(probe) > 12, probe.send)  # the disparities
        probe.until(lambda: probe.status("curb").get("missing_inputs") == "/elsewhere", probe.send)
        assert probe.status("curb")["processed"] == "0"


def test_sharing_can_be_turned_off(probe, tmp_path):
    with nodes(tmp_path, ["stereo", "curb"], "runtime.share_images:=false"):
        probe.until(
            lambda: all(int(probe.status(name).get("processed", 0)) > 8 for name in ("stereo", "curb")), probe.send
        )
        assert shared(probe) == 0
