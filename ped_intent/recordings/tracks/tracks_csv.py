"""Reads a tracks CSV into evidence for the predictor, with any labels kept apart from it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.angles import yaw_to_view
from ...files.table import Table, read_table
from ...prediction.evidence import Evidence, head_responses
from ...vehicle.car_path import STANDING_SPEED, yaw_from_travel
from .time_units import seconds_of

NUMBER_LABELS = ("true_x", "true_y", "tte_frames", "critical", "sees_vehicle", "at_curb")
TEXT_LABELS = ("kind", "mode", "recording")
FASTEST_TURN = 3.0  # rad/s; no car turns faster
BODY_CERTAINTY = 0.85  # the length of a body direction given as one angle
LARGEST_ANGLE = 8 * np.pi  # rad; an unwrapped angle may make a few turns, but more is degrees
SIGMAS = 1e-3, 1e3  # m; a stated noise is held between these, so that its covariance can be inverted


@dataclass(frozen=True)
class RecordedTrack:
    name: str
    evidence: Evidence
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # its rows' places in the file

    def label(self, name: str) -> np.ndarray:
        return self.labels.get(name, np.full(len(self.evidence.time), np.nan))

    @property
    def kind(self) -> str:
        return str(self.labels["kind"][0]) if "kind" in self.labels else ""


def _columns(table: Table, *names: str) -> np.ndarray:
    """Columns that only mean something together."""
    absent = [name for name in names if name not in table.header]
    if 0 < len(absent) < len(names):
        raise table.error(0, f"the header lacks '{absent[0]}': {', '.join(names)} go together")
    values = np.column_stack([table.numbers(name) for name in names])
    return np.where(np.isnan(values).any(1, keepdims=True), np.nan, values)


def _evidence(table: Table) -> Evidence:
    position, sigma = _columns(table, "x", "y"), np.column_stack([table.numbers("sigma_x"), table.numbers("sigma_y")])
    if (sigma < 0).any():
        raise table.error(
            int((sigma < 0).any(1).argmax()), "a sigma is negative: give the noise's standard deviation in metres"
        )
    vehicle = np.hstack([_columns(table, "vehicle_x", "vehicle_y"), _columns(table, "vehicle_vx", "vehicle_vy")])
    curb, body = _columns(table, "curb_x", "curb_y", "road_dir"), table.numbers("body_yaw")
    for name in ("road_dir", "head_yaw", "body_yaw"):
        if (wild := abs(table.numbers(name)) > LARGEST_ANGLE).any():
            raise table.error(int(wild.argmax()), f"{name} looks like degrees: give radians")
    yaw_rate = table.numbers("vehicle_yaw_rate")
    if (wild := abs(yaw_rate) > FASTEST_TURN).any():
        raise table.error(int(wild.argmax()), "vehicle_yaw_rate looks like degrees: give radians a second")
    away = position - vehicle[:, :2]
    noise = np.zeros((len(sigma), 2, 2))
    noise[:, [0, 1], [0, 1]] = sigma.clip(*SIGMAS) ** 2
    return Evidence.of(
        seconds_of(table),
        position,
        noise=noise,
        vehicle=vehicle,
        vehicle_yaw_rate=yaw_rate,
        curb=np.column_stack([curb[:, :2], np.cos(curb[:, 2]), np.sin(curb[:, 2])]),
        head=head_responses(yaw_to_view(table.numbers("head_yaw"), np.arctan2(away[:, 1], away[:, 0]))),
        body=BODY_CERTAINTY * np.column_stack([np.cos(body), np.sin(body)]),
    )


def _with_vehicle_yaw(evidence: Evidence) -> Evidence:
    """The file gives only a velocity. A car that stands keeps the axis it had; one that never moved has none."""
    path = evidence.car_path
    moving = path.speed > STANDING_SPEED
    yaw = np.where(moving, yaw_from_travel(path.velocity, path.yaw_rate), np.nan)
    return replace(evidence, vehicle_yaw=yaw[np.maximum.accumulate(moving * np.arange(len(yaw)))])


def read_tracks(path: Path) -> list[RecordedTrack]:
    """Tracks in order of first appearance, each sorted by time."""
    table = read_table(path, ("track_id", "t", "x", "y"))
    if not table.rows:
        return []
    evidence = _evidence(table)
    labels = {name: table.numbers(name) for name in NUMBER_LABELS if name in table.header}
    labels |= {name: np.array(table.text(name)) for name in TEXT_LABELS if name in table.header}
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(table.text("track_id")):
        if not name:
            raise table.error(row, "track_id is empty: name the track on every row")
        groups.setdefault(name, []).append(row)
    tracks = []
    for name, members in groups.items():
        rows = np.array(members)[np.argsort(evidence.time[members], kind="stable")]
        if (repeats := np.flatnonzero(np.diff(evidence.time[rows]) == 0)).size:
            first, second = rows[repeats[0] : repeats[0] + 2]
            raise table.error(
                second,
                f"track {name} repeats the time {evidence.time[first]} of line {table.lines[first]}: "
                "remove one of the two rows",
            )
        own_labels = {key: values[rows] for key, values in labels.items()}
        tracks.append(RecordedTrack(name, _with_vehicle_yaw(evidence[rows]), own_labels, rows))
    return tracks
