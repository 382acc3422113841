"""Which way up a street is, for a video whose file does not say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...core.geometry import Camera
from ...core.types import Frame
from ...sensors.standing_people import StandingPeople
from ...sensors.upright import turned

LONGER_SIDE = 320  # px at which a picture is judged
DARK = 16  # grey levels added before the logarithm, so that the night's noise makes no edges
BLUR = 0.8  # px
FAINT = 0.05  # gradient of the logarithm below which an edge has no direction
ROAD = 0.68, 0.95  # shares of the height between which the road lies
HOUSES = 0.1, 0.5  # the same for what stands beside it
ROAD_WEIGHT = 2.0  # of the road's level edges, against the houses' upright ones
SKY_WEIGHT = 0.5  # of a bright top, which the night reverses
PLAIN = 0.35  # by which another way up must score higher for the looks alone to tell
FEWEST_PEOPLE = 2  # sightings that tell
OUTNUMBER = 3  # times as many as the other way up; the detector takes the odd thing for a person


class WayUp(NamedTuple):
    turns: int  # quarter turns, clockwise, that seem to bring the picture upright
    sure: bool  # its looks and its people agree


def looks(image: np.ndarray) -> np.ndarray:
    """A score for each turn. Foreshortening lays the road's edges level, houses stand, and the sky is bright."""
    scale = LONGER_SIDE / max(image.shape)
    small = cv2.resize(cv2.resize(image, None, fx=2 * scale, fy=2 * scale), None, fx=0.5, fy=0.5)
    light = np.log(cv2.cvtColor(small, cv2.COLOR_BGR2GRAY).astype(np.float32) + DARK)
    across, down = (cv2.Sobel(cv2.GaussianBlur(light, (0, 0), BLUR), -1, *order) ** 2 for order in ((1, 0), (0, 1)))
    level, scores = (down - across) / (down + across + FAINT**2), []
    for turns in range(4):
        edges, blue = turned(level, turns) * (-1) ** turns, turned(small, turns)[..., 0]
        height, middle = len(edges), slice(edges.shape[1] // 5, -edges.shape[1] // 5)
        road = edges[int(ROAD[0] * height) : int(ROAD[1] * height), middle].mean()
        houses = edges[int(HOUSES[0] * height) : int(HOUSES[1] * height)].mean()
        top, bottom = blue[: height // 3, middle].mean(), blue[-height // 3 :, middle].mean()
        scores.append(ROAD_WEIGHT * road - houses + SKY_WEIGHT * (top - bottom) / (top + bottom + DARK))
    return np.array(scores)


def _sightings(find: StandingPeople, images: Sequence[np.ndarray], turns: int) -> int:
    upright = [np.ascontiguousarray(turned(image, turns)) for image in images]
    camera = Camera(1.0, 1.0, 0.0, 0.0, *upright[0].shape[1::-1])  # the detector asks nothing of the lens
    return sum(len(find(Frame(0, camera, image))) for image in upright)


def way_up(images: Sequence[np.ndarray]) -> WayUp:
    scores = np.median([looks(image) for image in images], 0)
    if not (likeliest := int(scores.argmax())):
        return WayUp(0, sure=False)
    find = StandingPeople()
    as_stored, plain = _sightings(find, images, 0), scores[likeliest] - scores[0] > PLAIN
    if as_stored >= FEWEST_PEOPLE and not plain:
        return WayUp(0, sure=True)
    people = {turns: _sightings(find, images, turns) for turns in (1, 2, 3)}
    most = max(people, key=lambda turns: (people[turns], scores[turns]))
    if people[most] >= max(FEWEST_PEOPLE, OUTNUMBER * as_stored):
        return WayUp(most, sure=bool(scores[most] - scores[0] > PLAIN))
    return WayUp(likeliest if plain and as_stored < max(FEWEST_PEOPLE, OUTNUMBER * people[most]) else 0, sure=False)
