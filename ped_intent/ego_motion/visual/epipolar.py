"""Rotation and direction of travel from one camera's corner tracks.

With rays a and b of one point, a rotation R and a direction e, the coplanarity e · (a × R b) = 0 holds for all that
stands still. A car moves centimetres between frames, where the five-point solver is ill-conditioned; but it moves
nearly the same way each time, so e gets a Gaussian prior, and three points then give R.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

DRAWS = 64
REFINEMENTS = 4
UNKNOWN_PITCH = 0.06  # rad of a prior's width
MORE_DRAWS = 8  # times the draws that a wider prior needs
TOLERANCE = 0.35  # px off its epipolar line at which a track counts half
LENS_ERROR = 0.04  # of a track's length, by which a poorly known lens bends it
TRACK_SIGMA = 0.5  # px; above the tracks' scatter, since their errors are not independent
ROBUST_SCALE = 1.5 * TOLERANCE  # px off its line at which a track's weight in the refinement is a quarter
LEAST_SINE = 0.05  # of a ray's angle from the direction of travel; nearer to it, flow says nothing of distance
OUTLIER = 2 * TOLERANCE  # px off its line beyond which a track costs a draw no more
ROTATION_DAMPING = 1e-3  # 1/rad²; holds the rotation where no track has any weight


@dataclass(frozen=True)
class Direction:
    """Azimuth to the left and elevation, in the car's axes as the mount gives them."""

    angles: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True)
class Epipolar:
    rotation: np.ndarray  # matrix: the later camera's axes in the earlier one's
    turn_sigma: float  # rad
    direction: Direction
    agree: np.ndarray  # which tracks lie on their epipolar line
    flow: np.ndarray  # px along it, away from where the car is heading
    nearness: np.ndarray  # the step's length over each point's distance


def unit(angles: np.ndarray) -> np.ndarray:
    azimuth, elevation = angles.T
    return np.stack([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)], -1)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """np.cross spends ten times as long on arrays this small."""
    return first[..., [1, 2, 0]] * second[..., [2, 0, 1]] - first[..., [2, 0, 1]] * second[..., [1, 2, 0]]


def _lines(before: np.ndarray, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each ray, unit vectors across and along its epipolar line, and the sine of its angle from the heading."""
    across = _cross(heading, before)
    sine = np.sqrt((across**2).sum(-1)) + 1e-9
    across /= sine[..., None]
    return across, _cross(across, before), sine


def _best_draw(before: np.ndarray, after: np.ndarray, prior: Direction, focal: float) -> tuple[np.ndarray, np.ndarray]:
    """RANSAC on the constraint linearised in the rotation, each sample with a direction drawn from the prior."""
    rng, draws = np.random.default_rng(0), DRAWS * (MORE_DRAWS if prior.covariance[1, 1] > UNKNOWN_PITCH**2 else 1)
    angles = prior.angles + rng.standard_normal((draws, 2)) @ np.linalg.cholesky(prior.covariance).T
    headings, triples = unit(angles), rng.integers(len(before), size=(draws, 3))
    across = _lines(before[triples], headings[:, None])[0]
    rows, misses = _cross(after[triples], across), (across * after[triples]).sum(-1, keepdims=True)
    columns = rows.swapaxes(1, 2)
    rotations = -np.linalg.solve(columns @ rows + 1e-9 * np.eye(3), columns @ misses)[..., 0]

    cosine, normal = headings @ before.T, _cross(before, after)
    sine = np.sqrt(np.maximum(1 - cosine**2, 1e-6))
    about_ray, about_heading = rotations @ before.T, (rotations * headings).sum(1, keepdims=True)
    off = (headings @ normal.T + about_heading - cosine * about_ray) / sine * focal
    along = (cosine - headings @ after.T - _cross(headings, rotations) @ after.T) / sine * focal
    # What stands still flows all one way: outward, or inward when the car reverses.
    costs = [np.minimum(off**2 + np.minimum(sign * along, 0) ** 2, OUTLIER**2).sum(1) for sign in (1, -1)]
    best = np.minimum(*costs).argmin()
    return rotations[best], angles[best]


def fit_epipolar(before: np.ndarray, after: np.ndarray, prior: Direction, focal: float) -> Epipolar:
    """`before` and `after` are unit rays in the car's axes. RANSAC, then Gauss-Newton with Geman-McClure weights."""
    vector, angles = _best_draw(before, after, prior, focal)
    rotation, information = cv2.Rodrigues(vector)[0], ROTATION_DAMPING * np.eye(5)
    information[3:, 3:] = np.linalg.inv(prior.covariance)
    for _ in range(REFINEMENTS):
        heading, turned = unit(angles), after @ rotation.T
        across, _, sine = _lines(before, heading)
        off = (across * turned).sum(1)
        tangents = unit(np.array([[angles[0] + np.pi / 2, 0], [angles[0], angles[1] + np.pi / 2]]))
        jacobian = np.hstack([_cross(turned, across), _cross(before, turned) @ tangents.T / sine[:, None]])
        weighted = jacobian.T * (focal / TRACK_SIGMA / (1 + (off * focal / ROBUST_SCALE) ** 2)) ** 2
        covariance = np.linalg.inv(weighted @ jacobian + information)
        change = -covariance @ (weighted @ off + information[:, 3:] @ (angles - prior.angles))
        rotation, angles = cv2.Rodrigues(change[:3])[0] @ rotation, angles + change[3:]
    (across, along, sine), turned = _lines(before, unit(angles)), after @ rotation.T
    flow = (along * turned).sum(1)
    return Epipolar(
        rotation,
        float(np.sqrt(covariance[2, 2])),
        Direction(angles, covariance[3:, 3:]),
        abs((across * turned).sum(1)) * focal < TOLERANCE + LENS_ERROR * np.linalg.norm(after - before, axis=1) * focal,
        flow * focal,
        flow / np.maximum(sine + flow, LEAST_SINE),
    )
