"""Writing that loses nothing: links stay links, and a full disk leaves the earlier content or whole lines."""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MOST_LINKS = 40  # in a chain, as Linux allows


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """The system reports a full disk without a file name, and other faults with that of the temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for. Opening it anew would undo the shell's `>>`."""
    for _ in range(_MOST_LINKS):
        if path.name.isdigit() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}/fd", os.path.realpath(path.parent)):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _write_all(descriptor: int, data: bytes) -> None:
    """On a filling disk a write is first cut short in silence; only the next one fails."""
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def _write_in_place(path: Path, data: bytes) -> None:
    """The part beyond the old end goes first, so that a full disk shows before any old byte is changed."""
    with path.open("r+b", buffering=0) as file:
        length = file.seek(0, os.SEEK_END)
        try:
            _write_all(file.fileno(), data[length:])
        except OSError:
            file.truncate(length)
            raise
        file.seek(0)
        _write_all(file.fileno(), data[:length])
        file.truncate(len(data))
        os.fsync(file.fileno())


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A new name to write to, with the same suffix. What is written there replaces `path`, or its link's target."""
    target = Path(os.path.realpath(path))
    folder = path.parent if target.exists() and not target.is_file() else target.parent
    draft = folder / f".ped_intent-{os.urandom(6).hex()}{path.suffix}"
    try:
        with naming(path):
            yield draft
            if draft.exists() and target.exists() and not target.is_file():
                write_whole(target, draft.read_bytes())
            elif draft.exists():
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, data: bytes) -> None:
    """A file gets all of `data` or stays as it was. Links, pipes and devices are written through."""
    with naming(path):
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            _write_all(descriptor, data)
            return
        try:
            found = path.stat()
        except FileNotFoundError:
            found = None
        if found and not stat.S_ISREG(found.st_mode):
            with path.open("wb", buffering=0) as file:
                _write_all(file.fileno(), data)
        elif found and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        elif found and (
            found.st_nlink > 1 or found.st_uid != os.geteuid() or not os.access(path.resolve().parent, os.W_OK)
        ):
            _write_in_place(path, data)  # a new file would part from its other names, or change hands
        else:
            with staged(path) as draft, draft.open("xb", buffering=0) as file:
                _write_all(file.fileno(), data)
                os.fsync(file.fileno())


class LineFile:
    """Holds whole lines only, whenever and however the writing ends."""

    def __init__(self, path: Path) -> None:
        self._path, self._length = path, 0
        self._file = path.open("wb", buffering=0)
        self._regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    def write(self, line: str) -> None:
        data = line.encode() + b"\n"
        with naming(self._path):
            try:
                _write_all(self._file.fileno(), data)
            except BaseException:
                if self._regular:
                    self._file.truncate(self._length)
                raise
        self._length += len(data)

    def close(self) -> None:
        with naming(self._path), self._file:
            if self._regular:
                os.fsync(self._file.fileno())  # a network disk or a quota may only object now
