"""Scores single-frame angles on labelled person crops and on head portraits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.angles import wrap
from ..core.config import Config
from ..orientation.still_images import StillReader
from ..training.people.crop_folder import Crop
from ..training.people.portraits import Portrait

LOOKING = np.radians(45)


def _mean_error(estimates: Sequence[float | None], truths: Sequence[float]) -> float:
    """A missing estimate is scored as zero, so that declining to answer gains nothing."""
    return float(np.degrees(abs(wrap(np.subtract([each or 0.0 for each in estimates], truths)))).mean())


def score_crops(crops: Sequence[Crop], config: Config) -> dict[str, float]:
    reader = StillReader(config)
    angles = [reader.person(crop.image) for crop in crops]
    return {
        "body (deg)": _mean_error([each.body_view for each in angles], [crop.body_view for crop in crops]),
        "head (deg)": _mean_error([each.head_view for each in angles], [crop.head_view for crop in crops]),
        "crops": len(crops),
    }


def score_swapped_heads(crops: Sequence[Crop], config: Config) -> dict[str, float]:
    """Gives each crop the head of the same person seen a quarter turn away. A net that reads shoulders fails this."""
    reader, rows = StillReader(config), []
    for crop in crops:
        donors = (each for each in crops if each.person == crop.person and each.image.shape == crop.image.shape)
        if donor := next(
            (each for each in donors if abs(abs(wrap(each.head_view - crop.body_view)) - np.pi / 2) < 0.2), None
        ):
            neck = round(0.16 * len(crop.image))
            estimate = reader.person(np.vstack([donor.image[:neck], crop.image[neck:]])).head_view
            rows.append((estimate, donor.head_view, crop.body_view))
    if not rows:
        return {}
    estimates, heads, bodies = zip(*rows, strict=True)
    return {
        "swapped head: from its label": _mean_error(estimates, heads),
        "from the body's": _mean_error(estimates, bodies),
    }


def score_looking(portraits: Sequence[Portrait], config: Config) -> dict[str, float]:
    """The sitters' shoulders always face the camera, so only the head can give these answers."""
    reader, pans = StillReader(config), [portrait.pan for portrait in portraits]
    views = [reader.head(portrait.crop(16)).head_view for portrait in portraits]
    return {
        "looking right at 16 px": float(np.mean((np.abs(views) <= LOOKING) == (np.abs(pans) <= LOOKING + 1e-6))),
        "head at 16 px (deg)": _mean_error(views, pans),
    }


def score_head_pose(portraits: Sequence[Portrait], config: Config) -> dict[str, float]:
    """On 64 px crops tilted 60° at most. Roll is measured on the same photographs turned by up to 25°."""
    reader, usable = StillReader(config), [portrait for portrait in portraits if abs(portrait.tilt) < np.radians(61)]
    rolls = np.radians(np.random.default_rng(0).uniform(-25, 25, len(usable))).tolist()
    upright = [reader.head(portrait.crop(64)) for portrait in usable]
    turned = [reader.head(portrait.crop(64, roll)).head_pose for portrait, roll in zip(usable, rolls, strict=True)]
    shifts = np.random.default_rng(1).normal(0, 0.07, (len(usable), 2))
    loose = [
        reader.head(portrait.crop(64, shift=shift)).head_view for portrait, shift in zip(usable, shifts, strict=True)
    ]
    return {
        "pan (deg)": _mean_error([each.head_view for each in upright], [portrait.pan for portrait in usable]),
        "pan, box 7% off (deg)": _mean_error(loose, [portrait.pan for portrait in usable]),
        "tilt (deg)": _mean_error(
            [each.head_pose.tilt if each.head_pose else None for each in upright],
            [portrait.tilt for portrait in usable],
        ),
        "roll (deg)": _mean_error([each.roll if each else None for each in turned], rolls),
    }
