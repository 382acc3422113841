"""A folder of JAAD's dashcam clips, with their labels in one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..files.table import read_table

TABLE = "labels.csv"
_CORNERS = ("x1", "y1", "x2", "y2")


@dataclass(frozen=True)
class Clip:
    """Each array has a row for every labelled box."""

    video: Path
    frames: np.ndarray
    people: np.ndarray  # ids
    boxes: np.ndarray  # in the video's own pixels
    groups: np.ndarray  # true for a box around several people
    occlusion: np.ndarray  # none, part or full
    look: np.ndarray  # looking, not-looking, or empty for a bystander
    cross: np.ndarray  # crossing, not-crossing, or empty
    crossing: np.ndarray  # of the whole track: 1 crosses, 0 does not, -1 never meant to; NaN for a bystander


def read_clips(folder: Path, numbers: Sequence[int] = ()) -> list[Clip]:
    """All the labelled clips, or those with these numbers."""
    table = read_table(folder / TABLE, ("clip", "frame", "id", "label", *_CORNERS))
    names = np.array(table.text("clip"))
    columns = {
        "frames": table.numbers("frame", required=True).astype(int),
        "people": np.array(table.text("id")),
        "boxes": np.column_stack([table.numbers(name, required=True) for name in _CORNERS]),
        "groups": np.array(table.text("label")) == "people",
        **{name: np.array(table.text(name)) for name in ("occlusion", "look", "cross")},
        "crossing": table.numbers("crossing"),
    }
    clips = []
    for name in [f"video_{number:04d}" for number in numbers] or sorted(set(names)):
        video = folder / f"{name}.mp4"
        if name not in names or not video.is_file():
            raise InputError(f"{folder} lacks the video or the labels of {name}: add them, or choose with --clips")
        clips.append(Clip(video, **{key: column[names == name] for key, column in columns.items()}))
    if not clips:
        raise InputError(f"{table.path} has no rows: give it a row for each labelled box")
    return clips
