"""What the stages hand each other. Positions are metres in `odom`, angles radians, boxes pixels of the left image."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..health.faults import Fault
from .geometry import Camera, Ego, Ground, Scene
from .mixture import PathHypotheses
from .shedding import Shed

BELIEVED_SCORE = 0.44  # from which a box that stays becomes a track; every detector's scores are mapped to fit

ScoredBoxes = tuple[np.ndarray, np.ndarray]  # rows of x1, y1, x2, y2, and their scores


class RawDetections(NamedTuple):
    """What a detector finds."""

    boxes: np.ndarray
    scores: np.ndarray
    riding: np.ndarray  # the chance that each is a cyclist; NaN from a detector that cannot tell

    def only(self, rows: np.ndarray) -> RawDetections:
        return RawDetections(self.boxes[rows], self.scores[rows], self.riding[rows])


class Glance(NamedTuple):
    """What it finds along the car's path and where something moves, between two sweeps of the whole picture."""

    found: RawDetections


NOBODY = RawDetections(np.zeros((0, 4)), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Inspection:
    """What the monitors found in a frame's pictures."""

    fingerprint: int  # of those pictures
    faults: frozenset[Fault]
    has_depth: bool  # the right image or the depth may be used, where there is one
    shows_motion: bool  # the left picture may tell how the car moves
    clarity: float  # share of a clear day's range
    depth_reach: float  # m; infinite unless the rig's own depth is used


@dataclass(frozen=True)
class Frame:
    """Rectified 8-bit images: the left one BGR or grey, the right one grey."""

    stamp_ns: int
    camera: Camera
    left: np.ndarray
    right: np.ndarray | None = None
    disparity: np.ndarray | None = None  # where the rig supplies its own
    ego: Ego = Ego()
    ground: Ground = Ground()  # as the mount gives it
    epoch: int = 0
    bonnet: float = 0.0  # share of the image's height, from below, that was seen to be the car itself
    shed: Shed = Shed.NOTHING  # what this frame has no time for
    inspection: Inspection | None = None  # None leaves it to the stereo stage


@dataclass(frozen=True)
class StereoView:
    scene: Scene
    left: np.ndarray
    right: np.ndarray | None
    disparity: np.ndarray | None  # float32, full size, not positive where unknown
    movers: tuple[tuple[float, float], ...] = ()  # between sweeps, the columns of what moves toward the car's path


@dataclass(frozen=True)
class Detections:
    boxes: np.ndarray
    scores: np.ndarray
    disparities: np.ndarray  # of the upper body; NaN where unknown
    riding: np.ndarray | None = None  # the chance that each is a cyclist; NaN where unknown
    unknown: np.ndarray | None = None  # whether each is a thing that only depth shows

    def is_unknown(self, index: int) -> bool:
        return self.unknown is not None and bool(self.unknown[index])

    def riding_of(self, index: int) -> float:
        return np.nan if self.riding is None else float(self.riding[index])


@dataclass(frozen=True)
class Track:
    id: int
    born_ns: int
    box: np.ndarray
    score: float
    camera_xyz: np.ndarray  # the foot point in the optical frame
    position: np.ndarray
    velocity: np.ndarray
    covariance: np.ndarray  # of x, y, vx, vy
    measured: bool  # false while it coasts
    measurement: np.ndarray  # this frame's unfiltered position, if measured
    measurement_covariance: np.ndarray
    hidden: bool = False  # out of sight and carried on by prediction; `box` is where they should be
    kind: str = "pedestrian"  # or "cyclist", who rides two or three wheels, or "unknown", which only depth shows

    @property
    def key(self) -> tuple[int, int]:
        """Unique even if a restarted tracker hands out the same id again."""
        return self.id, self.born_ns


@dataclass(frozen=True)
class HeadPose:
    pan: float  # a view angle
    tilt: float  # positive upward
    roll: float  # positive clockwise in the image


@dataclass(frozen=True)
class Orientation:
    track_id: int
    measured: bool
    body_yaw: float
    head_yaw: float
    body_view: float
    head_view: float
    body_distribution: np.ndarray  # probabilities over angles.BIN_ANGLES of world yaw
    head_distribution: np.ndarray
    head_responses: np.ndarray  # this frame's eight, class 0 facing the car; all small when no head is seen
    head_box: np.ndarray
    head_pose: HeadPose | None = None


@dataclass(frozen=True)
class Curb:
    points: np.ndarray  # ordered along the car's heading
    elevation: np.ndarray  # of its foot above the ground plane
    sigma: np.ndarray  # across the curb, for each point
    side: int  # +1 left of the road, -1 right
    height: float


@dataclass(frozen=True)
class Prediction:
    """A Gaussian mixture for each future step, one component a motion mode."""

    track_id: int
    modes: tuple[str, ...]
    times: np.ndarray
    weights: np.ndarray  # steps x modes
    means: np.ndarray
    covariances: np.ndarray
    mean: np.ndarray  # steps x 2, of the whole mixture
    covariance: np.ndarray
    p_standing_ahead: np.ndarray
    p_standing: float
    p_sees_vehicle: float
    p_has_seen_vehicle: float
    p_critical: float
    p_at_curb: float
    p_stop_before_curb: float | None  # None without a curb between the person and the road
    p_enter_corridor: float
    time_to_corridor: float | None  # None when entering is unlikely
    anomaly: float
    used_head: bool
    used_curb: bool
    outlook: PathHypotheses | None = field(default=None, repr=False, compare=False)  # for the risk stage; in no message


@dataclass(frozen=True)
class Risk:
    track_id: int
    p_conflict: float  # of being in one place with the car's body at one time, if the car holds its speed and turn
    time_to_conflict: float | None  # None when unlikely
    warning: bool


@dataclass(frozen=True)
class FrameResult:
    view: StereoView
    tracks: tuple[Track, ...]
    orientations: tuple[Orientation, ...]
    curbs: tuple[Curb, ...]
    predictions: tuple[Prediction, ...]
    risks: tuple[Risk, ...] = ()

    def risk_of(self, track: Track) -> Risk | None:
        return next((risk for risk in self.risks if risk.track_id == track.id), None)

    def pedestrians(self) -> list[tuple[Track, Orientation | None, Prediction]]:
        orientations = {each.track_id: each for each in self.orientations}
        predictions = {each.track_id: each for each in self.predictions}
        return [
            (track, orientations.get(track.id), predictions[track.id])
            for track in self.tracks
            if track.id in predictions
        ]
