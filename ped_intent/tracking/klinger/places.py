"""Interesting places: how often a detection whose feet are here is a person. It holds for one camera pose only."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.geometry import Camera
from ...files.text_files import read_text
from .online_forest import OnlineForest

FORMAT = "ped_intent.places"
FORMAT_VERSION = 1
CELLS = 24
NEUTRAL = 0.5  # the probability that says nothing of a place
PROBABILITIES = 0.05, 0.95  # a fitted one is held between these, so that no place rules a person out or in
BATCH = 20  # detections taught at a time; the forest splits only between batches


@dataclass(frozen=True)
class Places:
    grid: np.ndarray  # probabilities over the image; one half is neutral

    @staticmethod
    def load(path: str) -> Places:
        if not path:
            return Places(np.full((1, 1), NEUTRAL))
        try:
            content = json.loads(read_text(Path(path)))
            grid = np.array(content["grid"], float)
            if (
                content["format"] != FORMAT
                or content["version"] > FORMAT_VERSION
                or grid.ndim != 2
                or not ((grid > 0) & (grid < 1)).all()
            ):
                raise ValueError("wrong format, version or values")
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not a places file ({error}): make one with 'ped-intent train places'"
            ) from error
        return Places(grid)

    @staticmethod
    def fit(feet: np.ndarray, is_person: np.ndarray) -> Places:
        """`feet` are shares of the image's width and height."""
        rng = np.random.default_rng(0)
        forest = OnlineForest(2, 2, rng)
        for rows in np.array_split(rng.permutation(len(feet)), len(feet) // BATCH + 1):
            forest.learn(feet[rows], is_person[rows].astype(int))
        centres = (np.indices((CELLS, CELLS)).reshape(2, -1).T[:, ::-1] + 0.5) / CELLS
        return Places(forest.frequencies(centres)[:, 1].reshape(CELLS, CELLS).clip(*PROBABILITIES))

    def save(self, path: Path) -> None:
        path.write_text(
            json.dumps({"format": FORMAT, "version": FORMAT_VERSION, "grid": self.grid.astype(float).round(3).tolist()})
            + "\n"
        )

    def at(self, feet: np.ndarray, camera: Camera) -> np.ndarray:
        cells = np.array(self.grid.shape[::-1])
        column, row = (feet / (camera.width, camera.height) * cells).astype(int).clip(0, cells - 1).T
        return self.grid[row, column]
