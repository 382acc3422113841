"""Scores the pipeline on JAAD's clips, from pixels: who is found, who looks, and who steps in front of the car."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from scipy.stats import rankdata

from ..core.boxes import area, clip_boxes, intersection, iou
from ..core.config import Config
from ..core.types import FrameResult, Track
from ..recordings.jaad import Clip
from ..recordings.video import Video
from ..recordings.video.picture import Shot
from ..tracking.association import assign
from ..vehicle.corridor import Corridor

RATE = 10.0  # Hz that every clip is cut to
WIDTH = 1280  # px, likewise
OVERLAP = 0.4
SMALL = 30  # px
LARGE = 60  # px
IN_FRONT = 1.0  # m from the camera's axis
STATURE = 1.7  # m of the labelled box, from which that is judged
LEAD = 0.5  # s before they are there
FLAGGED = 0.5  # the chance of entering the corridor that counts
RESAMPLES = 1000


class CutClip(Video):
    """A clip at the benchmark's rate and width. `sources` has the clip's own number of each frame."""

    def __init__(self, clip: Clip, config: Config) -> None:
        super().__init__(clip.video, config)
        self.sources: list[int] = []
        self.scale = 1.0

    def _shots(self) -> Iterator[Shot]:
        every = max(round(self.rate / RATE), 1)
        for shot in super()._shots():
            if shot.number % every == 0:
                image = shot.picture.image
                self.scale = WIDTH / image.shape[1]
                shot.picture.image = cv2.resize(image, None, fx=self.scale, fy=self.scale, interpolation=cv2.INTER_AREA)
                self.sources.append(shot.number)
                yield replace(shot, number=len(self.sources) - 1)


@dataclass
class Tally:
    """Of one clip. Each list has an entry for every case of its figure."""

    large: list[bool] = field(default_factory=list)
    small: list[bool] = field(default_factory=list)
    partly_hidden: list[bool] = field(default_factory=list)
    false_boxes: list[int] = field(default_factory=list)
    warned: list[bool] = field(default_factory=list)
    looks: list[tuple[float, bool]] = field(default_factory=list)
    crossers: list[bool] = field(default_factory=list)
    others: list[bool] = field(default_factory=list)
    crossers_by_velocity: list[bool] = field(default_factory=list)
    others_by_velocity: list[bool] = field(default_factory=list)


@dataclass(frozen=True)
class _Sighting:
    time: float
    in_front: bool
    flagged: bool
    flagged_by_velocity: bool


def _enters_at_constant_velocity(result: FrameResult, track: Track, config: Config) -> bool:
    corridor, times = Corridor.of(result.view.scene.ego, config), np.linspace(0, config.prediction.horizon, 21)
    along, across = corridor.coordinates((track.position + times[:, None] * track.velocity)[None])
    return bool(((abs(across) < corridor.width / 2) & (along > -corridor.setback) & (along < corridor.length)).any())


def _judge_crossing(tally: Tally, sightings: Sequence[_Sighting], crosses: bool) -> None:
    """A crosser who is in front of the car from the start, or a bystander who gets there, is in neither group."""
    arrival = next((each.time for each in sightings if each.in_front), None)
    if arrival is None and not crosses:
        tally.others.append(not any(each.flagged for each in sightings))
        tally.others_by_velocity.append(not any(each.flagged_by_velocity for each in sightings))
    elif arrival is not None and crosses and (early := [e for e in sightings if e.time < arrival - LEAD + 0.5 / RATE]):
        tally.crossers.append(early[-1].flagged)
        tally.crossers_by_velocity.append(early[-1].flagged_by_velocity)


def tally_clip(clip: Clip, results: Iterable[tuple[int, float, FrameResult]], config: Config) -> Tally:
    """`results` come with the clip's own frame number, and the factor by which its pixels were scaled."""
    tally, sightings = Tally(), defaultdict[str, list[_Sighting]](list)
    for number, scale, result in results:
        scene, people = result.view.scene, result.pedestrians()
        rows = np.flatnonzero((clip.frames == number) & ~clip.groups)
        labels, groups = clip.boxes[rows] * scale, clip.boxes[(clip.frames == number) & clip.groups] * scale
        boxes = clip_boxes(np.reshape([track.box for track, _, _ in people], (-1, 4)), *result.view.left.shape[1::-1])
        hidden, overlap = np.array([track.hidden for track, _, _ in people], bool), iou(labels, boxes)
        matches = assign(np.where(overlap >= OVERLAP, hidden - overlap, np.inf))
        stray = ~hidden & (intersection(boxes, groups).max(1, initial=0) < 0.5 * area(boxes))
        tally.false_boxes.append(int(np.delete(stray, list(matches.values())).sum()))
        tally.warned.append(any(risk.warning for risk in result.risks))
        for index, (row, (left, top, right, bottom)) in enumerate(zip(rows, labels, strict=True)):
            track, _, prediction = people[matches[index]] if index in matches else (None, None, None)
            found, height = bool(track and not track.hidden), bottom - top
            if clip.occlusion[row] == "none" and height >= SMALL:
                (tally.large if height >= LARGE else tally.small).append(found)
            elif clip.occlusion[row] == "part" and height >= LARGE:
                tally.partly_hidden.append(found)
            if found and prediction and clip.look[row]:
                tally.looks.append((prediction.p_sees_vehicle, clip.look[row] == "looking"))
            sightings[clip.people[row]].append(
                _Sighting(
                    scene.stamp_ns / 1e9,
                    abs((left + right) / 2 - scene.camera.cx) * STATURE / height < IN_FRONT,
                    bool(prediction and prediction.p_enter_corridor >= FLAGGED),
                    bool(track and _enters_at_constant_velocity(result, track, config)),
                )
            )
    for person, seen in sightings.items():
        _judge_crossing(tally, seen, bool((clip.crossing[clip.people == person] == 1).any()))
    return tally


def area_under_curve(cases: np.ndarray) -> float:
    """Of rows of a score and its truth. Scores count as frames.jsonl has them, to three places."""
    truth = cases[:, 1] > 0
    if truth.all() or not truth.any():
        return np.nan
    return float((rankdata(cases[:, 0].round(3))[truth].mean() - (truth.sum() + 1) / 2) / (~truth).sum())


def with_interval(tallies: Sequence[Tally], name: str, statistic: Callable[[np.ndarray], float] = np.mean) -> str:
    """The figure over all clips, with its 90% interval from resampling whole clips."""

    def pooled(chosen: Iterable[int]) -> float:
        cases = [case for index in chosen for case in getattr(tallies[index], name)]
        return float(statistic(np.array(cases, float))) if cases else np.nan

    if np.isnan(figure := pooled(range(len(tallies)))):
        return "-"
    draws = np.random.default_rng(0).integers(len(tallies), size=(RESAMPLES, len(tallies)))
    low, high = np.nanpercentile([pooled(draw) for draw in draws], [5, 95])
    return f"{figure:.2f} ({low:.2f} to {high:.2f}), n={sum(len(getattr(each, name)) for each in tallies)}"


def summarise(tallies: Sequence[Tally]) -> dict[str, str]:
    return {
        f"found, {LARGE} px and more": with_interval(tallies, "large"),
        f"found, {SMALL} to {LARGE} px": with_interval(tallies, "small"),
        "found, partly hidden": with_interval(tallies, "partly_hidden"),
        "false boxes a frame": with_interval(tallies, "false_boxes"),
        "look, AUC": with_interval(tallies, "looks", area_under_curve),
        "crossers flagged in time": with_interval(tallies, "crossers"),
        "others never flagged": with_interval(tallies, "others"),
        "constant velocity: crossers": with_interval(tallies, "crossers_by_velocity"),
        "constant velocity: others": with_interval(tallies, "others_by_velocity"),
        "frames with a warning": with_interval(tallies, "warned"),
    }
