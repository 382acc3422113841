"""What the overlay and the markers draw alike."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene
from ..core.types import FrameResult, Prediction, Risk, Track
from ..health.faults import Fault

CURB = (0.2, 0.8, 1.0)  # RGB
CORRIDOR = (0.85, 0.85, 0.85)  # RGB
BODY = (1.0, 1.0, 1.0)  # RGB
HEAD = (1.0, 0.35, 1.0)  # RGB
CALM = (0.2, 0.9, 0.3)
CAUTION = (1.0, 0.75, 0.1)
ALARM = (1.0, 0.1, 0.1)
UNKNOWN = (0.75, 0.6, 1.0)
WORTH_SAYING = 0.3  # a smaller chance is left off a label
_BANNERS = {Fault.MOTION_UNKNOWN: "CAR'S MOTION UNKNOWN", Fault.ANSWER_LATE: "LATE"}
_CIRCLE = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 21)), np.sin(np.linspace(0, 2 * np.pi, 21))])


def risk_colour(risk: Risk | None, valid: bool) -> tuple[float, ...]:
    """Red is for a warning alone. Otherwise green to amber with the chance of a conflict; never green on a guess."""
    if risk and risk.warning:
        return ALARM
    if risk is None or not valid:
        return UNKNOWN
    return tuple(float(np.interp(risk.p_conflict, [0.05, 0.5], ramp)) for ramp in zip(CALM, CAUTION, strict=True))


def invalid_notice(scene: Scene) -> str:
    """Empty for a valid scene."""
    fault = next((fault for fault in scene.faults if fault.disabling), None)
    return _BANNERS.get(fault, fault.name.replace("_", " ")) if fault else ""


def state_of(scene: Scene) -> str:
    """The range, and each limiting fault on a line of its own."""
    limits = (fault.label.replace("_", " ") for fault in scene.faults if not fault.disabling)
    return "\n".join([f"range {scene.range:.0f} m" if scene.range else "no range", *limits])


def headline(result: FrameResult, caveat: str = "") -> tuple[str, tuple[float, ...]]:
    """What must be seen before all else, a line for each matter, and its colour. Empty when all is well."""
    caveats = [text for text in (invalid_notice(result.view.scene), caveat) if text]
    if any(risk.warning for risk in result.risks):
        return "\n".join(["WARNING", *caveats]), ALARM
    return "\n".join(caveats), UNKNOWN


def ellipses(prediction: Prediction) -> list[np.ndarray]:
    """One-sigma outlines halfway through the horizon and at its end."""
    steps = sorted({(len(prediction.times) - 1) // 2, len(prediction.times) - 1})
    return [
        prediction.mean[step] + _CIRCLE @ np.linalg.cholesky(prediction.covariance[step] + 1e-9 * np.eye(2)).T
        for step in steps
    ]


def _what_comes(prediction: Prediction, risk: Risk | None) -> str:
    if risk and risk.warning:
        return "WARNING" if risk.time_to_conflict is None else f"WARNING {risk.time_to_conflict:.1f} s"
    if risk and risk.p_conflict > WORTH_SAYING:
        return f"conflict {risk.p_conflict:.0%}"
    if (prediction.p_stop_before_curb or 0) > WORTH_SAYING:
        return f"stops {prediction.p_stop_before_curb:.0%}"
    return ""


def label(track: Track, prediction: Prediction, risk: Risk | None, separator: str = " ") -> str:
    """Who it is, and after the separator what is expected of them."""
    words = [f"#{track.id}"]
    if track.kind != "pedestrian":
        words.append(track.kind)
    if track.hidden:
        words.append("hidden")
    if prediction.p_has_seen_vehicle > 0.6:
        words.append("seen")
    return separator.join(filter(None, [" ".join(words), _what_comes(prediction, risk)]))


def arrow(start: np.ndarray, yaw: float, length: float) -> np.ndarray:
    return np.array([start, start + length * np.array([np.cos(yaw), np.sin(yaw)])])
