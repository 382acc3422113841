"""rclpy messages from dictionaries."""

from __future__ import annotations

import array
import importlib
from functools import cache
from typing import Any

import numpy as np
from rosidl_parser.definition import AbstractNestedType

from ...messages.message_fields import Fields


@cache
def message_class(kind: str) -> Any:
    package, _, name = kind.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


@cache
def _element_class(owner: Any, name: str) -> Any:
    """The class of a sequence's elements, or None for plain values."""
    slot = dict(zip(owner.get_fields_and_field_types(), owner.SLOT_TYPES, strict=True))[name]
    element = slot.value_type if isinstance(slot, AbstractNestedType) else None
    return (
        message_class("/".join(element.namespaced_name()))
        if element is not None and hasattr(element, "namespaced_name")
        else None
    )


def fill(message: Any, values: Fields) -> Any:
    for name, value in values.items():
        present = getattr(message, name)
        if isinstance(value, dict):
            fill(present, value)
        elif isinstance(present, array.array):
            # In place: the setter would check a megabyte image one element at a time.
            present.frombytes(np.ascontiguousarray(value, present.typecode).reshape(-1).view(np.uint8).data)
        elif isinstance(present, np.ndarray):
            present[:] = np.ravel(value)
        elif isinstance(present, list):
            element = _element_class(message.__class__, name)
            setattr(message, name, [fill(element(), each) for each in value] if element else list(value))
        else:
            setattr(message, name, type(present)(value))
    return message
