"""Parameter files: plain sections, or a ROS parameter file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..core.config import Config, config_from_values
from ..core.errors import InputError
from .text_files import read_yaml


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            # In a ROS parameter file, node names stand above ros__parameters.
            yield from _flatten(value, "" if key == "ros__parameters" else f"{prefix}{key}.")
        elif value is not None or not (key == "ros__parameters" or hasattr(Config(), str(key))):
            yield f"{prefix}{key}", value


def read_config(path: Path | str) -> Config:
    values = dict(_flatten(read_yaml(Path(path))))
    try:
        return config_from_values(values, Config())
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
