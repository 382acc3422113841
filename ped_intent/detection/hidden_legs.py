"""Completes the box of someone near, whose lower part the bonnet or the picture's edge hides.

A detector guesses at hidden legs too timidly, and one camera would then take that person to be farther away. It also
doubts such a box, however plainly the upper body shows.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..compute.low_light import is_night
from ..core.config import Config
from ..core.geometry import Scene
from ..core.odds import expit, logit
from ..core.types import RawDetections
from .legs_net import SHIPPED, LegsNet

# A pair is a range over which something sets in by degrees, so that a box does not jump between frames.
USUAL_BONNET = 0.25  # share of the picture's height that it may hide, unnoticed while the car has hardly moved
ABOVE_THE_BONNET = -0.15, -0.05  # of a box's height, from that row to the box's lower edge
NEAR_HEIGHTS = 0.14, 0.2  # of the picture's
CUT_OFF_CHANCES = 0.35, 0.7
GROWTHS = 1.08, 1.25  # times a box's height; less is within the net's noise, and would only shake a whole box
MOST_GROWTH = 3.0  # times a box's height
MOST_READ = 4  # boxes a frame, the tall and sure ones first
SOMEONE_ODDS = 1.0, 4.0  # the net's log odds of someone being there
CREDITS = 0.0, 1.0  # log odds that a cut-off box then gains

# The rule for a detector that has no legs net. It was measured on JAAD's large people, cut off at every height.
SHORTFALL = 0.3  # share of its height that the box of someone half hidden lacks
GUESSED_SHARES = 0.0, 0.15  # of a box beneath the bonnet's edge
WIDTHS = 0.62, 0.75  # over the height. That edge is known only roughly, and a narrower box mostly holds a whole walker


def with_hidden_legs(scene: Scene, boxes: np.ndarray) -> np.ndarray:
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    guessed = (boxes[:, 3] - scene.lowest_row) / heights
    hidden = np.interp(guessed, GUESSED_SHARES, (0, 1)) * np.interp(widths / heights, WIDTHS, (0, 1))
    return np.column_stack([boxes[:, :3], boxes[:, 3] + SHORTFALL * hidden * heights])


class HiddenLegs:
    def __init__(self, config: Config) -> None:
        """The shipped net serves only the shipped detector, whose boxes it has learned and whose terms it shares."""
        detection = config.detection
        named = detection.legs_model or ("none" if detection.model else SHIPPED)
        self._applies = detection.detector == "compact" and not detection.yolox_model
        self._net = LegsNet(Path(named), config.runtime.provider) if self._applies and named != "none" else None

    def completed(self, scene: Scene, image: np.ndarray, found: RawDetections) -> RawDetections:
        boxes, scores = found.boxes.copy(), found.scores.copy()
        if not self._net:
            return found._replace(boxes=with_hidden_legs(scene, boxes)) if self._applies else found
        heights, row = boxes[:, 3] - boxes[:, 1], (1 - max(scene.bonnet, USUAL_BONNET)) * len(image)
        low = np.interp((boxes[:, 3] - row) / heights, ABOVE_THE_BONNET, (0, 1))
        weights = low * np.interp(heights / len(image), NEAR_HEIGHTS, (0, 1))
        if not (read := [index for index in np.argsort(-scores * heights).tolist() if weights[index] > 0][:MOST_READ]):
            return found
        growth, cut_off, someone = self._net.read(image, boxes[read])
        cut_off = weights[read] * np.interp(cut_off, CUT_OFF_CHANCES, (0, 1))
        boxes[read, 3] += (
            cut_off * np.interp(growth, GROWTHS, (0, 1)) * (growth.clip(1, MOST_GROWTH) - 1) * heights[read]
        )
        if not is_night(scene, image):  # there it takes a car's lamps for a rider, as the detector does
            scores[read] = expit(logit(scores[read]) + cut_off * np.interp(someone, SOMEONE_ODDS, CREDITS))
        return found._replace(boxes=boxes, scores=scores)
