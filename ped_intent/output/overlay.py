"""Draws a frame's results on its image."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..compute.patches import as_colour
from ..core.config import Config
from ..core.types import FrameResult, Track
from ..messages import style
from ..vehicle.corridor import Corridor

LABEL_SCALE = 1 / 1300  # of OpenCV's font per pixel of width: legible at 700 px on a screen
BANNER_SCALE = 1 / 750  # likewise
SMALLEST_LABEL = 0.42  # the font breaks up below this


def _bgr(rgb: Sequence[float]) -> tuple[float, ...]:
    return tuple(255 * each for each in rgb[::-1])


def _text(image: np.ndarray, text: str, corner: Sequence[float], rgb: Sequence[float]) -> None:
    size = max(image.shape[1] * LABEL_SCALE, SMALLEST_LABEL)
    thickness = max(round(2.5 * size), 1)
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, thickness)
    x, y = int(np.clip(corner[0], 0, max(image.shape[1] - width, 0))), int(np.clip(corner[1], height + 3, len(image)))
    cv2.rectangle(image, (x, y - height - 3), (x + width + 2, y + 3), _bgr(rgb), -1)
    cv2.putText(image, text, (x + 1, y), cv2.FONT_HERSHEY_SIMPLEX, size, (0, 0, 0), thickness, cv2.LINE_AA)


def _banner(image: np.ndarray, text: str, rgb: Sequence[float]) -> None:
    """A frame around the whole picture, with a caption that is legible in a thumbnail."""
    height, width = image.shape[:2]
    size, thickness = width * BANNER_SCALE, max(width // 350, 1)
    (length, tall), _ = cv2.getTextSize(text.strip(), cv2.FONT_HERSHEY_SIMPLEX, size, thickness)
    cv2.rectangle(image, (0, 0), (width - 1, height - 1), _bgr(rgb), 6 * thickness)
    cv2.rectangle(image, (0, 0), (length + tall, 2 * tall), _bgr(rgb), -1)
    corner = tall // 2, 3 * tall // 2
    cv2.putText(image, text.strip(), corner, cv2.FONT_HERSHEY_SIMPLEX, size, (0, 0, 0), thickness, cv2.LINE_AA)


def _danger(result: FrameResult, track: Track) -> tuple[bool, float]:
    risk = result.risk_of(track)
    return (risk.warning, risk.p_conflict) if risk else (False, 0.0)


def draw_silence(shape: tuple[int, int], words: str, why: str) -> np.ndarray:
    """In place of the camera's picture: an old one would show a road that is no longer there."""
    image = np.zeros((*shape, 3), np.uint8)
    _banner(image, words, style.UNKNOWN)
    for share, line in ((0.45, why), (0.6, "The road may not be clear")):
        _text(image, line, (0.05 * shape[1], share * shape[0]), style.UNKNOWN)
    return image


def draw_overlay(result: FrameResult, config: Config, caveat: str = "") -> np.ndarray:
    """A caveat says why the result is to be distrusted."""
    scene, image = result.view.scene, as_colour(result.view.left).copy()

    def line(
        points: np.ndarray, elevation: float | np.ndarray, rgb: Sequence[float], thickness: int, tip: bool = False
    ) -> None:
        optical = scene.to_optical(points, elevation)
        pixels = scene.camera.project(optical[optical[:, 2] > 0.5]).clip(-1e4, 1e4).round().astype(np.int32)
        if tip and len(pixels) == 2:
            cv2.arrowedLine(
                image, pixels[0].tolist(), pixels[1].tolist(), _bgr(rgb), thickness, cv2.LINE_AA, tipLength=0.3
            )
        elif len(pixels) > 1:
            cv2.polylines(image, [pixels], False, _bgr(rgb), thickness, cv2.LINE_AA)

    for edge in Corridor.of(scene.ego, config).edges() if scene.ground.known else ():
        line(edge, 0, style.CORRIDOR, 1)
    for curb in result.curbs:
        line(curb.points, curb.elevation, style.CURB, 2)
    # The most endangered come last, so that in a crowd no other label covers theirs.
    for track, orientation, prediction in sorted(result.pedestrians(), key=lambda each: _danger(result, each[0])):
        risk = result.risk_of(track)
        colour, elevation = (
            style.risk_colour(risk, scene.valid and not caveat),
            float(scene.ground.to_level(track.camera_xyz)[2]),
        )
        if track.hidden and not (risk and risk.warning) and not 0 < track.box[[0, 2]].mean() < scene.camera.width:
            continue  # they have walked out of the picture
        box = track.box.clip(-1e4, 1e4).round().astype(int).tolist()
        cv2.rectangle(image, box[:2], box[2:], _bgr(colour), 2 if track.measured else 1)
        line(np.vstack([track.position, prediction.mean]), elevation, colour, 2)
        for outline in style.ellipses(prediction):
            line(outline, elevation, colour, 1)
        if orientation and not track.hidden:
            stature = (track.box[3] - track.box[1]) * track.camera_xyz[2] / scene.camera.fy
            line(style.arrow(track.position, orientation.body_yaw, 0.9), elevation, style.BODY, 2, tip=True)
            line(
                style.arrow(track.position, orientation.head_yaw, 0.7),
                elevation + 0.93 * stature,
                style.HEAD,
                2,
                tip=True,
            )
        _text(image, style.label(track, prediction, risk), (box[0], box[1] - 8), colour)
    limited = style.CAUTION if scene.faults else style.CORRIDOR
    _text(image, style.state_of(scene).replace("\n", ", "), (0.02 * image.shape[1], 0.95 * len(image)), limited)
    words, colour = style.headline(result, caveat)
    if words:
        _banner(image, words.replace("\n", "  "), colour)
    return image
