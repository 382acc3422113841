"""From pixels to warning, in simulation: how early crossers are flagged, and how often stoppers are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..core.corridor import Corridor
from ..core.types import FrameResult
from ..output.moments import WARNING
from ..pipeline import Pipeline
from ..simulation.drive import Drive

METHODS = ("ours", "constant velocity")
SETTLING = 0.5  # s; a younger track has no velocity to speak of, and warns by neither method


@dataclass(frozen=True)
class Outcome:
    enters: bool
    lead: dict[str, float | None]  # seconds from the first warning to entering the corridor; None if it never warned
    duration: dict[str, float]  # seconds for which it warned
    curb_errors: np.ndarray  # m, of the curb points up to 20 m ahead


def _flags(result: FrameResult, config: Config) -> tuple[bool, bool]:
    scene, ours, plain = result.view.scene, False, False
    corridor = Corridor.of(scene.ego, config.prediction)
    for track, _, prediction in result.pedestrians():
        if scene.seconds_since(track.born_ns) >= SETTLING:
            ahead, aside = scene.ego.to_level(track.position + prediction.times[:, None] * track.velocity).T
            plain |= bool(((abs(aside) < corridor.width / 2) & (ahead > 0) & (ahead < corridor.length)).any())
            ours |= prediction.p_enter_corridor >= WARNING
    return ours, plain


def watch(drive: Drive, config: Config) -> Outcome:
    """The drive has one walker."""
    pipeline, first, errors = Pipeline(config), dict.fromkeys(METHODS, np.inf), [np.zeros(0)]
    duration = dict.fromkeys(METHODS, 0.0)
    for index in range(drive.count):
        result = pipeline.step(drive.frame(index))
        for method, flagged in zip(METHODS, _flags(result, config), strict=True):
            first[method] = min(first[method], index / drive.rate if flagged else np.inf)
            duration[method] += flagged / drive.rate
        for curb in result.curbs:
            ahead = curb.points[:, 0] - result.view.scene.ego.x
            errors.append(
                abs(
                    curb.points[(ahead > 0) & (ahead <= 20), 1]
                    - (drive.street.left_curb if curb.side > 0 else drive.street.right_curb)
                )
            )
    time = np.arange(0, drive.duration + 3, 0.01)
    inside = abs(drive.walkers[0].position(time)[:, 1]) < config.prediction.corridor_width / 2
    entry = float(time[inside.argmax()])
    return Outcome(
        bool(inside.any()),
        {method: None if np.isinf(when) else entry - when for method, when in first.items()},
        duration,
        np.concatenate(errors),
    )


def summarise(outcomes: list[Outcome]) -> dict[str, str]:
    row = {"truth": "crosses" if outcomes[0].enters else "stops"}
    for method in METHODS:
        leads = [lead for outcome in outcomes if (lead := outcome.lead[method]) is not None]
        row[f"{method}: warned"] = f"{len(leads)} of {len(outcomes)}"
        row[f"{method}: lead (s)"] = f"{np.mean(leads):.2f}" if leads and outcomes[0].enters else "-"
        row[f"{method}: warning (s)"] = f"{np.mean([outcome.duration[method] for outcome in outcomes]):.2f}"
    return row
