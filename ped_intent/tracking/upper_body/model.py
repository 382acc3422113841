"""One person's upper-body tracker: a particle filter with local ascent, whose colour model the detector keeps fresh."""

from __future__ import annotations

import numpy as np

from .colour_model import ColourModel
from .observation import Window
from .shape import ANGLES, HEAD_ANGLES, LOG_SIZE, PLACE, YAW, U, V, surface_points

PARTICLES = 24
CLIMBERS = 2  # the best, which ascend locally
NEWCOMERS = 4  # those given a random yaw each time
GAMMA = 0.7  # Weinrich et al., Eq. 7: nearer 1, a single cue can veto a pose
EDGE_POWER = 0.5  # clutter has outlines too
COLOUR_POWER = 2  # a person's own colours tell more
OVERLAP_POWER = 6  # a detection's fit halves at 89% vertical overlap
ASIDE_SIGMA = 0.05  # statures sideways
DETECTION_SPREAD = 0.025  # statures by which a detector's box is off sideways
VERTICAL_SHARE = 0.5  # of the sideways spread; people move across the image more than up and down
SIZE_STEP = 0.02  # of the log size, a sigma from one fit to the next
YAW_STEP = 0.4  # rad
PAN_STEP = 0.3  # rad
TILT_STEP = 0.15  # rad
CENTRE_PULL = 0.012  # for each squared step from the box; just enough to settle ties
ASCENT_SHARES = (0.6, 0.3)  # of a step, coarse and then fine
SHARPENING = 20  # power on the weights, since fused fits differ by only a few percent
LEAST_OFFSET_GAIN = 0.5  # the offset changes with posture, so the latest fit counts for half
_SHIFTS = np.array([-1, 0, 1]) * DETECTION_SPREAD  # tried in recognising someone, each with these turns:
_TURNS = np.arange(4) * np.pi / 2
_MOVES = np.vstack([np.eye(6), -np.eye(6), np.zeros(6)])
_LIMITS = np.array([1.4, 0.6])  # rad of head pan and tilt that a neck allows


def gamma_fusion(parts: np.ndarray, gamma: float = GAMMA) -> np.ndarray:
    """γ · geometric mean + (1 - γ) · arithmetic mean, over the first axis."""
    return gamma * parts.prod(0) ** (1 / len(parts)) + (1 - gamma) * parts.mean(0)


def detector_fit(poses: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Vertical overlap and horizontal distance, since a detector's box has a width of its own."""
    top, bottom = poses[:, V], poses[:, V] + np.exp(poses[:, LOG_SIZE])
    overlap = (np.minimum(bottom, box[3]) - np.maximum(top, box[1])).clip(0) / (
        np.maximum(bottom, box[3]) - np.minimum(top, box[1])
    )
    aside = (poses[:, U] - (box[0] + box[2]) / 2) / (ASIDE_SIGMA * (box[3] - box[1]))
    return overlap**OVERLAP_POWER * np.exp(-0.5 * aside**2)


def _anchor(box: np.ndarray) -> np.ndarray:
    return np.array([(box[0] + box[2]) / 2, box[1], np.log(box[3] - box[1])])


class UpperBodyModel:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self.colour = rng, ColourModel()
        self._angles = np.column_stack([rng.uniform(-np.pi, np.pi, PARTICLES), np.zeros((PARTICLES, 2))])
        self._offset = np.zeros(3)  # of the fitted pose from the detector's box, in statures
        self.learned_ns = 0
        self.lessons = 0

    def _look(self, window: Window, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, visibility = surface_points(poses)
        return window.colours(points), visibility * window.inside(points)

    def _likelihood(self, window: Window, poses: np.ndarray, detection: np.ndarray | None) -> np.ndarray:
        parts = [window.edge_fit(poses) ** EDGE_POWER]
        if detection is not None:
            parts.append(detector_fit(poses, detection))
        if self.lessons:
            look = self._look(window, poses)
            parts += [self.colour.fit(*look) ** COLOUR_POWER, self.colour.difference_fit(*look)]
        return gamma_fusion(np.array(parts))

    def _fit(self, window: Window, box: np.ndarray, spread: float, detection: np.ndarray | None) -> np.ndarray:
        """The best pose near `box`. The box filter is the motion model of position; `spread` is in statures."""
        rng, height = self._rng, box[3] - box[1]
        steps = np.array([spread * height, VERTICAL_SHARE * spread * height, SIZE_STEP, YAW_STEP, PAN_STEP, TILT_STEP])
        centre = _anchor(box) + self._offset * [height, height, 1]
        self._angles[:NEWCOMERS, 0] = rng.uniform(-np.pi, np.pi, NEWCOMERS)
        poses = np.hstack([np.tile(centre, (PARTICLES, 1)), self._angles]) + rng.normal(size=(PARTICLES, 6)) * steps
        poses[-1, PLACE] = centre

        def weigh(candidates: np.ndarray) -> np.ndarray:
            candidates[:, HEAD_ANGLES] = candidates[:, HEAD_ANGLES].clip(-_LIMITS, _LIMITS)
            return self._likelihood(window, candidates, detection) * np.exp(
                -CENTRE_PULL * (((candidates[:, PLACE] - centre) / steps[PLACE]) ** 2).sum(1)
            )

        weights = weigh(poses)
        best = np.argsort(-weights)[:CLIMBERS]
        for share in ASCENT_SHARES:
            around = (poses[best, None] + _MOVES * steps * share).reshape(-1, 6)
            fits = weigh(around)
            chosen = fits.reshape(CLIMBERS, -1).argmax(1) + np.arange(CLIMBERS) * len(_MOVES)
            poses[best], weights[best] = around[chosen], fits[chosen]
        odds = (weights / (weights.max() + 1e-12)) ** SHARPENING + 1e-12
        odds /= odds.sum()
        self._angles = poses[rng.choice(PARTICLES, PARTICLES, p=odds), ANGLES]
        return np.append(odds @ poses[:, PLACE], poses[weights.argmax(), ANGLES])

    def learn(self, image: np.ndarray, box: np.ndarray, stamp_ns: int) -> None:
        """The slow instance: fits to a detection, and adapts the colours."""
        window, height = Window(image, box), box[3] - box[1]
        pose = self._fit(window, box, DETECTION_SPREAD, box)
        colours, visibility = self._look(window, pose[None])
        self.colour.learn(colours[0], visibility[0])
        self.lessons += 1
        offset = (pose[PLACE] - _anchor(box)) / [height, height, 1]
        self._offset += (offset - self._offset) * max(LEAST_OFFSET_GAIN, 1 / self.lessons)
        self.learned_ns = stamp_ns

    def follow(self, image: np.ndarray, box: np.ndarray, spread: float) -> tuple[np.ndarray, float]:
        """The fast instance: the box found without a detector, and how well its colours fit."""
        window, height = Window(image, box), box[3] - box[1]
        pose = self._fit(window, box, spread, None)
        shift = (pose[PLACE] - _anchor(box) - self._offset * [height, height, 1])[:2]
        return box + np.tile(shift, 2), float(self.colour.fit(*self._look(window, pose[None]))[0])

    def resemblance(self, window: Window, box: np.ndarray) -> float:
        """How well the colours fit this box, from whichever side the person is now seen."""
        height = box[3] - box[1]
        poses = np.zeros((len(_SHIFTS) * len(_TURNS), 6))
        poses[:, PLACE] = _anchor(box) + self._offset * [height, height, 1]
        poses[:, U] += np.repeat(_SHIFTS, len(_TURNS)) * height
        yaw, _, _ = self._angles[-1]
        poses[:, YAW] = yaw + np.tile(_TURNS, len(_SHIFTS))
        return float(self.colour.fit(*self._look(window, poses)).max())
