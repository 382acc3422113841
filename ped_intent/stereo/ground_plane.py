"""The camera's height, pitch and roll from the road's disparity, which is a plane over the image.

A plane is held as n / height, where n points down in the optical frame: on the road, plane · ray = 1 / depth.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..core.geometry import Camera, Ground

LOWEST = 0.25  # m: a small robot's camera
HIGHEST = 4.5  # m: a lorry's
MAX_TILT = 0.5  # rad from level, beyond which it is not the road
MAX_ROLL_SINE = 0.25  # about 14°, likewise
MAX_HEIGHT_CHANGE = 0.25  # share of the last height; a plane farther off is a roof or a bonnet
LANE = 2.0  # m to each side, where the road most likely is
REACH = 25.0  # m ahead
SAMPLE_COLUMNS = 110  # across the image; rows are taken twice as densely, since they tell the pitch

HYPOTHESES = 80  # with 40% of the points on the road, 99% of frames draw a clean triple
VOTERS = 500  # at most this many points choose among them
ON_ROAD = 0.05  # m from the plane; less than a curb, so that the pavement is left out
UNDER_ROAD = 0.2  # m; things stand on the road, but nothing lies under it
UNDER_ROAD_COST = 0.5  # votes that such a point takes away
TOLERANCES = (0.1, 0.07, ON_ROAD)  # m; the refinement's weights narrow in these steps

MIN_POINTS = 60  # on the road; fewer could lie on a plane by chance
MIN_SHARE = 0.12  # of all points, likewise
MIN_SPREAD = 0.07  # of inverse depth, against its mean: a wall cuts any plane along a line, but a road spreads
_SINGULAR = 1e-6  # a determinant below which three rays fix no plane
_DAMPING = 1e-6  # holds the plane where no point has any weight


def _as_ground(plane: np.ndarray) -> Ground:
    height = 1 / np.linalg.norm(plane)
    right, down, forward = plane * height
    return Ground(float(height), float(np.arcsin(forward)), float(np.arctan2(right, down)), "stereo")


@lru_cache(4)
def _samples(camera: Camera) -> tuple[tuple[slice, slice], np.ndarray]:
    """The pixels looked at, and their rays."""
    step = max(camera.width // SAMPLE_COLUMNS, 2)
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
    planes = _hypotheses(rays, inverse_depth, previous, rng)
    if not len(planes):
        return None
    plane, on_road = _refined(_most_voted(planes, rays, inverse_depth), rays, inverse_depth)
    ground, road = _as_ground(plane), inverse_depth[on_road]
    enough = len(road) >= max(MIN_POINTS, MIN_SHARE * len(rays)) and road.std() > MIN_SPREAD * road.mean()
    return ground if enough and LOWEST < ground.height < HIGHEST and abs(ground.pitch) < MAX_TILT else None


def _hypotheses(rays: np.ndarray, inverse_depth: np.ndarray, previous: Ground, rng: np.random.Generator) -> np.ndarray:
    """The previous plane and those through random triples, as far as they could be the road."""
    triples = rng.integers(len(rays), size=(HYPOTHESES, 3))
    triples = triples[abs(np.linalg.det(rays[triples])) > _SINGULAR]
    drawn = np.linalg.solve(rays[triples], inverse_depth[triples, None])[..., 0]
    planes = np.vstack([drawn, -previous.axes[2] / previous.height])
    heights = 1 / np.linalg.norm(planes, axis=1)
    right, down, _ = planes.T * heights
    possible = (heights > LOWEST) & (heights < HIGHEST) & (down > np.cos(MAX_TILT)) & (abs(right) < MAX_ROLL_SINE)
    if previous.known:
        possible &= abs(heights / previous.height - 1) < MAX_HEIGHT_CHANGE
    return planes[possible]


def _most_voted(planes: np.ndarray, rays: np.ndarray, inverse_depth: np.ndarray) -> np.ndarray:
    voters, heights = slice(None, None, len(rays) // VOTERS + 1), 1 / np.linalg.norm(planes, axis=1)
    above = (1 - planes @ (rays[voters].T / inverse_depth[voters])) * heights[:, None]
    votes = (abs(above) < ON_ROAD).sum(1) - UNDER_ROAD_COST * (above < -UNDER_ROAD).sum(1)
    return planes[votes.argmax()]


def _refined(plane: np.ndarray, rays: np.ndarray, inverse_depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares with Tukey's weights. Also gives which points lie on the road."""
    columns = np.ascontiguousarray(rays.T)
    for tolerance in TOLERANCES:
        above = (1 - plane @ columns / inverse_depth) / np.linalg.norm(plane)
        weighted = columns * np.maximum(1 - (above / tolerance) ** 2, 0) ** 2
        plane = np.linalg.solve(weighted @ rays + _DAMPING * np.eye(3), weighted @ inverse_depth + _DAMPING * plane)
    return plane, abs(above) < ON_ROAD
