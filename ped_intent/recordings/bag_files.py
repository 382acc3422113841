"""The messages of a bag, whatever its storage: MCAP, SQLite or ROS 1; whole, split, compressed or cut short."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2 import Reader as Ros2Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ..core.errors import InputError
from ..core.notices import Notices
from .bag_salvage import MCAP, ROS1, ZSTD, Row, decompress_file, decompress_message, magic, scan
from .image_files import natural_order


@cache
def _typestore(ros1: bool) -> Any:
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if "tf2_msgs/msg/TFMessage" not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
    return store


def bag_files(path: Path) -> list[Path]:
    candidates = (
        [each for each in path.iterdir() if re.search(r"\.(mcap|db3|bag)(\.zstd|\.active)?$", each.name)]
        if path.is_dir()
        else [path]
    )
    # Playing a compressed bag leaves the unpacked file beside it.
    return natural_order(
        [
            each
            for each in candidates
            if each.is_file() and not (each.suffix == ".zstd" and each.with_suffix("") in candidates)
        ]
    )


class BagFiles:
    def __init__(self, path: Path, notices: Notices) -> None:
        self._notices, self._scratch = notices, tempfile.TemporaryDirectory(prefix="ped_intent_")
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self._indexed: dict[Path, bool] = {}
        for file in bag_files(path):
            if magic(file) == ZSTD:
                packed, file = file, Path(self._scratch.name) / file.stem
                decompress_file(packed, file)
            if magic(file):
                self._indexed[file] = self._survey(file)
            else:
                notices.say_once(f"{file.name} is empty or no bag file, and is left out")
        if not self.counts:
            raise InputError(
                f"{path} holds no readable message: it is empty, or was cut short before anything was written"
            )
        self.ros1 = magic(next(iter(self._indexed))) == ROS1
        self.storage = "ROS 1" if self.ros1 else "MCAP" if magic(next(iter(self._indexed))) == MCAP else "SQLite"
        if (metadata := path / "metadata.yaml").is_file():
            for name in set(re.findall(r"[\w.-]+\.(?:mcap|db3)", metadata.read_text(errors="replace"))) - {
                file.name for file in self._indexed
            }:
                notices.say_once(f"{name} is listed in metadata.yaml but missing: using the rest")

    @staticmethod
    def _reader(file: Path) -> Any:
        return Ros1Reader(file) if magic(file) == ROS1 else Ros2Reader(file)

    def _survey(self, file: Path) -> bool:
        """Counts the file's messages, and says whether its index can be used."""
        try:
            with self._reader(file) as reader:
                found = [(each.topic, each.msgtype, each.msgcount) for each in reader.connections if each.msgcount]
        except Exception:  # a damaged file fails in each reader's own way
            found = []
        for topic, kind, count in found or ((topic, kind, 1) for topic, kind, _, _ in self._file_rows(file, None)):
            self.types[topic] = kind
            self.counts[topic] += count
        if not found and magic(file) == ROS1:
            self._damaged(file)
        return bool(found)

    def _damaged(self, file: Path) -> None:
        self._notices.say_once(f"{file.name} is cut short or damaged: using the messages before the break")

    def _file_rows(self, file: Path, topics: Collection[str] | None) -> Iterator[Row]:
        try:
            if topics is None or not self._indexed[file]:
                yield from (row for row in scan(file) if topics is None or row[0] in topics)
                return
            with self._reader(file) as reader:
                if wanted := [each for each in reader.connections if each.topic in topics]:
                    yield from ((each.topic, each.msgtype, time, data) for each, time, data in reader.messages(wanted))
        except Exception:  # as above
            self._damaged(file)

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        for file in self._indexed if topics else ():
            yield from self._file_rows(file, topics)

    def message(self, kind: str, data: bytes) -> Any:
        try:
            store = _typestore(self.ros1)
            return (
                store.deserialize_ros1(data, kind)
                if self.ros1
                else store.deserialize_cdr(decompress_message(data), kind)
            )
        except Exception as error:  # garbage fails anywhere in the generated decoder
            raise InputError(f"a damaged {kind} message was skipped") from error

    def as_cdr(self, kind: str, data: bytes) -> bytes:
        return bytes(_typestore(True).ros1_to_cdr(data, kind) if self.ros1 else decompress_message(data))
