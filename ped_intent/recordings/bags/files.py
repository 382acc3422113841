"""The messages of a bag, whatever its storage: MCAP, SQLite or ROS 1; whole, split, compressed or cut short.

Foxglove's types and video packets are presented as the standard messages that they stand for.
"""

from __future__ import annotations

import itertools
import re
import sqlite3
import struct
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2 import Reader as Ros2Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...core.errors import InputError
from ...core.notices import Notices
from ..images.files import natural_order
from .foxglove import COMPRESSED_IMAGE, IMAGE, Timed, Translator, declared_format, standard_type
from .salvage import (
    MCAP,
    ROS1,
    ZSTD,
    Row,
    decompress_file,
    decompress_message,
    has_yaml_aliases,
    magic,
    merge_log,
    scan,
    write_ahead_log,
)
from .schemas import FOREIGN_TYPES, Schema, decoder, mcap_schemas
from .video_stream import codec_of

PEEKED = 200  # messages in which each CompressedImage topic may show that it is really video
LONGEST_DRIVE = 86_400.0  # s; messages further apart were logged by two clocks, as when a latched one has time zero


class _Cdr(bytes):
    """A translated message, which is in ROS 2's encoding whatever the bag's is."""


class _Ros1(bytes):
    """A message in ROS 1's encoding, from an MCAP file."""


@cache
def _typestore(ros1: bool) -> Any:
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    for name in (name for name in FOREIGN_TYPES if name not in store.types):
        store.register(get_types_from_msg(FOREIGN_TYPES[name], name))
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


def _sides(topic: str) -> list[str]:
    return re.findall(r"left|right|front|rear|back|(?<![\dhx])\d(?!\d)", topic.lower())


class BagFiles:
    def __init__(self, path: Path, notices: Notices) -> None:
        self._notices, self._scratch = notices, tempfile.TemporaryDirectory(prefix="ped_intent_")
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self._indexed: dict[Path, bool] = {}
        self._log_times: list[int] = []  # of each file's first and last message
        self._schemas: dict[str, Schema] = {}
        self._translated: dict[str, Callable[[], Callable[[bytes], Any]]] = {}  # makes the topic's decoder
        for file in bag_files(path):
            if magic(file) == ZSTD:
                packed, file = file, Path(self._scratch.name) / file.stem
                decompress_file(packed, file)
            elif log := write_ahead_log(file):
                file = self._with_log(file, log)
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
            listed = re.findall(r"(?<![\w.-])[\w.-]+\.(?:mcap|db3)", metadata.read_text(errors="replace"))
            for name in set(listed) - {file.name for file in self._indexed}:
                notices.say_once(f"{name} is listed in metadata.yaml but missing: using the rest")
        self._present_as_standard()

    @property
    def span(self) -> float | None:
        """Seconds from the first message to the last, on any topic."""
        seconds = (max(self._log_times) - min(self._log_times)) * 1e-9
        return seconds if seconds < LONGEST_DRIVE else None

    def _with_log(self, file: Path, log: Path) -> Path:
        merged = Path(self._scratch.name) / file.name
        try:
            merge_log(file, log, merged)
        except (OSError, sqlite3.Error) as error:
            merged.unlink(missing_ok=True)
            cure = (
                "set TMPDIR to a folder with room for a copy of the bag"
                if isinstance(error, OSError)
                else "copy both files again"
            )
            self._notices.say_once(f"the last messages lie in {log.name}, and are left out ({error}): {cure}")
            return file
        self._notices.say_once(
            f"the recorder did not close {file.name}: "
            f"its last messages are read from {log.name}, so keep the two together"
        )
        return merged

    @staticmethod
    def _reader(file: Path) -> Any:
        return Ros1Reader(file) if magic(file) == ROS1 else Ros2Reader(file)

    def _survey(self, file: Path) -> bool:
        """Counts the file's messages, and says whether its index can be used."""
        found, encoding = [], "ros1" if magic(file) == ROS1 else "cdr"
        with suppress(Exception):  # a damaged file fails in each reader's own way
            if not has_yaml_aliases(file):
                with self._reader(file) as reader:
                    found = [(each.topic, each.msgtype, each.msgcount) for each in reader.connections if each.msgcount]
                    self._log_times += [reader.start_time, reader.end_time - 1] if found else []
                    for each in reader.connections:
                        definition = each.msgdef.data if each.msgdef.format.name == "MSG" else ""
                        self._schemas[each.topic] = Schema(each.msgtype, encoding, definition.encode())
        if magic(file) == MCAP:
            self._schemas |= mcap_schemas(file)
        for topic, kind, count in found or self._counted(file):
            self.types[topic] = kind
            self._schemas.setdefault(topic, Schema(kind, encoding))
            self.counts[topic] += count
        if not found and magic(file) == ROS1:
            self._damaged(file)
        return bool(found)

    def _counted(self, file: Path) -> list[tuple[str, str, int]]:
        """Each topic with its type and count, from a file without an index."""
        counts, times = Counter[tuple[str, str]](), []
        for topic, kind, time, _ in self._file_rows(file, None):
            counts[topic, kind] += 1
            times.append(time)
        self._log_times += [min(times), max(times)] if times else []
        return [(topic, kind, count) for (topic, kind), count in counts.items()]

    def _present_as_standard(self) -> None:
        for topic, kind in list(self.types.items()):
            schema = self._schemas[topic]
            if standard := standard_type(schema):
                self.types[topic], self._translated[topic] = standard, cache(partial(decoder, schema))
            elif schema.encoding == "ros1" and "/msg/" not in kind:  # a ROS 1 bag converted to MCAP
                self.types[topic] = kind.replace("/", "/msg/")
            elif schema.encoding not in ("cdr", "ros1", ""):
                self.types[topic] = f"{kind} in {schema.encoding}"  # so that it is not taken for the ROS type
        self._find_video()
        self._hide_second_transports()
        if not any(kind in (IMAGE, COMPRESSED_IMAGE) for kind in self.types.values()):
            self._refuse_other_images()

    def _find_video(self) -> None:
        """Hardware encoders send H.264 as a CompressedImage."""
        waiting = {topic for topic, kind in self.types.items() if kind == COMPRESSED_IMAGE}
        with suppress(InputError):  # a broken schema is reported if its topic is used
            for topic, kind, _, data in itertools.islice(self.rows(set(waiting)), PEEKED):
                if topic in waiting and self._is_video(kind, data):
                    self.types[topic] = IMAGE
                    self._translated.setdefault(topic, partial(self._own_decoder, self._schemas[topic]))
                waiting.discard(topic)
                if not waiting:
                    break

    def _is_video(self, kind: str, data: bytes) -> bool:
        try:
            return bool(codec_of(declared_format(self.message(kind, data))))
        except InputError:
            return False

    def _own_decoder(self, schema: Schema) -> Callable[[bytes], Any]:
        if schema.encoding == "ros1":
            return lambda data: _typestore(True).deserialize_ros1(data, COMPRESSED_IMAGE)
        return partial(self.message, COMPRESSED_IMAGE)

    def _hide_second_transports(self) -> None:
        """A video beside a camera's own images is the same camera again, and the poorer copy."""
        images = [topic for topic, kind in self.types.items() if kind in (IMAGE, COMPRESSED_IMAGE)]
        native = [topic for topic in images if topic not in self._translated and "depth" not in topic.lower()]
        for topic in self._translated.keys() & images:
            camera = topic.rpartition("/")[0]
            if "depth" not in topic.lower() and any(
                camera in (other, other.rpartition("/")[0]) and _sides(other) == _sides(topic) for other in native
            ):
                self.types[topic] = self._schemas[topic].name + ", a second transport"

    def _refuse_other_images(self) -> None:
        for topic, kind in self.types.items():
            if re.search(r"(image|video|theora.*packet)( in \w+)?$", kind.lower()) and "Disparity" not in kind:
                raise InputError(
                    f"the images on {topic} are {kind}, which is not supported: republish them as sensor_msgs Image "
                    "or CompressedImage, or write Foxglove's types in protobuf, JSON or a ROS encoding"
                )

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

    def _translator(self, topic: str) -> Translator:
        try:
            decode = self._translated[topic]()
        except Exception as error:  # each schema language fails in its own way
            raise InputError(
                f"the {self._schemas[topic].encoding} schema of {topic}, {self._schemas[topic].name}, "
                f"cannot be read ({error}): write the bag again"
            ) from error
        return Translator(topic, self.types[topic], decode, _typestore(False), self._notices)

    def _serialised(self, topic: str, messages: list[Timed]) -> Iterator[Row]:
        kind = self.types[topic]
        for time, message in messages:
            try:
                yield topic, kind, time, _Cdr(_typestore(False).serialize_cdr(message, kind))
            except (struct.error, TypeError, ValueError, AttributeError):  # a field of the wrong type or size
                self._notices.say(f"{topic}: a damaged message was skipped")

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        translators = {topic: self._translator(topic) for topic in topics if topic in self._translated}
        for file in self._indexed if topics else ():
            for topic, _, time, data in self._file_rows(file, topics):
                if topic in translators:
                    yield from self._serialised(topic, translators[topic].add(time, data))
                elif topic in self.types:
                    in_mcap = not self.ros1 and self._schemas[topic].encoding == "ros1"
                    yield topic, self.types[topic], time, _Ros1(data) if in_mcap else data
        for topic, translator in translators.items():
            yield from self._serialised(topic, translator.finish())

    def _is_ros1(self, data: bytes) -> bool:
        return isinstance(data, _Ros1) or (self.ros1 and not isinstance(data, _Cdr))

    def message(self, kind: str, data: bytes) -> Any:
        try:
            if self._is_ros1(data):
                return _typestore(True).deserialize_ros1(data, kind)
            return _typestore(False).deserialize_cdr(decompress_message(data), kind)
        except Exception as error:  # garbage fails anywhere in the generated decoder
            raise InputError(f"a damaged {kind} message was skipped") from error

    def as_cdr(self, kind: str, data: bytes) -> bytes:
        return bytes(_typestore(True).ros1_to_cdr(data, kind) if self._is_ros1(data) else decompress_message(data))
