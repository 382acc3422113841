"""Labels for a recorded track: the file's own where it has them, derived from the smoothed path where it has not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...prediction.evidence import curb_distance
from ...prediction.parameters import BRAKE, FULL_MODES, STAND, START, TURN, WALK
from ...recordings.tracks.tracks_csv import RecordedTrack

STANDING_SPEED = 0.3  # m/s
WALKING_SPEED = 0.8  # m/s
CRITICAL_DISTANCE = 2.5  # m at closest approach
CURB_ZONE = (-1.3, 0.1)  # m; where a walker who is going to wait brakes and stands
FEWEST_POSITIONS = 5  # of a track to learn from
SHORTEST_TRACK = 0.5  # s
LONGEST_GAP = 0.55  # s across which the truth is interpolated
STATE_SMOOTHING = 0.2  # s, the sigma of the fit for velocity
TURN_SMOOTHING = 0.25  # and for its change
WINDOW_SIGMAS = 4  # to each side; rows beyond have next to no weight
TURNING = 0.35  # m/s² across the direction of travel
LONGEST_CHANGE = 1.2  # s that starting or braking lasts
STARTED = 0.85  # share of the top speed at which a start ends
BRAKING = 0.92  # and at which braking begins
LEAST_TOP_SPEED = 1.0  # m/s that a starter is taken to be heading for
BEFORE_STOP = 1  # s before a halt that are weighted and scored apart
SEEING = 0.7  # summed response of the frontal head classes, from which someone sees the car
_FRONTAL = [0, 1, 7]  # those classes


@dataclass(frozen=True)
class LabelledTrack:
    track: RecordedTrack
    truth: np.ndarray  # the true position where given, else the measured one
    state: np.ndarray  # smoothed x, y, vx, vy
    mode: np.ndarray
    sees: np.ndarray  # these three are NaN where unknown
    critical: np.ndarray
    at_curb: np.ndarray
    halts: np.ndarray  # times at which a walker comes to rest

    @property
    def time(self) -> np.ndarray:
        return self.track.evidence.time

    def truth_ahead(self, horizon: float) -> np.ndarray:
        return truth_ahead(self.time, self.truth, horizon)

    @property
    def before_stop(self) -> np.ndarray:
        until = self.halts - self.time[:, None]
        return ((until >= 0) & (until <= BEFORE_STOP)).any(1)


def truth_ahead(times: np.ndarray, truth: np.ndarray, horizon: float) -> np.ndarray:
    """NaN past the track's end, and inside gaps of the truth."""
    known = np.isfinite(truth).all(1)
    time, wanted = times[known], times + horizon
    after = np.searchsorted(time, wanted - 1e-9).clip(1, len(time) - 1)
    ahead = np.column_stack([np.interp(wanted, time, axis) for axis in truth[known].T])
    return np.where(
        ((wanted <= time[-1] + 1e-9) & (time[after] - time[after - 1] < LONGEST_GAP))[:, None], ahead, np.nan
    )


def smooth(time: np.ndarray, position: np.ndarray, width: float) -> np.ndarray:
    """Position and velocity by local straight-line fits, which look both ways in time."""
    known = np.flatnonzero(np.isfinite(position).all(1))
    reach = int(WINDOW_SIGMAS * width / np.median(np.diff(time))) + 2
    window = np.searchsorted(time[known], time)[:, None] + np.arange(-reach, reach + 1)
    near = known[window.clip(0, len(known) - 1)]
    lag = time[near] - time[:, None]
    weight = (np.exp(-0.5 * (lag / width) ** 2) + 1e-9) * ((window >= 0) & (window < len(known)))
    weight /= weight.sum(1, keepdims=True)
    mean_lag, centre = (weight * lag).sum(1, keepdims=True), np.einsum("nk,nkd->nd", weight, position[near])
    lag = lag - mean_lag
    velocity = np.einsum("nk,nkd->nd", weight * lag, position[near] - centre[:, None]) / (
        (weight * lag**2).sum(1, keepdims=True) + 1e-12
    )
    return np.hstack([centre - velocity * mean_lag, velocity])


def _modes(time: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    speed = np.linalg.norm(state[:, 2:], axis=1)
    change = smooth(time, state[:, 2:], TURN_SMOOTHING)[:, 2:]
    turning = abs(state[:, 2] * change[:, 1] - state[:, 3] * change[:, 0]) / speed.clip(STANDING_SPEED) > TURNING
    mode = np.where(speed < STANDING_SPEED, STAND, np.where(turning, TURN, WALK))
    halts = []
    edges = np.flatnonzero(np.diff(speed < STANDING_SPEED, prepend=True, append=True)).reshape(-1, 2)
    for begin, end in edges:
        moving = np.arange(begin, end)
        if speed[moving].max() < WALKING_SPEED and end < len(time) and begin > 0:
            mode[moving] = STAND  # a shuffle on the spot
            continue
        if begin > 0:
            early = moving[time[moving] < time[begin] + LONGEST_CHANGE]
            mode[early[np.maximum.accumulate(speed[early]) < STARTED * max(speed[moving].max(), LEAST_TOP_SPEED)]] = (
                START
            )
        if end < len(time):
            late = moving[time[moving] > time[end] - LONGEST_CHANGE][::-1]
            mode[late[np.maximum.accumulate(speed[late]) < BRAKING * speed[moving].max()]] = BRAKE
            if speed[moving].max() >= WALKING_SPEED:
                halts.append(time[end])
    return mode, np.array(halts)


def _prefer(given: np.ndarray, derived: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(given), derived, given)


def label_track(track: RecordedTrack) -> LabelledTrack | None:
    """None for a track too short to learn from."""
    evidence, time = track.evidence, track.evidence.time
    truth = _prefer(np.column_stack([track.label("true_x"), track.label("true_y")]), evidence.position)
    if evidence.measured.sum() < FEWEST_POSITIONS or time[-1] - time[0] < SHORTEST_TRACK:
        return None
    state = smooth(time, truth, STATE_SMOOTHING)
    mode, halts = _modes(time, state)
    for row, name in enumerate(track.labels.get("mode", ())):
        if name and name.lower() not in FULL_MODES:
            raise InputError(
                f"track {track.name} has the mode '{name}': use one of {', '.join(FULL_MODES)}, or leave it empty"
            )
        mode[row] = FULL_MODES.index(name.lower()) if name else mode[row]
    if np.isfinite(event := track.label("tte_frames")).any():
        halts = time[[np.nanargmin(abs(event))]] if "stop" in track.kind else np.zeros(0)

    miss = evidence.car_path.closest_approach(state)[0]
    critical = np.where(np.isnan(miss), np.nan, miss < CRITICAL_DISTANCE)
    distance = curb_distance(state[:, :2], evidence.curb)
    at_curb = np.where(np.isnan(distance), np.nan, (distance > CURB_ZONE[0]) & (distance < CURB_ZONE[1]))
    sees = np.where(np.isnan(evidence.head[:, 0]), np.nan, evidence.head[:, _FRONTAL].sum(1) > SEEING)
    given = (
        _prefer(track.label(name), derived)
        for name, derived in (("sees_vehicle", sees), ("critical", critical), ("at_curb", at_curb))
    )
    sees, critical, at_curb = given
    return LabelledTrack(track, truth, state, mode, sees, critical, at_curb, halts)


def label_tracks(tracks: list[RecordedTrack]) -> list[LabelledTrack]:
    labelled = [each for each in map(label_track, tracks) if each]
    if not labelled:
        raise InputError("no track has five positions over half a second: give longer tracks")
    return labelled


def is_lateral(tracks: Sequence[LabelledTrack]) -> bool:
    """True for a set that records only the position across the road."""
    return all(np.nanmax(each.truth[:, 0]) == np.nanmin(each.truth[:, 0]) for each in tracks)
