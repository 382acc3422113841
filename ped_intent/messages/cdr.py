"""Serialises message dictionaries without ROS, from the .msg files themselves."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from .message_fields import Fields

_HERE = Path(__file__).resolve().parent
DEFINITIONS = (
    _HERE / "definitions" if (_HERE / "definitions").is_dir() else _HERE.parent.parent / "msg"
)  # installed, or a checkout


@cache
def typestore() -> Any:
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in DEFINITIONS.glob("*.msg"):
        store.register(get_types_from_msg(path.read_text(), f"ped_intent/msg/{path.stem}"))
    return store


@cache
def _default(kind: str) -> Any:
    return build(kind, {})


def _value(node: Any, given: Any) -> Any:
    kind, detail = node
    if kind == Nodetype.NAME:
        return _default(detail) if given is None else build(detail, given)
    if kind == Nodetype.BASE:
        convert = (
            str
            if detail[0] == "string"
            else bool
            if detail[0] == "bool"
            else float
            if detail[0].startswith("float")
            else int
        )
        return convert() if given is None else convert(given)
    element, length = detail
    length *= kind == Nodetype.ARRAY
    if element[0] == Nodetype.BASE and element[1][0] != "string":
        return np.ascontiguousarray(np.zeros(length) if given is None else given, element[1][0]).ravel()
    return [_value(element, each) for each in ([None] * length if given is None else given)]


def build(kind: str, values: Fields) -> Any:
    """A rosbags message; fields that are not given are zero."""
    store = typestore()
    layout = dict(store.fielddefs[kind][1])
    if unknown := values.keys() - layout.keys():
        raise KeyError(f"{kind} has no field {unknown}")
    return store.types[kind](**{name: _value(node, values.get(name)) for name, node in layout.items()})


def serialise(kind: str, values: Fields) -> bytes:
    return bytes(typestore().serialize_cdr(build(kind, values), kind))
