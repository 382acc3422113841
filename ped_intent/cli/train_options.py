"""What the commands of ped-intent train share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..recordings.images.files import list_images, read_image
from .common import positive

Figures = Mapping[str, Any]
MINUTES = "end after this much training, if the steps last longer"


def read_clutter(arguments: argparse.Namespace) -> list[np.ndarray]:
    return [read_image(path) for path in list_images(arguments.clutter)] if arguments.clutter else []


def add_trainer(
    kinds: argparse._SubParsersAction,
    name: str,
    action: Callable[[argparse.Namespace], Figures | None],
    purpose: str,
    steps: int = 0,
    portraits: bool | None = None,
) -> argparse.ArgumentParser:
    command = kinds.add_parser(name, help=purpose, description=purpose)
    command.set_defaults(action=action)
    command.add_argument("--out", type=Path, required=True)
    if steps:
        command.add_argument(
            "--steps", type=positive, default=steps, help=f"default: {steps}; a checkpoint beside --out is resumed"
        )
        command.add_argument("--clutter", type=Path, metavar="DIR", help="images without people")
    if portraits is not None:
        command.add_argument("--portraits", type=Path, required=portraits, metavar="DIR", help="a portrait folder")
        command.add_argument("--hold-out", nargs="+", default=[], metavar="PERSON", help="sitters to leave out")
    return command
