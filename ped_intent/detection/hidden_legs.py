"""Lengthens the box of a near rider, or of an upper body, whose lower part the bonnet or the picture's edge hides.

The net guesses at hidden legs, but too timidly, and one camera would then take that person to be farther away. The
shortfall was measured on JAAD's large people, cut off at every height by a pasted bonnet or by the picture's edge.
"""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene

SHORTFALL = 0.3  # share of its height that the box of someone half hidden lacks
GUESSED_SHARES = 0.0, 0.15  # of a box beneath the bonnet's edge, between which that shortfall sets in
# Width over height, likewise. That edge is known only roughly, and a narrower box mostly holds a whole walker.
WIDTHS = 0.62, 0.75


def with_hidden_legs(scene: Scene, boxes: np.ndarray) -> np.ndarray:
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    guessed = (boxes[:, 3] - (1 - scene.bonnet) * scene.camera.height) / heights
    hidden = np.interp(guessed, GUESSED_SHARES, (0, 1)) * np.interp(widths / heights, WIDTHS, (0, 1))
    return np.column_stack([boxes[:, :3], boxes[:, 3] + SHORTFALL * hidden * heights])
