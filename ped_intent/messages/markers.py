"""A frame's results as a MarkerArray."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.config import Config
from ..core.types import FrameResult
from ..risk.car_path import CarPath
from ..risk.corridor import Corridor
from . import style
from .message_fields import Fields, header, pose, time_fields, xyz

FOLLOW_FRAME = "ped_intent_view"  # the level frame; as RViz's fixed frame it needs no TF
ARROW, CYLINDER, LINE_STRIP, TEXT, DELETE_ALL = 0, 3, 4, 9, 3
LIFETIME = 0.5  # s, so that a stalled graph does not leave an old picture standing


def marker_frame(config: Config, odom_frame: str) -> str:
    return odom_frame if config.runtime.marker_frame == "odom" else FOLLOW_FRAME


def marker_array(result: FrameResult, config: Config, odom_frame: str) -> Fields:
    """Begins by deleting all earlier markers, so those of lost tracks vanish."""
    scene, frame = result.view.scene, marker_frame(config, odom_frame)
    head = header(scene.stamp_ns, frame)
    markers: list[Fields] = [{"header": head, "action": DELETE_ALL, "pose": pose([0, 0])}]

    def placed(points: np.ndarray, height: float) -> list[list[float]]:
        return [
            [*point, height]
            for point in np.atleast_2d(scene.ego.to_level(points) if frame == FOLLOW_FRAME else points).tolist()
        ]

    def add(
        group: str,
        number: int,
        kind: int,
        scale: Sequence[float],
        rgb: Sequence[float],
        alpha: float = 1.0,
        **rest: object,
    ) -> None:
        colour = dict(zip("rgba", (*rgb, alpha), strict=True))
        markers.append(
            {
                "header": head,
                "ns": group,
                "id": number,
                "type": kind,
                "pose": pose([0, 0]),
                "scale": xyz(scale),
                "color": colour,
                "lifetime": time_fields(int(LIFETIME * 1e9)),
                **rest,
            }
        )

    def strip(group: str, number: int, points: np.ndarray, width: float, rgb: Sequence[float]) -> None:
        add(group, number, LINE_STRIP, [width, 0, 0], rgb, points=[xyz(point) for point in placed(points, 0.05)])

    for number, edge in enumerate(Corridor.of(scene.ego, config).edges()):
        strip("corridor", number, edge, 0.05, style.CORRIDOR)
    strip("car", 0, CarPath.of(scene.ego, config).outline(config.vehicle), 0.08, style.CORRIDOR)
    for number, curb in enumerate(result.curbs):
        strip("curbs", number, curb.points, 0.12, style.CURB)
    for track, orientation, prediction in result.pedestrians():
        risk = result.risk_of(track)
        colour = style.risk_colour(risk, scene.valid)
        add(
            "people",
            track.id,
            CYLINDER,
            [0.45, 0.45, 1.7],
            colour,
            0.8 if track.measured else 0.35,
            pose=pose(placed(track.position, 0.85)[0]),
        )
        add(
            "labels",
            track.id,
            TEXT,
            [0, 0, 0.4],
            style.BODY,
            pose=pose(placed(track.position, 2.2)[0]),
            text=style.label(track, prediction, risk),
        )
        strip("paths", track.id, np.vstack([track.position, prediction.mean]), 0.08, colour)
        for number, outline in enumerate(style.ellipses(prediction)):
            strip("uncertainty", 2 * track.id + number, outline, 0.03, colour)
        for group, yaw, height, rgb in (
            (("bodies", orientation.body_yaw, 1.0, style.BODY), ("heads", orientation.head_yaw, 1.75, style.HEAD))
            if orientation
            else ()
        ):
            add(
                group,
                track.id,
                ARROW,
                [0.06, 0.16, 0.2],
                rgb,
                points=[xyz(point) for point in placed(style.arrow(track.position, yaw, 0.9), height)],
            )
    if not scene.valid:
        add(
            "status",
            0,
            TEXT,
            [0, 0, 1.0],
            style.ALARM,
            pose=pose(placed(scene.ego.to_odom(np.array([8.0, 0])), 2.0)[0]),
            text=style.invalid_notice(scene),
        )
    return {"markers": markers}
