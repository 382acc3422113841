"""What the overlay and the markers draw alike."""

from __future__ import annotations

import numpy as np

from ..core.types import Prediction

CURB, CORRIDOR, BODY, HEAD = (0.2, 0.8, 1.0), (0.85, 0.85, 0.85), (1.0, 1.0, 1.0), (1.0, 0.35, 1.0)  # RGB
_CIRCLE = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 21)), np.sin(np.linspace(0, 2 * np.pi, 21))])


def risk_colour(prediction: Prediction) -> tuple[float, ...]:
    """Green through amber to red with the chance of entering the corridor."""
    return tuple(
        float(np.interp(prediction.p_enter_corridor, [0.1, 0.35, 0.6], ramp))
        for ramp in ([0.2, 1, 1], [0.9, 0.75, 0.15], [0.3, 0.1, 0.1])
    )


def ellipses(prediction: Prediction) -> list[np.ndarray]:
    """One-sigma outlines halfway through the horizon and at its end."""
    steps = sorted({(len(prediction.times) - 1) // 2, len(prediction.times) - 1})
    return [
        prediction.mean[step] + _CIRCLE @ np.linalg.cholesky(prediction.covariance[step] + 1e-9 * np.eye(2)).T
        for step in steps
    ]


def label(prediction: Prediction) -> str:
    words = [f"#{prediction.track_id}", *["seen"] * (prediction.p_has_seen_vehicle > 0.6 and prediction.used_head)]
    if prediction.p_enter_corridor > 0.3:
        words.append(f"enters {prediction.p_enter_corridor:.0%}")
    elif (prediction.p_stop_before_curb or 0) > 0.3:
        words.append(f"stops {prediction.p_stop_before_curb:.0%}")
    return " ".join(words)


def arrow(start: np.ndarray, yaw: float, length: float) -> np.ndarray:
    return np.array([start, start + length * np.array([np.cos(yaw), np.sin(yaw)])])
