"""Options and helpers that several commands share."""

from __future__ import annotations

import argparse
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.config import Config, load_config
from ..core.errors import InputError
from ..files.safe_writing import write_whole

_FLAGS = {
    "camera_height": "mount.height",
    "fps": "input.fps",
    "horizon": "prediction.horizon",
    "variant": "prediction.variant",
    "parameters": "prediction.parameters",
}
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")  # how a cell begins that a spreadsheet would evaluate
_NEGATIVE_NUMBER = re.compile(r"-(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def add_config_options(parser: argparse.ArgumentParser, recording: bool = False) -> None:
    parser.add_argument("--config", type=Path, metavar="YAML", help="parameter file (see docs/parameters.md)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one parameter, such as detection.every=2; may be repeated",
    )
    if recording:
        parser.add_argument("--camera-height", type=float, metavar="M", help="the left camera above the road")
        parser.add_argument("--fps", type=float, metavar="HZ", help="frame rate of an image folder or a video")


def config_of(arguments: argparse.Namespace) -> Config:
    values: dict[str, Any] = {}
    for setting in arguments.set:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write NAME=VALUE")
        values[name.strip()] = value.strip()
    values |= {
        name: getattr(arguments, flag) for flag, name in _FLAGS.items() if getattr(arguments, flag, None) is not None
    }
    return (load_config(arguments.config) if arguments.config else Config()).updated(values)


def node_arguments(arguments: argparse.Namespace, *settings: str) -> list[str]:
    """--config and --set, as the nodes take them."""
    words = [word for each in (*settings, *arguments.set) for word in ("-p", each.replace("=", ":=", 1))]
    return ["--config", str(arguments.config or ""), "--ros-args", *words, "--"]


def positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above zero")
    return int(text)


def above_zero(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return number


def refuse_to_replace(out: Path, inputs: Iterable[Path], what: str) -> None:
    """Under any name: a link or a hard link to an input is that input."""
    if out.is_file() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out is {what}: choose another name")


def _inert(cell: Any) -> Any:
    """A leading apostrophe makes a spreadsheet take the cell as text."""
    formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell)
    return f"'{cell}" if formula else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """The file appears whole or not at all."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in (header, *rows))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text.getvalue().encode("utf-8", "surrogateescape"))


def print_table(title: str, rows: Mapping[str, Mapping[str, Any]]) -> None:
    """As Markdown, which reads well in a terminal too."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "-" if value != value else f"{value:.3f}" if abs(value) < 3 else f"{value:.1f}"
        return str(value).replace("|", "\\|")

    columns = list(dict.fromkeys(name for row in rows.values() for name in row))
    lines = [
        [cell(title), *columns],
        *([cell(name), *(cell(row.get(column, "-")) for column in columns)] for name, row in rows.items()),
    ]
    widths = [max(len(line[index]) for line in lines) for index in range(len(columns) + 1)]
    for line in [lines[0], ["-" * width for width in widths], *lines[1:]]:
        print("| " + " | ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)) + " |")
    print(flush=True)
