"""COCO boxes what shows of a person. Their keypoints tell where the rest of them is."""

from __future__ import annotations

import numpy as np

from .street_folder import Kind, Street

SHOULDERS = [5, 6]  # of COCO's 17 points
HIPS = [11, 12]
KNEES = [13, 14]
ANKLES = [15, 16]
# From the top of the head down to each, in statures. Legs get less than a standing person's, since many are bent.
DROPS = (KNEES, 0.78), (HIPS, 0.55), (SHOULDERS, 0.22)
LEAST_SHOWN = 0.33  # of the whole height; a head and shoulders do not tell how tall someone is
AT_THE_EDGE = 0.015  # of a box's height
WHOLE = 2.3  # height over width, from which a box that ends there is believed
UPRIGHT = 1.7  # height over width, from which a box without keypoints is taken for a whole person


def whole_body(box: np.ndarray, points: np.ndarray | None, rows: float = np.inf) -> tuple[np.ndarray, Kind]:
    """`points` are rows of x, y and whether it is marked. Crowds and stray limbs have none, and are set aside.

    Only the part of a body within the picture's `rows` has to show: the rest plainly lies beyond its edge.
    """
    width, height = box[2:] - box[:2]
    if points is None or not points[:, 2].any():
        return box, Kind.PERSON if height > UPRIGHT * width else Kind.IGNORE
    marked = points[:, 2] > 0
    if not marked[SHOULDERS].any():
        return box, Kind.IGNORE
    if marked[ANKLES].any():
        return box, Kind.PERSON
    joints, drop = next((joints, drop) for joints, drop in DROPS if marked[joints].any())
    stature = max((points[joints, 1][marked[joints]].mean() - box[1]) / drop, height)
    if height < LEAST_SHOWN * min(stature, rows - box[1]):
        return box, Kind.IGNORE
    return np.append(box[:3], box[1] + stature), Kind.PERSON


def without_cut_boxes(street: Street) -> Street:
    """A squat box that ends at the photograph's lower edge holds only what shows, and would teach short boxes."""
    widths, heights = (street.boxes[:, 2:] - street.boxes[:, :2]).T
    at_the_edge = abs(street.boxes[:, 3] - len(street.image)) < AT_THE_EDGE * heights
    cut = at_the_edge & (heights < WHOLE * widths) & np.isin(street.kinds, (Kind.PEDESTRIAN, Kind.PERSON))
    return Street(street.image, street.boxes, np.where(cut, Kind.IGNORE, street.kinds))
