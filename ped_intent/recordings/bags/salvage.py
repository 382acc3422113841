"""Reads bag files front to back without their index, which a power loss leaves unwritten."""

from __future__ import annotations

import bz2
import io
import re
import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap import records
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader

Row = tuple[str, str, int, bytes]  # topic, type, receive time, serialised message
MCAP = b"\x89MCAP"
SQLITE = b"SQLite format 3"
ROS1 = b"#ROSBAG V2.0\n"
ZSTD = b"\x28\xb5\x2f\xfd"


def magic(path: Path) -> bytes:
    """The file's format by its first bytes, or b''."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((mark for mark in (MCAP, SQLITE, ROS1, ZSTD) if start.startswith(mark)), b"")


def _mcap_rows(path: Path) -> Iterator[Row]:
    schemas, channels = {}, {}
    with path.open("rb") as file:
        for record in StreamReader(file).records:
            if isinstance(record, records.Schema):
                schemas[record.id] = record.name
            elif isinstance(record, records.Channel):
                channels[record.id] = record.topic, schemas.get(record.schema_id, "")
            elif isinstance(record, records.Message):
                yield *channels[record.channel_id], record.log_time, record.data


def _opened(path: Path) -> closing[sqlite3.Connection]:
    """Immutable, since SQLite writes beside a file even when it only reads it."""
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True, check_same_thread=False))


def write_ahead_log(path: Path) -> Path | None:
    """Where the last messages lie if the recorder was killed."""
    log = Path(f"{path.resolve()}-wal")
    return log if magic(path) == SQLITE and log.is_file() and log.stat().st_size else None


def merge_log(source: Path, log: Path, target: Path) -> None:
    """Makes `target` a copy of the database with all that its log holds."""
    shutil.copyfile(source, target)
    shutil.copyfile(log, f"{target}-wal")
    with closing(sqlite3.connect(target)) as database:
        database.execute("PRAGMA journal_mode = DELETE")  # leaving WAL mode writes the log into the file


def _sqlite_rows(path: Path) -> Iterator[Row]:
    with _opened(path) as database:
        database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header claims
        topics = {number: (name, kind) for number, name, kind in database.execute("SELECT id, name, type FROM topics")}
        for topic, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            yield *topics[topic], time, data


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    fields, stream = {}, io.BytesIO(data)
    while size := stream.read(4):
        name, _, value = stream.read(struct.unpack("<I", size)[0]).partition(b"=")
        fields[name] = value
    return fields


def _ros1_records(stream: BinaryIO, connections: dict[bytes, tuple[str, str]]) -> Iterator[Row]:
    while size := stream.read(4):
        header = _ros1_fields(stream.read(struct.unpack("<I", size)[0]))
        (length,) = struct.unpack("<I", stream.read(4))
        if header[b"op"] == b"\x05" and header[b"compression"] == b"none":
            continue  # a plain chunk's records simply follow, even if it was never closed
        data = stream.read(length)
        if len(data) < length:
            raise EOFError("the file ends inside a record")
        if header[b"op"] == b"\x05":
            yield from _ros1_records(
                io.BytesIO((bz2 if header[b"compression"] == b"bz2" else lz4.frame).decompress(data)), connections
            )
        elif header[b"op"] == b"\x07":
            connections[header[b"conn"]] = (
                header[b"topic"].decode(),
                _ros1_fields(data)[b"type"].decode().replace("/", "/msg/"),
            )
        elif header[b"op"] == b"\x02":
            seconds, nanoseconds = struct.unpack("<II", header[b"time"])
            yield *connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data


def scan(path: Path) -> Iterator[Row]:
    """Raises whatever the format's reader raises, at the point where the file is damaged."""
    mark = magic(path)
    if mark == ROS1:
        with path.open("rb") as file:
            file.seek(len(ROS1))
            yield from _ros1_records(file, {})
    else:
        yield from _mcap_rows(path) if mark == MCAP else _sqlite_rows(path)


def has_yaml_aliases(path: Path) -> bool:
    """In a topic's QoS profile, where no recorder puts any. The indexed reader would expand them without a limit."""
    profiles: list[object] = []
    if magic(path) == MCAP:
        with path.open("rb") as file:
            summary = SeekingReader(file).get_summary()
            if not (summary and summary.channels):
                return False
            profiles += [text for channel in summary.channels.values() for text in channel.metadata.values()]
    elif magic(path) == SQLITE:
        with _opened(path) as database:
            profiles += [cell for row in database.execute("SELECT * FROM topics") for cell in row]
    return any(re.search(r"(?<![^\s\[{,])\*\w", str(text)) for text in profiles)


def decompress_file(source: Path, target: Path) -> None:
    """As much as there is; `scan` reports an early end."""
    with source.open("rb") as packed, target.open("wb") as plain:
        try:
            zstandard.ZstdDecompressor().copy_stream(packed, plain)
        except zstandard.ZstdError:
            return


def decompress_message(data: bytes) -> bytes:
    return zstandard.ZstdDecompressor().decompressobj().decompress(data) if data[:4] == ZSTD else data
