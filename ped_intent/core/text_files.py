"""Text as editors and spreadsheets save it."""

from __future__ import annotations

import codecs
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # only comments and names can be affected
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


class _Loader(yaml.SafeLoader):
    """Reads OpenCV's tagged matrices, and refuses a key given twice, of which YAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:opencv-matrix", partial(_Loader.construct_mapping, deep=True))


def read_yaml(path: Path) -> dict[Any, Any]:
    text = read_text(path).replace("%YAML:1.0", "").expandtabs(4).replace("\u00a0", " ")
    try:
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise InputError(f"{place}: {getattr(error, 'problem', error)}; mend the YAML there") from error
    if len(documents) > 1 or (documents and not isinstance(documents[0], dict)):
        raise InputError(f"{path} must hold one YAML document of 'key: value' lines")
    return documents[0] if documents else {}
