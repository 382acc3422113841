"""The evidence of a look at the car: from the head net, the body net, and a net that knows real turned heads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..compute.look_net import LookNet
from ..core.angles import CLASS_ANGLES, wrap
from ..core.config import Config
from ..core.odds import expit, logit
from .single_frame import Reading

NECK_LIMIT = np.radians([100, 140])  # of the head against the body
BEYOND_THE_NECK = 0.02  # what is left of a response
READABLE_HEIGHT = (28.0, 40.0)  # px of a person; below, their head is four pixels wide
READABLE_BACKGROUND = (0.4, 0.75)  # background response; above, the net sees no head, or no body under it
# How far each class of the head, and of the body, faces the car.
HEAD_FACING = np.array([1, 0.5, 0, 0, 0, 0, 0, 0.5])
BODY_FACING = np.array([1, 0.7, 0, 0, 0, 0, 0, 0.7])
# Chosen on JAAD: weights on the log odds of the look, head and body nets, and on the filtered body's cosine.
VOTES = np.array([1.0, 0.5, 0.2])
FILTERED_VOTE = 0.4
BIAS = 0.2
SUREST = 0.995  # of any one net
AWAY = np.array([0.3, 1, 1, 1, 1, 1, 0.3])  # how far each of the other head classes is no look


def _facing(responses: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return responses[:, :8] @ weights / responses[:, :8].sum(1).clip(1e-9)


def _voted(looks: np.ndarray, heads: np.ndarray, bodies: np.ndarray, toward: np.ndarray) -> np.ndarray:
    """Eight responses: the first is the chance of a look, and the head net shares out the rest."""
    own = looks[:, 0] / looks[:, :2].sum(1).clip(1e-9)
    chances = np.column_stack([own, _facing(heads, HEAD_FACING), _facing(bodies, BODY_FACING)])
    look = expit(logit(chances.clip(1 - SUREST, SUREST)) @ VOTES + FILTERED_VOTE * toward + BIAS)[:, None]
    away = heads[:, 1:8] * AWAY + 1e-9
    return np.hstack([look, (1 - look) * away / away.sum(1, keepdims=True)])


def _within_the_neck(body_distributions: np.ndarray, views: np.ndarray) -> np.ndarray:
    """How far the body allows each head class: a small dark head looks much the same from behind."""
    turn = np.pi - abs(abs(views[..., None] - wrap(CLASS_ANGLES)) - np.pi)
    return (body_distributions[:, None] @ np.interp(turn, NECK_LIMIT, [1, BEYOND_THE_NECK]))[:, 0]


class LookCue:
    def __init__(self, config: Config) -> None:
        own = config.orientation
        # The votes are weighed for the shipped nets, and must not outvote a head net of the user's own.
        wanted = own.look_model != "none" and (own.look_model or (own.nets == "cnn" and not own.head_model))
        self._net = LookNet(own.look_model, config.runtime.provider) if wanted else None

    def read(self, image: np.ndarray, boxes: np.ndarray) -> np.ndarray | None:
        """What the look net says of each person, for `responses`. None without a net, or without people."""
        return self._net.read(image, boxes) if self._net and len(boxes) else None

    def responses(
        self,
        looks: np.ndarray | None,
        readings: Sequence[Reading],
        body_distributions: np.ndarray,
        views: np.ndarray,
    ) -> np.ndarray:
        """Eight for each person, class 0 facing the car. They fade to nothing where no look can be read."""
        heads, bodies = np.array([each.head for each in readings]), np.array([each.body for each in readings])
        responses, no_head = heads[:, :8] / np.maximum(heads.sum(1, keepdims=True), 1), heads[:, 8]
        if looks is not None:
            toward = (body_distributions * np.cos(views)).sum(1)
            responses, no_head = _voted(looks, heads, bodies, toward), looks[:, 2]
        large = np.interp([each.height for each in readings], READABLE_HEIGHT, [0, 1])
        present = np.interp(np.maximum(no_head, bodies[:, 8]), READABLE_BACKGROUND, [1, 0])
        return responses * _within_the_neck(body_distributions, views) * (large * present)[:, None]
