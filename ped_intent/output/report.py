"""report.html: one offline file, written as the frames go by."""

from __future__ import annotations

import base64
import html
import json
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..core.config import Config
from ..core.types import FrameResult, Orientation, Prediction, Track
from ..messages.style import invalid_notice, label, risk_colour
from ..vehicle.car_path import CarPath
from ..vehicle.corridor import Corridor
from .moments import describe
from .wording import outcome

PAGE = Path(__file__).with_name("page")
MOST_PICTURES = 1200  # a longer drive is thinned to about these, so that the page stays light
MOST_SAMPLES = 6000  # likewise


def page_head(title: str) -> str:
    meta = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    style = (PAGE / "style.css").read_text()
    return f'<!doctype html>\n<html lang="en">{meta}<title>{html.escape(title)}</title>\n<style>{style}</style>\n'


def _data(kind: str, value: Any) -> str:
    text = json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" class="{kind}">{text}</script>\n'


class Report:
    def __init__(self, path: Path, title: str, frames: int, config: Config) -> None:
        self._config, self._count = config, 0
        self._sample_every = frames // MOST_SAMPLES + 1
        self._picture_every = self._sample_every * (frames // self._sample_every // MOST_PICTURES + 1)
        self._picture_width = 960 if frames < MOST_PICTURES / 2 else 640
        self._file = path.open("w", encoding="utf-8", errors="replace")
        self._file.write(page_head(f"ped_intent: {title}") + (PAGE / "report.html").read_text())

    def write(self, number: int, time: float, result: FrameResult, overlay: np.ndarray) -> None:
        if self._count % self._picture_every == 0:
            scale = min(self._picture_width / overlay.shape[1], 1)
            picture = cv2.imencode(
                ".jpg",
                cv2.resize(overlay, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA),
                [cv2.IMWRITE_JPEG_QUALITY, 60],
            )[1]
            self._file.write(_data("picture", base64.b64encode(picture.tobytes()).decode()))
        if self._count % self._sample_every == 0:
            self._file.write(
                _data(
                    "sample",
                    {
                        "frame": number,
                        "time": round(time, 3),
                        "picture": self._count // self._picture_every,
                        **self._from_above(result),
                    },
                )
            )
        self._count += 1

    def _from_above(self, result: FrameResult) -> dict[str, Any]:
        scene, ego = result.view.scene, result.view.scene.ego

        def level(points: np.ndarray) -> Any:
            return ego.to_level(points).round(2).tolist()

        def person(track: Track, orientation: Orientation | None, predicted: Prediction) -> dict[str, Any]:
            risk = result.risk_of(track)
            cues = (
                *((float(risk.warning), risk.p_conflict) if risk else (None, None)),
                predicted.p_enter_corridor,
                predicted.p_stop_before_curb,
                predicted.p_standing,
                predicted.p_sees_vehicle if predicted.used_head else None,
                predicted.p_has_seen_vehicle,
                predicted.p_critical,
                predicted.p_at_curb if predicted.used_curb else None,
            )
            return {
                "id": track.id,
                "kind": track.kind,
                "label": label(track, predicted, risk),
                "colour": "#" + bytes(round(255 * each) for each in risk_colour(risk, scene.valid)).hex(),
                "path": level(np.vstack([track.position, predicted.mean[::-4][::-1]])),
                "spread": (ego.axes.T @ predicted.covariance[-1] @ ego.axes)[[0, 0, 1], [0, 1, 1]].round(3).tolist(),
                "yaws": orientation
                and [round(orientation.body_yaw - ego.yaw, 2), round(orientation.head_yaw - ego.yaw, 2)],
                "cues": [None if value is None else round(value, 2) for value in cues],
            }

        return {
            "people": [person(*each) for each in result.pedestrians()],
            "curbs": [level(curb.points[::3]) for curb in result.curbs],
            "corridor": level(Corridor.of(ego, self._config).edges()[:, [0, 3, 6, 9, 12, 15, 19]]),
            "car": level(CarPath.of(ego, self._config).outline(self._config.vehicle)),
            "invalid": invalid_notice(scene),
            "faults": [fault.label for fault in scene.faults],
            "range": round(scene.range),
        }

    def close(self, summary: dict[str, Any]) -> None:
        summary = summary | {"moments": [moment | {"text": describe(moment)} for moment in summary["moments"]]}
        summary["outcome"] = outcome(summary)
        script = f"<script>{(PAGE / 'report.js').read_text()}</script>\n"
        with self._file:
            self._file.write(_data("summary", summary) + script + "</html>\n")
