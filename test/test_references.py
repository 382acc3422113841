"""The predictors that ours is compared with."""

import numpy as np
import pytest

from ped_intent.evaluation.reference_sweep import predict_batched
from ped_intent.evaluation.references import IMM_GRID, KALMAN_GRID
from ped_intent.prediction.evidence import Evidence


def stopper(rows, seed):
    """Walks diagonally and halts, seen at uneven times, with gaps, and with a stated noise on some rows."""
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(0.04, 0.2, rows))
    position = np.minimum(time, 2)[:, None] * [0.9, -1.0] + rng.normal(0, 0.03, (rows, 2))
    position[[0, 7, 8]] = np.nan
    noise = np.where(rng.random((rows, 1, 1)) < 0.5, np.diag([0.1, 0.04]) ** 2, np.nan)
    return Evidence.of(time, position, noise=noise)


@pytest.mark.parametrize("reference", [KALMAN_GRID[2], IMM_GRID[0], IMM_GRID[-1]])
def test_the_twin_that_searches_the_grid_agrees_with_filterpy(reference):
    tracks = [stopper(30, 0), stopper(22, 1)]
    assert predict_batched(reference, tracks, 1.0) == pytest.approx(reference.predict(tracks, 1.0), abs=1e-6)


def test_the_kalman_reference_carries_a_steady_walk_on():
    time = np.arange(30) / 10
    walk = Evidence.of(time, time[:, None] * [1.0, -0.5])
    assert KALMAN_GRID[2].predict([walk], 1.1)[-1] == pytest.approx([4.0, -2.0], abs=0.01)


def test_the_imm_reference_leaves_someone_who_has_halted_in_place():
    assert IMM_GRID[0].predict([stopper(40, 0)], 1.0)[-1] == pytest.approx([1.8, -2.0], abs=0.1)
