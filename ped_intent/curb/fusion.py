"""One line from the height steps, which place a curb best, and the picture, which also shows low and dropped ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .lines import CurbLine

AGREEING = 0.35  # m; the median distance up to which two lines are of the same curb
SHARED_ROWS = 3  # on which they must both be seen to be compared
FILLING_SIGMA = 0.25  # m; a less sure point of the picture adds nothing to measured steps


def fused(steps: CurbLine | None, picture: CurbLine | None) -> CurbLine | None:
    """The picture fills in the rows without a step. Where the two disagree, the measured step stands."""
    if picture is None:
        return steps
    picture = picture[picture.sigma < FILLING_SIGMA]
    if steps is None:
        return replace(picture, height=0.0) if picture.sure and len(picture.x) else None
    shared = np.isin(picture.x, steps.x)
    offsets = np.interp(picture.x[shared], steps.x, steps.y) - picture.y[shared]
    if len(offsets) < SHARED_ROWS or np.median(abs(offsets)) > AGREEING:
        return steps
    added = picture[~shared]
    x = np.append(steps.x, added.x)
    y = np.append(steps.y, added.y + np.interp(added.x, picture.x[shared], offsets))
    whole = CurbLine(x, y, np.interp(x, steps.x, steps.z), np.append(steps.sigma, added.sigma), steps.height, True)
    return whole[x.argsort()]
