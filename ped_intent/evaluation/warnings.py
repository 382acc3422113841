"""From pixels to warning, in simulation: how long before an impact the warning stands, and how long for nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..core.geometry import Ego
from ..core.types import FrameResult
from ..pipeline import Pipeline
from ..risk.conflict import touches
from ..risk.warning import SETTLING
from ..simulation.drive import Drive
from ..vehicle.braking import LEAST_HORIZON
from ..vehicle.car_path import CarPath

METHODS = ("ours", "constant velocity")
_AHEAD = np.arange(0, LEAST_HORIZON + 1e-9, 0.05)


@dataclass(frozen=True)
class Outcome:
    impact: float | None  # when the car's body would touch the walker
    lead: dict[str, float]  # s before it from which the warning stands without a break; 0 if it does not at the end
    duration: dict[str, float]  # seconds for which it warned
    curb_errors: np.ndarray  # m, of the curb points up to 20 m ahead


def unbroken_lead(times: np.ndarray, warned: np.ndarray, impact: float) -> float:
    """From the start of the warning that lasts until the impact, or until the last frame before it."""
    times, warned = times[times <= impact], warned[times <= impact]
    standing = np.logical_and.accumulate(warned[::-1])[::-1]
    return float(impact - times[standing][0]) if standing.any() else 0.0


def _touches(ego: Ego, ahead: np.ndarray, places: np.ndarray, config: Config) -> np.ndarray:
    return touches(CarPath.of(ego, config), ahead, places[None], config.vehicle)[0]


def _flags(result: FrameResult, config: Config) -> tuple[bool, bool]:
    scene = result.view.scene
    plain = any(
        _touches(scene.ego, _AHEAD, track.position + _AHEAD[:, None] * track.velocity, config).any()
        for track in result.tracks
        if scene.seconds_since(track.born_ns) >= SETTLING
    )
    return any(risk.warning for risk in result.risks), plain


def _impact(drive: Drive, config: Config) -> float | None:
    ahead = np.arange(0, 3, 0.01)  # a drive ends before its impact
    places = drive.walkers[0].position(drive.duration + ahead)
    touching = _touches(drive.ego(drive.duration), ahead, places, config)
    return drive.duration + float(ahead[touching.argmax()]) if touching.any() else None


def watch(drive: Drive, config: Config) -> Outcome:
    """The drive has one walker."""
    pipeline, street, flags, errors = Pipeline(config), drive.street, [], [np.zeros(0)]
    for index in range(drive.count):
        result = pipeline.step(drive.frame(index))
        flags.append(_flags(result, config))
        for curb in result.curbs:
            ahead, aside = result.view.scene.ego.to_level(curb.points)[:, 0], street.coordinates(*curb.points.T)[1]
            errors.append(
                abs(aside - (street.left_curb if curb.side > 0 else street.right_curb))[abs(ahead - 10) <= 10]
            )
    warned, impact = dict(zip(METHODS, np.array(flags).T, strict=True)), _impact(drive, config)
    times = np.arange(drive.count) / drive.rate
    return Outcome(
        impact,
        {method: unbroken_lead(times, each, impact) if impact else 0.0 for method, each in warned.items()},
        {method: float(each.sum() / drive.rate) for method, each in warned.items()},
        np.concatenate(errors),
    )


def summarise(outcomes: list[Outcome]) -> dict[str, str]:
    hits, misses = [each for each in outcomes if each.impact], [each for each in outcomes if not each.impact]
    row = {"impacts": f"{len(hits)} of {len(outcomes)}"}
    for method in METHODS:
        leads, needless = [each.lead[method] for each in hits], [each.duration[method] for each in misses]
        row[f"{method}: unbroken lead (s)"] = f"{np.mean(leads):.2f}" if leads else "-"
        row[f"{method}: needless warning (s)"] = f"{np.mean(needless):.2f}" if needless else "-"
    return row
