"""Reads the DUT set of pedestrians and vehicles in natural traffic, from its `data` folder."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...files.table import read_table
from ...prediction.evidence import Evidence
from ...recordings.tracks.tracks_csv import RecordedTrack

RATE = 23.98  # Hz
KEPT_EVERY = 2  # frames, which gives a usual camera's rate
CENTRE_TO_FRONT = 2.2  # m
FILTERED = "trajectories_filtered"


def is_dut(folder: Path) -> bool:
    return (folder / FILTERED).is_dir()


def _columns(path: Path, names: tuple[str, ...]) -> np.ndarray:
    table = read_table(path, names)
    return np.column_stack([table.numbers(name, required=True) for name in names])


def _nearest_vehicle(frames: np.ndarray, places: np.ndarray, vehicles: np.ndarray) -> dict[str, np.ndarray]:
    """The cues of the one vehicle that comes nearest to this person."""
    best, cues = np.inf, {}
    for number in np.unique(vehicles[:, 0]):
        _, seen, *columns = vehicles[vehicles[:, 0] == number].T
        x, y, yaw, speed = (np.interp(frames, seen, column, np.nan, np.nan) for column in columns)
        axis = np.column_stack([np.cos(yaw), np.sin(yaw)])
        front = np.column_stack([x, y]) + CENTRE_TO_FRONT * axis
        if (distance := np.fmin.reduce(np.linalg.norm(front - places, axis=1))) < best:
            best, cues = distance, {"vehicle": np.hstack([front, speed[:, None] * axis]), "vehicle_yaw": yaw}
    return cues


def dut_tracks(folder: Path) -> list[RecordedTrack]:
    """People's positions are the unfiltered ones."""
    tracks = []
    for path in sorted((folder / "trajectories").glob("*_traj_ped.csv")):
        clip = path.name.removesuffix("_traj_ped.csv")
        try:
            pixels_a_metre = float((folder / "ratios" / f"{clip}_ratio_pixel2meter.txt").read_text())
        except (OSError, ValueError) as error:
            raise InputError(f"the scale of {clip} cannot be read ({error}): give DUT's whole data folder") from error
        people = _columns(path, ("id", "frame", "x", "y"))
        people = people[people[:, 1] % KEPT_EVERY == 0]
        vehicles = _columns(
            folder / FILTERED / f"{clip}_traj_veh_filtered.csv", ("id", "frame", "x_est", "y_est", "psi_est", "vel_est")
        )
        for number in np.unique(people[:, 0]):
            rows = people[people[:, 0] == number]
            frames, places = rows[:, 1], rows[:, 2:] / pixels_a_metre
            evidence = Evidence.of(frames / RATE, places, **_nearest_vehicle(frames, places, vehicles))
            tracks.append(RecordedTrack(f"{clip}_{number:.0f}", evidence, {"recording": np.full(len(rows), clip)}))
    return tracks
