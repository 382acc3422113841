"""A person's own colours: a Gaussian in HSI at each surface feature."""

from __future__ import annotations

import numpy as np

from .shape import CROWN_RING, FACE, FACE_RING, RING_COUNT, RINGS

FLOOR = np.array([0.09, 0.06, 0.05])  # the least spread of hue, saturation and intensity
MEMORY = 12.0  # observations
MID_INTENSITY = 0.52  # of a colour whose hue shows best
COLOURFUL = 0.3  # hue counts fully this near it
FADE = 0.18  # and fades out over so much more
LEAST_FIT = 0.02  # added to each feature's, so that one covered feature does not veto a person
LEAST_VISIBLE = 2  # features' worth; fewer identify nobody
STEP_SIGMA = 0.06  # by which a step in intensity between two groups varies with the light
HUE, SATURATION, INTENSITY = range(3)
FIRST_VARIANCE = 2  # times the floor's, before a feature is seen
# The general colour-difference model: features of one group differ by about nothing. Hair is one group, the face
# another, and each ring of the torso one more.
_GROUP = np.where((RINGS == FACE_RING) & ~FACE, CROWN_RING, RINGS)
_SAME_GROUP = (_GROUP[:, None] == _GROUP).astype(float)
_GROUP_MEANS = np.eye(RING_COUNT)[_GROUP]


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    difference = first - second
    difference[..., HUE] -= np.round(difference[..., HUE])  # hue is circular
    return difference


class ColourModel:
    def __init__(self) -> None:
        self.mean, self._variance = np.zeros((len(RINGS), 3)), np.tile(FIRST_VARIANCE * FLOOR**2, (len(RINGS), 1))
        self.seen = np.zeros(len(RINGS))  # how much each feature has been observed
        self._known = np.zeros(len(RINGS), bool)

    def learn(self, colours: np.ndarray, visibility: np.ndarray) -> None:
        """Recursive maximum likelihood for what shows; the unseen side follows from the seen features of its group."""
        first = (self.seen == 0) & (visibility > 0)
        self.mean[first] = colours[first]
        self.seen = np.minimum(self.seen + visibility, MEMORY)
        rate = (visibility / (self.seen + 1))[:, None]
        difference = _difference(colours, self.mean)
        self.mean += rate * difference
        self._variance = np.maximum(self._variance + rate * (difference**2 - self._variance), FLOOR**2)

        weights = _SAME_GROUP * self.seen
        self._known = weights.sum(1) > 0
        unseen = (self.seen == 0) & self._known
        weights = weights[unseen] / weights[unseen].sum(1, keepdims=True)
        self.mean[unseen] = weights @ self.mean
        self.mean[unseen, HUE] = np.angle(weights @ np.exp(2j * np.pi * self.mean[:, HUE])) / (2 * np.pi)
        self._variance[unseen] = weights @ self._variance + FLOOR**2

    def fit(self, colours: np.ndarray, visibility: np.ndarray) -> np.ndarray:
        """The geometric mean over visible features. Hue and saturation count for less in the very dark or bright."""
        channels = np.exp(-0.5 * _difference(colours, self.mean) ** 2 / self._variance)
        extreme = ((abs(colours[..., INTENSITY] - MID_INTENSITY) - COLOURFUL) / FADE).clip(0, 1)
        intensity = channels[..., INTENSITY]
        each = extreme * intensity + (1 - extreme) * (channels[..., HUE] + channels[..., SATURATION] + intensity) / 3
        weight = visibility * self._known
        visible = weight.sum(-1)
        mean = np.exp((weight * np.log(each + LEAST_FIT)).sum(-1) / visible.clip(1e-9))
        return np.where(visible > LEAST_VISIBLE, mean, 0.0)

    def difference_fit(self, colours: np.ndarray, visibility: np.ndarray) -> np.ndarray:
        """Compares intensity steps from group to group, which survive a change of light."""
        weight = visibility * self._known
        support = weight @ _GROUP_MEANS
        error = ((colours[..., INTENSITY] - self.mean[:, INTENSITY]) * weight) @ _GROUP_MEANS / support.clip(1e-9)
        both = np.minimum(support[..., 1:], support[..., :-1]).clip(0, 1)
        return (both * np.exp(-0.5 * (np.diff(error) / STEP_SIGMA) ** 2)).sum(-1) / both.sum(-1).clip(1)
