"""Scores path predictions against where people really went."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.config import PredictionConfig
from ..core.mixture import invert, quadratic
from ..prediction.batch import predict_tracks
from ..prediction.parameters import DbnParameters
from ..prediction.predictor import Predictor
from ..training.predictor.track_labels import LabelledTrack, is_lateral
from .reference_sweep import predict_batched
from .references import Reference

HORIZON = 1.0  # s
SETTLING = 1.0  # s of each track that are not scored


@dataclass(frozen=True)
class PathScores:
    """One entry for each scored row."""

    error: np.ndarray
    log_likelihood: np.ndarray
    covered: np.ndarray  # inside the 90% ellipse of the published mean and covariance
    p_standing: np.ndarray  # filtered, at the time of the row
    before_stop: np.ndarray
    kind: np.ndarray
    time_to_event: np.ndarray

    @staticmethod
    def joined(parts: Sequence[PathScores]) -> PathScores:
        return PathScores(
            *(np.concatenate(columns) for columns in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def summary(self) -> dict[str, float]:
        def mean(values: np.ndarray) -> float:
            return float(values.mean()) if len(values) else np.nan

        return {
            "error (m)": mean(self.error),
            "before a stop (m)": mean(self.error[self.before_stop]),
            "log likelihood": mean(self.log_likelihood),
            "in 90% region": mean(self.covered),
        }


def _time_to_event(each: LabelledTrack) -> np.ndarray:
    frames = each.track.label("tte_frames")
    if np.isfinite(frames).any():
        return frames * np.median(np.diff(each.time))
    return each.time - (each.halts[0] if len(each.halts) else np.nan)


def _scores(tracks: Sequence[LabelledTrack], truth: np.ndarray, columns: np.ndarray) -> PathScores:
    scored = np.concatenate(
        [each.time - each.time[each.track.evidence.measured][0] >= SETTLING - 1e-9 for each in tracks]
    ) & np.isfinite(truth[:, 0])
    before_stop = np.concatenate([each.before_stop for each in tracks])
    kinds = np.concatenate([np.full(len(each.time), each.track.kind or "all") for each in tracks])
    until = np.concatenate([_time_to_event(each) for each in tracks])
    return PathScores(*(column[scored] for column in (*columns.T, before_stop, kinds, until)))


def score_dbn(
    parameters: DbnParameters,
    tracks: Sequence[LabelledTrack],
    variant: str = "sc+hsv+ac",
    lateral: bool = False,
    corrected: bool = True,
) -> PathScores:
    predictor = Predictor(PredictionConfig(variant=variant, horizon=HORIZON, learned_correction=corrected), parameters)
    truth = np.vstack([each.truth_ahead(HORIZON) for each in tracks])
    lateral = lateral or parameters.lateral or is_lateral(tracks)
    columns = np.full((len(truth), 4), np.nan)
    for rows, _, predicted in predict_tracks(predictor, [each.track.evidence for each in tracks]):
        future = predicted.future[:, -1]
        mean, covariance = future.moments()
        offset = np.nan_to_num(truth[rows] - mean)
        covered = (
            offset[:, 1] ** 2 < 2.706 * covariance[:, 1, 1]
            if lateral
            else quadratic(offset, invert(covariance)[0]) < 4.605
        )
        error = abs(offset[:, 1]) if lateral else np.linalg.norm(offset, axis=1)
        standing = predicted.belief.modes @ np.isin(predictor.parameters.modes, "stand")
        columns[rows] = np.column_stack([error, future.log_density(mean + offset, lateral), covered, standing])
    return _scores(tracks, truth, columns)


def _score_positions(expected: np.ndarray, tracks: Sequence[LabelledTrack]) -> PathScores:
    truth = np.vstack([each.truth_ahead(HORIZON) for each in tracks])
    columns = np.full((len(truth), 4), np.nan)
    columns[:, 0] = np.linalg.norm(expected - truth, axis=1)
    return _scores(tracks, truth, columns)


def score_reference(reference: Reference, tracks: Sequence[LabelledTrack]) -> PathScores:
    return _score_positions(reference.predict([each.track.evidence for each in tracks], HORIZON), tracks)


def tune_reference(grid: Sequence[Reference], tracks: Sequence[LabelledTrack]) -> Reference:
    evidence = [each.track.evidence for each in tracks]
    return min(
        grid, key=lambda reference: _score_positions(predict_batched(reference, evidence, HORIZON), tracks).error.mean()
    )


def fold_numbers(tracks: Sequence[LabelledTrack], folds: int) -> np.ndarray:
    """People of one `recording`, or with one vehicle's path, stay in one fold. 0 folds is leave-one-out."""

    def group(each: LabelledTrack) -> str:
        if "recording" in each.track.labels:
            return str(each.track.labels["recording"][0])
        vehicle = each.track.evidence.vehicle[0]
        shared = np.isfinite(vehicle).all()
        # Sorting by kind first deals each kind evenly over the folds.
        return f"{each.track.kind} {zlib.crc32(vehicle.tobytes() if shared else each.track.name.encode())}"

    rank = np.unique([group(each) for each in tracks], return_inverse=True)[1]
    return rank % folds if folds else rank
