"""Builds the head exemplars: two clusters of texture for each pose, each with a skin mask."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2

from ...orientation.head_pose.exemplars import MAJORITY, Exemplars
from ...orientation.head_pose.features import GRID, HEAD_MASK, SIDE, SkinModel, chroma, texture
from ..people.portraits import Portrait

CLUSTERS = 2
FACE_RADIUS = GRID / 5  # sample points from the middle that give the skin
FRONTAL = 0.6  # rad from the front, of the faces that do
SKIN_SIGMA_FLOOR = 0.003  # in normalised red and green, added to the measured one
OWN_VARIANCE = 0.2  # share; a few faces say little about their own spread
POOLED_VARIANCE = 0.8  # share


def _skin_model(chromas: np.ndarray, poses: np.ndarray) -> SkinModel:
    """From the middle of near-frontal faces."""
    middle = (np.hypot(*(np.indices((GRID, GRID)) - (GRID - 1) / 2)) < FACE_RADIUS)[HEAD_MASK]
    distance = np.linalg.norm(poses, axis=1)
    skin = chromas[distance <= max(FRONTAL, distance.min())][:, middle].reshape(-1, 2)
    return SkinModel(skin.mean(0), skin.std(0) + SKIN_SIGMA_FLOOR)


def build_exemplars(portraits: Sequence[Portrait]) -> Exemplars:
    """Each portrait also stands in, mirrored, for the opposite pan."""
    patches = [np.ascontiguousarray(portrait.crop(SIDE)[:, ::flip]) for portrait in portraits for flip in (1, -1)]
    poses = (
        np.array([(flip * portrait.pan, portrait.tilt) for portrait in portraits for flip in (1, -1)]).round(4) + 0.0
    )
    people = np.unique([portrait.person for portrait in portraits], return_inverse=True)[1].repeat(2)
    textures, chromas = np.array([texture(patch) for patch in patches]), np.array([chroma(patch) for patch in patches])
    skin, groups = _skin_model(chromas, poses), []
    for pose in np.unique(poses, axis=0):
        rows = np.flatnonzero((poses == pose).all(1))
        seeds = textures[rows[[0, ((textures[rows] - textures[rows[0]]) ** 2).sum(1).argmax()]]]
        cluster = (
            kmeans2(textures[rows], seeds, minit="matrix")[1] if (seeds[0] != seeds[1]).any() else np.zeros(len(rows))
        )
        groups += [rows[cluster == each] for each in range(CLUSTERS) if (cluster == each).any()]
    means = np.array([textures[rows].mean(0) for rows in groups])
    variances = np.array([textures[rows].var(0) for rows in groups])
    return Exemplars(
        poses=np.array([poses[rows[0]] for rows in groups]),
        means=means,
        sigmas=np.sqrt(OWN_VARIANCE * variances + POOLED_VARIANCE * variances.mean(0) + 1e-6),
        skin_masks=np.array([skin.mask(chromas[rows]).mean(0) > MAJORITY for rows in groups]),
        members=np.array([np.bincount(people[rows], minlength=people.max() + 1) > 0 for rows in groups], float),
        skin=np.array([skin.mean, skin.sigma]),
    )
