"""Optional inputs beside a recording: a curb map, and detections in MOTChallenge format."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..files.table import read_table
from ..files.text_files import read_text

FRAME = 0  # in the rows that `read_mot` gives
BOX = slice(2, 6)  # in the rows that `read_mot` gives
SCORE = 6  # in the rows that `read_mot` gives
LARGEST_SUM = 1e7  # of a row's box, in px, and its score; more is no detection
LOWEST_SCORE = 0.3  # of ranked margins
SCORE_RANGE = 0.7  # over which they are spread
FEWEST_CELLS = 6  # in a row; the score may be left out
_NO_BOX = re.compile(r"""[\s,;"']*($|#|frame)""", re.IGNORECASE)  # an empty row, a comment or a header


def read_curb_map(path: str) -> list[np.ndarray]:
    if not path:
        return []
    table = read_table(Path(path), ("line_id", "x", "y"))
    points = np.column_stack([table.numbers(axis, required=True) for axis in "xy"])
    names = np.array(table.text("line_id"))
    return [points[names == name] for name in dict.fromkeys(names)]


def _cells(line: str) -> list[str]:
    """An empty cell keeps its place. A comma inside a cell is a decimal one."""
    words = line.split()
    spaced = len(words) >= FEWEST_CELLS and not any(word.startswith(",") or word.endswith(",") for word in words)
    delimiter = ";" if ";" in line else "\t" if re.search(r"(?<!,)\t", line.strip()) else " " if spaced else ","
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip(" \t'\"").replace(",", ".").replace("\u2212", "-") for cell in cells]


def read_mot(path: Path) -> np.ndarray:
    """Rows of frame (from 0), id, x1, y1, x2, y2, score."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if _NO_BOX.match(line):
            continue
        try:
            cells = [*_cells(line), ""]
            frame, x, y, width, height = (float(cell) for cell in (cells[0], *cells[BOX]))
            identity, score = float(cells[1] or -1), float(cells[SCORE] or 1)
        except (ValueError, IndexError, csv.Error):
            frame = width = height = identity = x = y = score = np.nan
        if not (
            frame >= 1 and width > 0 and height > 0 and abs(x) + abs(y) + width + height + abs(score) < LARGEST_SUM
        ):
            raise InputError(
                f"{path}, line {number}: "
                "expected frame (from 1), id, left, top, width, height, score, with a positive size"
            )
        rows.append((frame - 1, identity, x, y, x + width, y + height, score))
    return np.reshape(rows, (-1, 7))


class MotDetections:
    def __init__(self, path: Path) -> None:
        self._rows = read_mot(path)
        if not len(self._rows):
            raise InputError(
                f"{path} holds no box, which would read as an empty road: "
                "check the program that wrote it, or run without --detections"
            )
        scores = self._rows[:, SCORE]
        if (scores == -1).all():
            scores[:] = 1
        elif ((scores < 0) | (scores > 1)).any():  # classifier margins, not probabilities: use their rank
            scores[:] = LOWEST_SCORE + SCORE_RANGE * np.searchsorted(np.sort(scores), scores, "right") / len(scores)

    def at(self, frame: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self._rows[self._rows[:, FRAME] == frame]
        return rows[:, BOX], rows[:, SCORE]
