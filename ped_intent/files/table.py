"""CSV tables as people save them: any common delimiter, decimal commas, a title above the header."""

from __future__ import annotations

import csv
import difflib
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.notices import log
from .text_files import read_text

LARGEST_NUMBER = 1e15  # in a cell; a little beyond it, a float no longer holds every whole number
HEADER_WITHIN = 20  # lines from the top, which leaves room for a title

_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def text(self, name: str) -> list[str]:
        if name not in self.header:
            return [""] * len(self.rows)
        column = self.header.index(name)
        return [row[column] for row in self.rows]

    def numbers(self, name: str, required: bool = False, largest: float = LARGEST_NUMBER) -> np.ndarray:
        """NaN where a cell is empty."""
        values = np.full(len(self.rows), np.nan)
        for index, cell in enumerate(self.text(name)):
            if cell.lower() in _EMPTY and not required:
                continue
            with suppress(ValueError):
                values[index] = float(cell.replace(",", ".").replace("\u2212", "-"))
            if not abs(values[index]) < largest:
                raise self.error(index, f"{name} is '{cell}': write a plain finite number")
        return values

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def _names(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]


def _find_header(lines: Sequence[str], required: Sequence[str]) -> tuple[int, str]:
    def matches(place: tuple[int, str]) -> tuple[int, int]:
        cells = next(csv.reader([lines[place[0]]], delimiter=place[1], skipinitialspace=True), [])
        return len(set(required) & set(_names(cells))), len(cells)

    return max(((index, mark) for index in range(min(len(lines), HEADER_WITHIN)) for mark in ",;\t|"), key=matches)


def read_table(path: Path, required: Sequence[str]) -> Table:
    lines = read_text(path).replace("\0", "").split("\n")
    try:
        start, delimiter = _find_header(lines, required)
        reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True)
        header = _names(next(reader, []))
        records = [([cell.strip() for cell in cells], start + reader.line_num) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}): save it as CSV") from error
    for name in required:
        if name not in header:
            near = difflib.get_close_matches(name, header, 1)
            hint = f"rename '{near[0]}' if that is it" if near else f"the header needs {', '.join(required)}"
            raise InputError(f"{path}, line {start + 1}: no column '{name}'; {hint}")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}, line {start + 1}: the column '{twice[0]}' stands twice; remove one")
    table = Table(path, header, [], [])
    for cells, line in records:
        if not any(cells) or (cells[0].startswith("#") and len(cells) < len(required)) or _names(cells) == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the header has; "
                "with decimal commas, separate cells by semicolons"
            )
        table.rows.append(cells + [""] * (len(header) - len(cells)))
        table.lines.append(line)
    if len(table.rows) > 1 and (name := table.rows[-1][0]).lower() in _TOTALS and name != table.rows[-2][0]:
        log.warning("%s, line %d, is read as data: remove it if it is a spreadsheet's total", path, table.lines[-1])
    return table
