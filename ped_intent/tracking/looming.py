"""How a person's image grows and drifts, measured on their pixels: box edges are too noisy to tell it in time.

A patch round each box is followed back into an earlier frame by Lucas-Kanade on a grid of points, and one shift and
scale is fitted to those that agree. Looking back needs no earlier box, so it works on a track's first frame.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from ..compute.patches import as_grey, cut_patches
from ..core.geometry import Scene
from ..core.types import StereoView

SHORTEST_SPAN = 0.095  # s; closer frames show too little growth
LONGEST_SPAN = 0.26  # s; over more, a walker's shape has changed
SIDE = 64  # px of a patch
BODY = 50  # px of the person's height in it
SHADING = 15  # px; brightness that varies more slowly is headlights or exposure, and is taken out
CONTRAST = 32  # grey levels to which each patch's spread is brought
FAINTEST = 1.5  # grey levels of spread; a fainter patch is mostly noise, and is amplified no further
WINDOW = (8, 8)  # px, a width that OpenCV vectorises
STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.02)  # iterations, px
ROWS = np.linspace(0.1, 0.8, 8)  # shares of the visible height; the feet swing, and have road between them
COLUMNS = np.linspace(-1, 1, 5)  # shares of the half width below
HALF_WIDTH = 0.28  # of the box's width; farther out there is mostly background
WIDEST = 0.3  # of its height, the most that half width may be
OUTER_WEIGHT = 0.4  # of the outermost points, against the middle ones
PLAIN_GRADIENT = 6.0  # grey levels a pixel at which a point counts half
SCATTER = (1.0, 0.5, 0.3, 0.3)  # px by which a point may miss the fit and count half, round by round
WIDTH_TIE = 200.0  # px²; holds the scale across near the scale down, though a turning body changes its width
LEAST_SCATTER = 0.1  # px
LEAST_SUPPORT = 1.5  # points' worth of agreement; a plain coat or a blurred rider gives little more
SHARED_ERROR = 1.3  # the windows overlap, so the fit is this much less sure than its points suggest
FASTEST = 9.0  # heights a second, across: a rider at 15 m/s
LEAST_MATCH = 0.5  # correlation of a newcomer's torso with the place that it came from
TORSO = slice(12, 42), slice(23, 41)  # of a patch


@dataclass(frozen=True)
class Looming:
    """Where a box's pixels were in an earlier frame."""

    earlier: Scene
    box: np.ndarray
    growth_sigma: float  # of the logarithm of its height
    drift_sigma: float  # of its column, in heights
    support: float  # points' worth that agree


class Lookback:
    """Keeps the last few frames."""

    def __init__(self) -> None:
        self._frames: deque[tuple[Scene, np.ndarray]] = deque()

    def add(self, view: StereoView) -> None:
        grey = as_grey(view.left)
        # The graph's images lie in shared memory that is soon used again.
        self._frames.append((view.scene, grey.copy() if grey is view.left else grey))
        while len(self._frames) > 2 and view.scene.seconds_since(self._frames[1][0].stamp_ns) >= SHORTEST_SPAN:
            self._frames.popleft()

    @property
    def earlier(self) -> Scene | None:
        """The scene that `measure` compares with. None while no frame lies far enough back, or all too far."""
        (earlier, _), (now, _) = self._frames[0], self._frames[-1]
        return earlier if SHORTEST_SPAN <= now.seconds_since(earlier.stamp_ns) <= LONGEST_SPAN else None

    def measure(self, boxes: np.ndarray, guesses: np.ndarray, unsure: np.ndarray) -> list[Looming | None]:
        """`guesses` are where the boxes are thought to have been. For the `unsure`, that is searched for first."""
        (earlier, before), (scene, now) = self._frames[0], self._frames[-1]
        heights, centres = boxes[:, 3] - boxes[:, 1], (boxes[:, :2] + boxes[:, 2:]) / 2
        old_heights, old_centres = guesses[:, 3] - guesses[:, 1], (guesses[:, :2] + guesses[:, 2:]) / 2
        patches = _levelled(cut_patches(now, centres, heights * SIDE / BODY, (SIDE, SIDE)))
        reach = FASTEST * scene.seconds_since(earlier.stamp_ns)
        for row in np.flatnonzero(unsure):
            old_centres[row] = _searched(patches[row], before, old_centres[row], old_heights[row], reach)
        old_patches = _levelled(cut_patches(before, old_centres, old_heights * SIDE / BODY, (SIDE, SIDE)))

        points, priors = _grid(boxes, scene)
        fits, sigmas, support = _fit(points, *_follow(patches, old_patches, points, priors))
        old_centres += fits[:, :2] * old_heights[:, None] / BODY
        halves = (boxes[:, 2:] - boxes[:, :2]) / 2 * (old_heights / heights * (1 + fits[:, 3]))[:, None]
        found = np.hstack([old_centres - halves, old_centres + halves])
        return [
            Looming(earlier, box, sigma[3], sigma[0] / BODY, agreed) if agreed >= LEAST_SUPPORT else None
            for box, sigma, agreed in zip(found, sigmas.tolist(), support.tolist(), strict=True)
        ]


def _levelled(patches: np.ndarray) -> np.ndarray:
    levelled = np.empty_like(patches)
    for index, patch in enumerate(patches.astype(np.float32)):
        detail = patch - cv2.blur(patch, (SHADING, SHADING))
        gain = CONTRAST / max(cv2.norm(detail) / detail.size**0.5, FAINTEST)
        levelled[index] = cv2.addWeighted(detail, gain, detail, 0, 128, dtype=cv2.CV_8U)
    return levelled


def _searched(patch: np.ndarray, before: np.ndarray, centre: np.ndarray, height: float, reach: float) -> np.ndarray:
    """The earlier centre that matches the torso best, up to `reach` heights to either side."""
    aside, torso = round(reach * BODY), patch[TORSO]
    strip = _levelled(cut_patches(before, centre[None], np.array([height * SIDE / BODY]), (SIDE + 2 * aside, SIDE)))[0]
    rise = SIDE // 16
    region = strip[TORSO[0].start - rise : TORSO[0].stop + rise, TORSO[1].start : TORSO[1].stop + 2 * aside]
    _, best, _, place = cv2.minMaxLoc(cv2.matchTemplate(region, torso, cv2.TM_CCOEFF_NORMED))
    return centre + np.subtract(place, (aside, rise)) * height / BODY if best > LEAST_MATCH else centre


def _grid(boxes: np.ndarray, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """Points in px from each patch's centre, and their weights: none outside the image or on the bonnet."""
    sizes, centres = boxes[:, 2:] - boxes[:, :2], (boxes[:, :2] + boxes[:, 2:]) / 2
    shown = ((scene.lowest_row - boxes[:, 1]) / sizes[:, 1] / ROWS[-1]).clip(0, 1)
    across = np.minimum(HALF_WIDTH * sizes[:, 0] / sizes[:, 1], WIDEST)[:, None] * np.tile(COLUMNS, len(ROWS))
    down = shown[:, None] * np.repeat(ROWS, len(COLUMNS)) - 0.5
    points = np.stack([across, down], -1)
    pixels = centres[:, None] + points * sizes[:, 1, None, None]
    margin = WINDOW[0] / BODY * sizes[:, 1, None, None] / 2
    inside = ((pixels > margin) & (pixels < (scene.camera.width, scene.lowest_row) - margin)).all(-1)
    return points * BODY, inside * np.tile(OUTER_WEIGHT ** (COLUMNS**2), len(ROWS))


def _follow(
    patches: np.ndarray, old_patches: np.ndarray, points: np.ndarray, priors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's way back, and its 2 x 2 weight: a point on an edge tells only of motion across that edge."""
    now, before = patches.reshape(-1, SIDE), old_patches.reshape(-1, SIDE)
    starts = points + (SIDE - 1) / 2
    starts[..., 1] += SIDE * np.arange(len(points))[:, None]
    starts = starts.reshape(-1, 2).astype(np.float32)
    ends, found, _ = cv2.calcOpticalFlowPyrLK(now, before, starts, starts.copy(), None, None, WINDOW, 1, STOP)
    across, down = (cv2.Sobel(now, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    columns, rows = starts.round().astype(int).T
    xx, xy, yy = (cv2.blur(each, WINDOW)[rows, columns] for each in (across * across, across * down, down * down))
    structure = np.array([[xx, xy], [xy, yy]], float).transpose(2, 0, 1)
    weights = structure @ np.linalg.inv(structure + PLAIN_GRADIENT**2 * np.eye(2))
    weights *= (priors.ravel() * found.ravel())[:, None, None]
    return np.nan_to_num(ends - starts).reshape(points.shape), weights.reshape(*points.shape, 2)


def _fit(points: np.ndarray, flows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shift across and down, then scale across and down; their sigmas; and how many points' worth agree."""
    design = np.concatenate([np.broadcast_to(np.eye(2), weights.shape), points[..., None] * np.eye(2)], -1)
    prior = 1e-3 * np.eye(4) + WIDTH_TIE * np.outer([0, 0, 1, -1], [0, 0, 1, -1])
    strength = np.trace(weights, axis1=2, axis2=3) / 2
    misses = flows - _weighted_median(flows, strength)[:, None]
    for scatter in SCATTER:
        squares = np.einsum("npi,npij,npj->np", misses, weights, misses) / strength.clip(1e-9)
        trust = 1 / (1 + squares / scatter**2)
        weighted = design.swapaxes(2, 3) @ (weights * trust[..., None, None])
        covariance = np.linalg.inv((weighted @ design).sum(1) + prior)
        fits = (covariance @ (weighted @ flows[..., None]).sum(1))[..., 0]
        misses = flows - (design @ fits[:, None, :, None])[..., 0]
    support = (trust * strength).sum(1)
    variance = (trust * strength * squares).sum(1) / support.clip(1e-9) + LEAST_SCATTER**2
    return fits, SHARED_ERROR * np.sqrt(variance[:, None] * covariance.diagonal(0, 1, 2)), support


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of N x points x 2 values, for each axis."""
    order = values.argsort(1)
    sums = np.take_along_axis(weights[..., None], order, 1).cumsum(1)
    middle = (sums >= sums[:, -1:] / 2).argmax(1)[:, None]
    return np.take_along_axis(values, np.take_along_axis(order, middle, 1), 1)[:, 0]
