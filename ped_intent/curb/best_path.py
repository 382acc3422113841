"""The smooth path with the highest sum through a grid of scores, by dynamic programming."""

from __future__ import annotations

import numpy as np

from ..compute import kernel_calls, kernels

MAX_SHIFT = 8  # cells sideways for each row: about 39°
BEND = 0.007  # the cost of a shift by one cell
BEND_POWER = 1.5  # by which it grows, so that a steady slant beats one jump
_BENDS = BEND * np.abs(np.arange(-MAX_SHIFT, MAX_SHIFT + 1)) ** BEND_POWER


def best_sums(score: np.ndarray) -> np.ndarray:
    """The best sum of a path that ends in each cell, with a row of zeros before and MAX_SHIFT columns on each side."""
    rows, columns = score.shape
    best = np.zeros((rows + 1, columns + 2 * MAX_SHIFT))
    if kernels.library:
        kernel_calls.BestSums(rows=rows, columns=columns, reach=MAX_SHIFT, score=score, bend=_BENDS, best=best).run()
        return best
    windows = np.lib.stride_tricks.sliding_window_view(best, columns, axis=1)
    for row, values in enumerate(score):
        best[row + 1, MAX_SHIFT:-MAX_SHIFT] = (values + (windows[row] - _BENDS[:, None]).max(0)).clip(0)
    return best


def best_path(score: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The rows and columns of the path with the highest sum. It may begin and end on any row."""
    best = best_sums(score)
    row, column = divmod(int(best.argmax()), best.shape[1])
    total, path = float(best[row, column]), []
    while row > 0 and best[row, column] > 0:
        path.append((row - 1, column - MAX_SHIFT))
        row -= 1
        column += int((best[row, column - MAX_SHIFT : column + MAX_SHIFT + 1] - _BENDS).argmax()) - MAX_SHIFT
    rows, columns = np.array(path[::-1], int).reshape(-1, 2).T
    return rows, columns, total
