"""Night: a rendered street as dipped headlights and dim street lamps show it."""

from __future__ import annotations

import numpy as np

from .raster import Canvas

AMBIENT = 0.1  # share of the daylight's grey level that is left outside the beam
BEAM_WIDTH = 0.35  # rad from the axis at which the beam has fallen to a third
BEAM_REACH = 25.0  # m at which it has fallen to a half
CUT_OFF = 0.9  # m above the road; dipped lights leave little for anything higher
SPILL = 0.25  # share of the beam that gets there
NOISE = 4.0  # grey levels, of a sensor at high gain


def in_headlights(canvas: Canvas, heading: float) -> np.ndarray:
    depth = np.minimum(canvas.depth, 1e3)
    ahead, aside, up = np.moveaxis(canvas.rays, -1, 0)
    off_axis = np.angle((ahead + 1j * aside) * np.exp(-1j * heading))
    dipped = np.interp(canvas.view.origin[2] + up * depth, [CUT_OFF / 2, 1.5 * CUT_OFF], [1, SPILL])
    beam = np.exp(-((off_axis / BEAM_WIDTH) ** 2)) * dipped / (1 + (depth / BEAM_REACH) ** 2)
    return canvas.colour * (AMBIENT + beam)[..., None].astype(np.float32)
