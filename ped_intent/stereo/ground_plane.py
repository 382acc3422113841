"""The camera's height, pitch and roll from the road's disparity, which is a plane over the image."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..core.geometry import Camera, Ground

HEIGHTS, MAX_TILT = (0.25, 4.5), 0.5  # m, rad: what a mount can be
LANE, REACH = 2.0, 25.0  # m to each side and ahead: where the road most likely is
HYPOTHESES, MIN_POINTS = 80, 60


def _as_ground(plane: np.ndarray) -> Ground:
    """`plane` holds n / height, where n points down: on the road, plane · ray = 1 / depth."""
    height = 1 / np.linalg.norm(plane)
    down = plane * height
    return Ground(float(height), float(np.arcsin(down[2])), float(np.arctan2(down[0], down[1])), "stereo")


@lru_cache(4)
def _samples(camera: Camera) -> tuple[tuple[slice, slice], np.ndarray]:
    """The pixels looked at, and their rays."""
    step = max(camera.width // 110, 2)
    grid = np.s_[camera.height // 4 : camera.height : max(step // 2, 1), 0 : camera.width : step]
    return grid, camera.rays(np.mgrid[grid].reshape(2, -1)[::-1].T)


def fit_ground(disparity: np.ndarray, camera: Camera, previous: Ground, rng: np.random.Generator) -> Ground | None:
    """RANSAC, then reweighted least squares. None when too little road is in view."""
    grid, rays = _samples(camera)
    inverse_depth = disparity[grid].ravel() / (camera.fx * camera.baseline)
    ahead = np.flatnonzero((inverse_depth > 1 / REACH) & (abs(rays[:, 0]) < LANE * inverse_depth))
    rays, inverse_depth = rays.take(ahead, 0), inverse_depth[ahead].astype(float)
    if len(rays) < MIN_POINTS:
        return None

    triples = rng.integers(len(rays), size=(HYPOTHESES, 3))
    triples = triples[abs(np.linalg.det(rays[triples])) > 1e-6]
    planes = np.vstack(
        [np.linalg.solve(rays[triples], inverse_depth[triples, None])[..., 0], -previous.axes[2] / previous.height]
    )
    heights = 1 / np.linalg.norm(planes, axis=1)
    possible = (
        (heights > HEIGHTS[0])
        & (heights < HEIGHTS[1])
        & (planes[:, 1] * heights > np.cos(MAX_TILT))
        & (abs(planes[:, 0]) * heights < 0.25)
    )
    if previous.known:
        possible &= abs(heights / previous.height - 1) < 0.25
    if not possible.any():
        return None
    some = slice(None, None, len(rays) // 500 + 1)
    above = (1 - planes[possible] @ (rays[some].T / inverse_depth[some])) * heights[possible, None]
    # Things stand on the road, but nothing lies under it.
    plane = planes[possible][((abs(above) < 0.05).sum(1) - 0.5 * (above < -0.2).sum(1)).argmax()]
    columns = np.ascontiguousarray(rays.T)
    for tolerance in (0.1, 0.07, 0.05):
        above = (1 - plane @ columns / inverse_depth) / np.linalg.norm(plane)
        weighted = columns * np.maximum(1 - (above / tolerance) ** 2, 0) ** 2
        plane = np.linalg.solve(weighted @ rays + 1e-6 * np.eye(3), weighted @ inverse_depth + 1e-6 * plane)
    on_road = inverse_depth[abs(above) < 0.05]
    ground = _as_ground(plane)
    # A wall cuts any plane along a line; a road spreads in depth.
    spread = len(on_road) >= max(MIN_POINTS, 0.12 * len(rays)) and on_road.std() > 0.07 * on_road.mean()
    return ground if spread and HEIGHTS[0] < ground.height < HEIGHTS[1] and abs(ground.pitch) < MAX_TILT else None
