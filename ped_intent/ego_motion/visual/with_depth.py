"""The camera's step from corners whose depth is known: perspective-n-point, once for each thing that moves rigidly."""

from __future__ import annotations

import cv2
import numpy as np

from ..mount import Mount
from .features import Picture, Step, follow

NEAREST = 2.5  # m; nearer things are the bonnet, the wipers or dirt
FEWEST_POINTS = 12
REPROJECTION = 0.8  # px within which a corner agrees with a motion
STRAGGLER = 2.5  # times the median miss, within which it does so in the end
FINEST = 0.15  # px, the least that this may be
DRAWS = 60  # RANSAC's samples
RIVALS = 3  # rigid motions looked for: the street's, and those of two vehicles
PLAN_CELL = 0.25  # the ground plan is counted in cells of this much bearing (rad) and log depth
SLIP = 0.35  # share of its speed that a car may do sideways
SWAY = 0.6  # m/s besides
LONGEST_LEVER = 3.0  # m from the axle to a camera, which swings out in a turn
FASTEST = 70.0  # m/s
FASTEST_TURN = 2.0  # rad/s
PIXEL_SIGMA = 0.4  # px; above the corners' scatter, since their errors are not independent
DISTANCE_SIGMA = 0.01  # a share of it, for the corners' depths
VAGUEST = 1.5  # m/s; a speed known less well, from far corners alone, is not known
POLISHES = 2  # rounds of dropping stragglers and fitting again
_TURN = 1  # among rvec and tvec: about the optical y axis
_FORWARD = 5  # along z

Transform = tuple[np.ndarray, np.ndarray]  # OpenCV's rvec and tvec: earlier camera to later camera


def has_depth(picture: Picture) -> bool:
    return int((picture.depths > NEAREST).sum()) >= 2 * FEWEST_POINTS


def step_with_depth(earlier: Picture, later: Picture, mount: Mount, expected: Step | None) -> Step | None:
    """`expected` only tells the tracker where to look."""
    usable, seconds = earlier.depths > NEAREST, (later.stamp_ns - earlier.stamp_ns) * 1e-9
    corners, guess = earlier.corners[usable], None
    points = earlier.camera.rays(corners) * earlier.depths[usable, None]
    if expected:
        ahead = (points - expected.translation) @ cv2.Rodrigues(expected.rotation)[0]
        guess = later.camera.project(ahead).clip(0, (later.camera.width, later.camera.height))
    pixels, found = follow(earlier.image, later.image, corners, guess)
    points, pixels = points[found], pixels[found].astype(float)

    rivals = [
        (_ground_covered(points[agree]), transform, agree)
        for transform, agree in _rigid_motions(points, pixels, later)
        if _drivable(*_inverse(transform), mount, seconds)
    ]
    if not rivals:
        return None
    _, transform, agree = max(rivals, key=lambda rival: rival[0])
    transform, agree = _polished(transform, agree, points, pixels, later)
    jacobian = cv2.projectPoints(points[agree], *transform, later.matrix, np.zeros(4))[1][:, :6]
    sigmas = PIXEL_SIGMA * np.sqrt(np.linalg.inv(jacobian.T @ jacobian + 1e-6 * np.eye(6)).diagonal())
    if not sigmas[_FORWARD] < VAGUEST * seconds:
        return None
    rotation, translation = _inverse(transform)
    distance_sigma = np.hypot(sigmas[_FORWARD], DISTANCE_SIGMA * np.linalg.norm(translation))
    return Step(rotation, translation, float(distance_sigma), float(sigmas[_TURN]))


def _rigid_motions(points: np.ndarray, pixels: np.ndarray, later: Picture) -> list[tuple[Transform, np.ndarray]]:
    """Each with the corners that agree. The first has the most, but may be a lorry's."""
    motions, left, lens = [], np.ones(len(points), bool), (later.matrix, np.zeros(4))
    for _ in range(RIVALS):
        if left.sum() < FEWEST_POINTS:
            break
        found, rvec, tvec, _ = cv2.solvePnPRansac(
            points[left],
            pixels[left],
            *lens,
            iterationsCount=DRAWS,
            reprojectionError=REPROJECTION,
            flags=cv2.SOLVEPNP_AP3P,
        )
        if not found:
            break
        agree = _misses((rvec, tvec), points, pixels, later) < REPROJECTION
        if agree.sum() >= FEWEST_POINTS // 2:
            rvec, tvec = cv2.solvePnPRefineLM(points[agree], pixels[agree], *lens, rvec, tvec)
            agree = _misses((rvec, tvec), points, pixels, later) < REPROJECTION
        if (agree & left).sum() < FEWEST_POINTS:
            break
        motions.append(((rvec, tvec), agree))
        left &= ~agree
    return motions


def _misses(transform: Transform, points: np.ndarray, pixels: np.ndarray, later: Picture) -> np.ndarray:
    moved = points @ cv2.Rodrigues(transform[0])[0].T + transform[1].ravel()
    return np.linalg.norm(later.camera.project(moved) - pixels, axis=1)


def _polished(
    transform: Transform, agree: np.ndarray, points: np.ndarray, pixels: np.ndarray, later: Picture
) -> tuple[Transform, np.ndarray]:
    """Without the corners that miss by much more than most do: a walker moves less than a pixel in a step."""
    for _ in range(POLISHES):
        misses = _misses(transform, points, pixels, later)
        close = agree & (misses < max(STRAGGLER * np.median(misses[agree]), FINEST))
        if close.sum() < FEWEST_POINTS:
            break
        rvec, tvec = cv2.solvePnPRefineLM(points[close], pixels[close], later.matrix, np.zeros(4), *transform)
        transform, agree = (rvec, tvec), close
    return transform, agree


def _inverse(transform: Transform) -> tuple[np.ndarray, np.ndarray]:
    return -transform[0].ravel(), -cv2.Rodrigues(transform[0])[0].T @ transform[1].ravel()


def _drivable(rotation: np.ndarray, translation: np.ndarray, mount: Mount, seconds: float) -> bool:
    """Traffic that crosses would have the car slide sideways."""
    forward, sideways, _ = abs(mount.axes @ translation) / seconds
    turn = np.linalg.norm(rotation) / seconds
    return bool(sideways < SWAY + SLIP * forward + LONGEST_LEVER * turn and forward < FASTEST and turn < FASTEST_TURN)


def _ground_covered(points: np.ndarray) -> int:
    """The street reaches from near to far on both sides. A vehicle, however much of the image it fills, does not."""
    patches = np.floor(np.column_stack([points[:, 0] / points[:, 2], np.log(points[:, 2])]) / PLAN_CELL)
    return len(set(map(tuple, patches.tolist())))
