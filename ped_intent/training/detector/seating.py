"""Seats a cut-out walker on a cut-out two-wheeler. Few photographs show a rider from the side, as a crosser is."""

from __future__ import annotations

import cv2
import numpy as np

from .cutouts import Cutout

# A pair is a range to draw from.
STATURES = 1.3, 1.65  # of the vehicle's height, its mirrors included
SEATS = 0.58, 0.72  # above the road, in the same unit
SEAT_PLACES = -0.05, 0.16  # behind the vehicle's middle, in its lengths
LEANS = 0.0, 0.35  # forward, over the height above the seat
COATS = 1.0, 1.45  # widening: bent arms and a coat make a rider bulkier than a walker
KNEE_REACHES = 0.1, 0.22  # forward, in statures
SIDE_ON = 0.9  # a vehicle's width over its height, from which it is seen from the side
HIP = 0.5  # of the stature, below the top of the head
KNEE = 0.73  # the same
THIGH_DROP = 0.1  # from the hip down to the knee of someone who sits, in statures


def _facing(vehicle: np.ndarray) -> float:
    """1 if it points right. The handlebars are its highest part."""
    upper = vehicle[: len(vehicle) // 4].sum(0)
    return 1.0 if upper[len(upper) // 2 :].sum() > upper[: len(upper) // 2].sum() else -1.0


def seated(walker: Cutout, vehicle: Cutout, rng: np.random.Generator) -> Cutout:
    """Both need a mask."""
    assert walker.mask is not None and vehicle.mask is not None
    length, height = vehicle.box[2:] - vehicle.box[:2]
    stature = height * rng.uniform(*STATURES)
    seat = vehicle.box[3] - height * rng.uniform(*SEATS)
    above = max(int(HIP * stature - seat) + 2, 0)
    picture, mask = (
        cv2.copyMakeBorder(each, above, 0, 0, 0, cv2.BORDER_CONSTANT) for each in (vehicle.picture, vehicle.mask)
    )
    forward = _facing(vehicle.mask) * (length > SIDE_ON * height)
    middle = vehicle.box[[0, 2]].mean() - forward * length * rng.uniform(*SEAT_PLACES)

    # Row by row: how far down the walker it is, and how far forward they are bent there.
    below_seat = (np.arange(len(mask)) - above - seat) / stature
    joints = [-HIP - 1, 0, THIGH_DROP, THIGH_DROP + 2 - KNEE]
    down = np.interp(below_seat, joints, [-1, HIP, KNEE, 2])
    bent = np.interp(below_seat, joints, [(HIP + 1) * rng.uniform(*LEANS), 0, rng.uniform(*KNEE_REACHES), 0])
    own = walker.box[3] - walker.box[1]
    aside = (np.arange(mask.shape[1]) - middle) / stature - forward * bent[:, None]
    columns = (walker.box[[0, 2]].mean() + own * aside / rng.uniform(*COATS)).astype(np.float32)
    rows = np.repeat((walker.box[1] + own * down).astype(np.float32)[:, None], mask.shape[1], 1)
    person, outline = (cv2.remap(each, columns, rows, cv2.INTER_LINEAR) for each in (walker.picture, walker.mask))
    share = (outline / np.maximum(outline, mask).clip(1)).astype(np.float32)
    box = np.array(
        [vehicle.box[0], above + min(seat - HIP * stature, vehicle.box[1]), vehicle.box[2], above + vehicle.box[3]]
    )
    return Cutout(cv2.blendLinear(person, picture, share, 1 - share), np.maximum(outline, mask), box)
