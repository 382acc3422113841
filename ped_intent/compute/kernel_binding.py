"""Turns a dataclass of named arguments into the C structure that a kernel takes."""

from __future__ import annotations

import ctypes
from dataclasses import fields
from functools import cache
from typing import Any, ClassVar, get_type_hints

import numpy as np

from . import kernels


class Reads:
    """Annotates an input array with its type and shape. A size is a number, or the name of an attribute of the call."""

    def __init__(self, kind: type, *shape: int | str, optional: bool = False) -> None:
        """An `optional` one may be None, which the kernel gets as a null pointer."""
        self.kind, self.shape, self.optional = kind, shape, optional

    def dense(self, array: np.ndarray) -> np.ndarray:
        array = np.ascontiguousarray(array, self.kind)
        return array if array.flags.aligned else array.copy()


class Writes(Reads):
    """Annotates an output array. It cannot be converted, since the caller would not see the copy."""

    def dense(self, array: np.ndarray) -> np.ndarray:
        if array.dtype != self.kind or not array.flags.carray:
            raise ValueError(f"a kernel's output must be a dense, writable array of {np.dtype(self.kind)}")
        return array


class KernelCall:
    """The base of a dataclass whose fields are `int`, `float`, or arrays annotated with `Reads` or `Writes`."""

    function: ClassVar[str]

    def run(self) -> int:
        """Gives what the kernel returns, which means nothing for a void one."""
        structure, arrays = self.layout()
        values, alive = dict(vars(self)), []  # the structure holds only addresses, so copies are kept until the end
        for name, annotation in arrays.items():
            if values[name] is not None or not annotation.optional:
                alive.append(array := annotation.dense(values[name]))
                # Kernels trust the sizes they are told, so this is where a wrong shape is stopped.
                shape = tuple(getattr(self, size) if isinstance(size, str) else size for size in annotation.shape)
                if array.shape != shape:
                    raise ValueError(f"{name} has shape {array.shape} where {shape} is needed")
                values[name] = array.ctypes.data
        return getattr(kernels.library, self.function)(ctypes.byref(structure(**values)))

    @classmethod
    @cache
    def layout(cls: Any) -> tuple[type[ctypes.Structure], dict[str, Reads]]:
        """The C structure, and the annotations of its arrays."""
        hints, scalars = get_type_hints(cls, include_extras=True), {int: ctypes.c_int, float: ctypes.c_double}
        names = [each.name for each in fields(cls)]
        arrays = {name: hints[name].__metadata__[0] for name in names if hints[name] not in scalars}
        members = [(name, ctypes.c_void_p if name in arrays else scalars[hints[name]]) for name in names]
        return type(cls.__name__, (ctypes.Structure,), {"_fields_": members}), arrays
