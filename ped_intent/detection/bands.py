"""Where people can be: the ground plane ties their size in pixels to rows, and the car's path picks out columns."""

from __future__ import annotations

import numpy as np

from ..core.geometry import ADULT, Scene
from .course import course_of

STATURES = np.array([1.1, 2.1])  # m; shorter children still show their upper body in the band
NEAREST = 4.0  # m; the head of someone nearer may be above the band
MARGIN = 0.016  # rad, for an error in the plane's pitch
SEEN_MARGIN = 0.025  # rad more for one camera's own horizon
TRUSTED_FROM = 8.0  # m from which it bounds the search
FAR_TIME = 4.0  # s that the far pass looks ahead
FAR_ASIDE = 6.0  # m beside the path, which a runner covers in half that
FOLLOWED_MARGIN = 0.4  # of a band's tallest person: room for a frame's motion, and for the net to see around a box
GRADE_CHANGE = 0.08  # the slope at which the road may leave the fitted plane
LEVEL_REACH = 10.0  # m from which it may
LEAST_SIDE = 32  # px of a searched region: the net's grid
_SIZE_STEPS = np.linspace(0, 1, 5)


def grade_allowance(depths: np.ndarray) -> np.ndarray:
    """How far above or below the fitted plane the road may lie at these depths."""
    return GRADE_CHANGE * (depths - LEVEL_REACH).clip(0)


def _horizon_span(scene: Scene) -> tuple[float, float]:
    """The horizon's middle row, and how far it may lie above or below that elsewhere, for roll and the lens."""
    camera, ground = scene.camera, scene.ground
    if ground.source == "stereo":
        return ground.horizon(camera), abs(ground.roll) * camera.width / 2
    side = float(camera.rays([0, camera.cy])[0])
    rows = camera.project(np.array([[1, side, 0], [1, 0, 0], [1, -side, 0]]) @ ground.axes)[:, 1]
    return float(rows.max() + rows.min()) / 2, float(np.ptp(rows)) / 2 + SEEN_MARGIN * camera.fy


def rows_for(scene: Scene, shortest: float, tallest: float) -> slice:
    """The rows that people of these pixel heights can cover."""
    camera, ground = scene.camera, scene.ground
    # A mount's pitch is too often wrong to cut the image by; and one camera's own is trusted only with far people.
    if ground.source != "stereo" and not (ground.source == "images" and tallest <= camera.fy * ADULT / TRUSTED_FROM):
        return slice(0, camera.height)
    horizon, spread = _horizon_span(scene)
    heights = np.array([[shortest], [min(tallest, max(camera.fy * STATURES[1] / NEAREST, shortest))]])
    feet = horizon + heights * ground.height / STATURES
    margin = MARGIN * camera.fy + spread
    highest, lowest = (feet - heights).min() - margin, feet.max() + margin
    # Adults on a hill or in a dip. Allowing for a child there too would make the band much taller.
    adults = shortest * (heights[1, 0] / shortest) ** _SIZE_STEPS
    level = horizon + adults * ground.height / ADULT
    slope = grade_allowance(camera.fy * ADULT / adults) * adults / ADULT + spread / 2
    top = int(np.clip(min(highest, (level - slope - adults).min()), 0, camera.height - LEAST_SIDE))
    return slice(top, int(np.clip(max(lowest, (level + slope).max()), top + LEAST_SIDE, camera.height)))


def columns_along(scene: Scene, distances: np.ndarray, aside: float = FAR_ASIDE) -> slice | None:
    """The columns up to `aside` metres from the car's path at these distances. None if the camera looks another way."""
    camera, (course, curvature) = scene.camera, course_of(scene.ego)
    # Drivers come out of a turn as often as they hold it.
    bearings = course + np.outer([0, 0.5], curvature * distances)
    bearings = np.append(bearings - aside / distances, bearings + aside / distances)
    rays = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings]) @ scene.ground.axes
    columns = camera.project(rays)[:, 0].clip(0, camera.width).astype(int)
    return slice(columns.min(), columns.max()) if np.cos(course) > 0 and np.ptp(columns) >= LEAST_SIDE else None


def columns_ahead(scene: Scene, nearest: float, farthest: float) -> slice | None:
    """The columns of the road that the car will reach within FAR_TIME, between these distances. None if it will not."""
    reach = np.hypot(scene.ego.vx, scene.ego.vy) * FAR_TIME
    if reach < nearest or scene.ground.source not in ("stereo", "images"):
        return None
    return columns_along(scene, np.array([nearest, min(farthest, reach)]))


def needed_columns(scene: Scene, shortest: float, tallest: float, followed: np.ndarray) -> slice:
    """For people of these pixel heights: the car's path, and everyone who is followed already."""
    camera = scene.camera
    distances = np.array([camera.fy * ADULT / tallest, camera.fy * ADULT / shortest])
    if not (scene.ego.measured and (path := columns_along(scene, distances))):
        return slice(0, camera.width)
    heights = followed[:, 3] - followed[:, 1]
    left, _, right, _ = followed[heights < tallest].T
    margin = FOLLOWED_MARGIN * tallest
    first, last = (left - margin).min(initial=path.start), (right + margin).max(initial=path.stop)
    return slice(max(int(first), 0), min(int(last), camera.width))
