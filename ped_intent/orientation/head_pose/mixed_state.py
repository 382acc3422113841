"""The mixed-state particle filter over a head's position, scale, roll and exemplar."""

from __future__ import annotations

import numpy as np

from ...compute.patches import cut_patch
from ...core.types import HeadPose
from .exemplars import Exemplars
from .features import SIDE, chroma, is_grey, texture

REGIONS = 24  # particles; each carries a whole distribution over exemplars, so the discrete part needs no sampling
POSE_DIFFUSION = 0.9  # rad a root second
POSE_JUMP = 0.1  # the chance, each step, of any pose at all, so that a wrong lock can be left
SHORTEST_STEP = 0.04  # s; over less, no diffusion would reach the neighbouring exemplars
ROLLS = np.linspace(-0.4, 0.4, 5)  # rad, tried where roll is not tracked
# A region, against the detected head: its shift in head sizes, log scale, log eccentricity, and roll in rad.
_SHIFT = slice(2)
_LOG_SCALE = 2
_LOG_STRETCH = 3
_ROLL = 4
_SPREAD = np.array([0.05, 0.05, 0.06, 0.04, 0.17])  # their sigmas
_MEMORY = 0.5  # s over which those relax


def _softmax(values: np.ndarray) -> np.ndarray:
    weights = np.exp(values - values.max())
    return weights / weights.sum()


def _patch(image: np.ndarray, centre: np.ndarray, side: float, region: np.ndarray) -> np.ndarray:
    centre, side = centre + side * region[_SHIFT], side * np.exp(region[_LOG_SCALE])
    return cut_patch(image, centre, side, (SIDE, SIDE), region[_ROLL], np.exp(region[_LOG_STRETCH]))


class MixedStateFilter:
    """The continuous state is relative to the head box from the tracker, which carries the motion."""

    def __init__(self, exemplars: Exemplars, method: str, rng: np.random.Generator) -> None:
        self._exemplars, self._method, self._rng = exemplars, method, rng
        self._skin = exemplars.skin_model
        self._regions = rng.normal(size=(REGIONS, len(_SPREAD))) * _SPREAD
        self._beliefs = np.full((REGIONS, len(exemplars.poses)), 1 / len(exemplars.poses))

    def step(self, image: np.ndarray, centre: np.ndarray, side: float, dt: float) -> HeadPose:
        exemplars, rng = self._exemplars, self._rng
        if self._method == "track-then-pose":
            return self._pose_in_place(image, centre, side)
        kept = np.exp(-dt / _MEMORY)
        regions = kept * self._regions + np.sqrt(1 - kept**2) * rng.normal(size=(REGIONS, len(_SPREAD))) * _SPREAD
        patches = [_patch(image, centre, side, region) for region in regions]
        chromas = np.array([chroma(patch) for patch in patches])
        coloured = self._method == "texture+colour" and not is_grey(chromas)

        transitions = exemplars.transitions(POSE_DIFFUSION * max(dt, SHORTEST_STEP) ** 0.5)
        prior = (1 - POSE_JUMP) * self._beliefs @ transitions + POSE_JUMP / len(exemplars.poses)
        textures = np.array([texture(patch) for patch in patches])[:, None]
        weights = _softmax(
            np.log(prior) + exemplars.log_likelihood(textures, self._skin.mask(chromas)[:, None] if coloured else None)
        )

        by_region = weights.sum(1)
        if coloured:
            region, exemplar = np.unravel_index(weights.argmax(), weights.shape)
            self._skin = self._skin.adapted(chromas[region][exemplars.is_skin[exemplar]], exemplars.skin_model)
        chosen = rng.choice(REGIONS, REGIONS, p=by_region)
        self._regions, self._beliefs = regions[chosen], weights[chosen] / by_region[chosen, None]
        pan, tilt = weights.sum(0) @ exemplars.poses
        return HeadPose(float(pan), float(tilt), float(by_region @ regions[:, _ROLL]))

    def _pose_in_place(self, image: np.ndarray, centre: np.ndarray, side: float) -> HeadPose:
        """Trusts the tracker's box, and searches only roll and exemplar."""
        textures = np.array([texture(cut_patch(image, centre, side, (SIDE, SIDE), roll)) for roll in ROLLS])
        weights = _softmax(
            self._exemplars.log_likelihood(textures[:, None], None) - 0.5 * (ROLLS[:, None] / _SPREAD[_ROLL]) ** 2
        )
        pan, tilt = weights.sum(0) @ self._exemplars.poses
        return HeadPose(float(pan), float(tilt), float(weights.sum(1) @ ROLLS))
