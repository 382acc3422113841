"""Text as editors and spreadsheets save it."""

from __future__ import annotations

import codecs
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..core.errors import InputError
from ..core.notices import log

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Windows-1252 leaves five bytes undefined. They keep their own code, so that different names stay different.
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}

LARGEST_SETTINGS_FILE = 1 << 20  # bytes; a calibration that lists every chessboard corner takes a quarter of it
MOST_VALUES = 50_000  # lines and commas; the parser takes about a second for them
DEEPEST_YAML = 32  # levels; a ROS parameter file has about 6
MOST_REPEATED_VALUES = 5000  # that aliases may add; all parameters repeated for every node are about 1000
_CHARACTERS_A_VALUE = 64  # a longer text counts as several values
_LONGEST_INTEGER = 100  # characters; converting one takes quadratic time


def _read_bytes(path: Path, largest: int | None) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(-1 if largest is None else largest + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from error
    if largest is not None and len(data) > largest:
        raise InputError(
            f"{path} is larger than {largest >> 10} kB, too large for parameters or a calibration: "
            "check the path, or remove stored images and maps from the file"
        )
    return data


def read_text(path: Path, largest: int | None = None, comment: str = "") -> str:
    """Warns where the encoding had to be guessed, unless that only touches what follows the `comment` sign."""
    data = _read_bytes(path, largest)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text, guessed = data.decode(encoding, "strict" if encoding == "utf-8-sig" else "replace"), False
    except UnicodeDecodeError:
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WINDOWS_1252), True
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    for number, line in enumerate(text.split("\n") if guessed else (), 1):
        if not (line.partition(comment)[0] if comment else line).isascii():
            log.warning(
                "%s, line %d, is not UTF-8: the encoding was guessed to be the code page Windows-1252, "
                "so names may come out changed; save the file as UTF-8",
                path,
                number,
            )
            break
    return text


class _Extent(NamedTuple):
    """Of a YAML node with its aliases written out."""

    values: int
    levels: int


def _fault(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Measures a document while it is parsed, before aliases and merge keys can multiply it."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._extents: dict[yaml.Node, _Extent] = {}
        self._level = self._repeated = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        self._check_depth(1, event.start_mark)
        self._level += 1
        node: Any = super().compose_node(parent, index)
        self._level -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._extents[node] = self._measure(node)
            return node
        if node not in self._extents:
            raise _fault(f"the alias *{event.anchor} refers to itself", event.start_mark)
        self._check_depth(self._extents[node].levels, event.start_mark)
        self._repeated += self._extents[node].values
        if self._repeated > MOST_REPEATED_VALUES:
            raise _fault(f"aliases repeat more than {MOST_REPEATED_VALUES} values", event.start_mark)
        return node

    def _check_depth(self, levels: int, mark: Any) -> None:
        if self._level + levels > DEEPEST_YAML:
            raise _fault(f"values are nested more than {DEEPEST_YAML} levels deep", mark)

    def _measure(self, node: Any) -> _Extent:
        if isinstance(node, yaml.ScalarNode):
            if node.tag.endswith(":int") and len(node.value) > _LONGEST_INTEGER:
                raise _fault(f"a number has more than {_LONGEST_INTEGER} digits", node.start_mark)
            return _Extent(1 + len(node.value) // _CHARACTERS_A_VALUE, 1)
        children = node.value
        if isinstance(node, yaml.MappingNode):
            _refuse_repeated_keys(node)
            children = [each for pair in node.value for each in pair]
        extents = [self._extents[child] for child in children]
        return _Extent(1 + sum(each.values for each in extents), 1 + max((each.levels for each in extents), default=0))

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError, OverflowError) as error:  # such as the date 2024-13-01
            raise _fault(f"this is no valid {node.tag.rpartition(':')[2]}", node.start_mark) from error


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    """YAML would silently keep the last."""
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise _fault(f"'{key.value}' is given twice", key.start_mark)
            seen.add(key.value)


for _tag in ("opencv-matrix", "opencv-nd-matrix"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", partial(_Loader.construct_mapping, deep=True))


def parse_yaml(text: str, path: Path) -> dict[Any, Any]:
    text = re.sub(r"%YAML:1\.\d", "", text).expandtabs(4).replace("\u00a0", " ")  # OpenCV's first line is no YAML
    if text.count("\n") + text.count(",") > MOST_VALUES:
        raise InputError(f"{path} has over {MOST_VALUES} values, too many for parameters or a calibration: trim it")
    try:
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise InputError(f"{place}: {getattr(error, 'problem', error)}; mend the YAML there") from error
    if len(documents) > 1 or (documents and not isinstance(documents[0], dict)):
        raise InputError(f"{path} must hold one YAML document of 'key: value' lines")
    return documents[0] if documents else {}


def read_yaml(path: Path) -> dict[Any, Any]:
    return parse_yaml(read_text(path, LARGEST_SETTINGS_FILE, comment="#"), path)
