"""Which of the pixels' surprises the one-camera filter believes."""

import numpy as np
import pytest
from support import scene_at

from ped_intent.tracking.relative_filter import RelativeFilter

PLACE = np.array([20.0, 0.0])
SPAN = 0.1
SIGMAS = np.array([0.01, 0.002])


def approach_after(*speeds):
    """Each look shows someone ahead coming at that speed toward a standing car."""
    ground = RelativeFilter(PLACE, np.eye(2), scene_at(0.0).ego)
    for speed in speeds:
        ground.look_back(PLACE + [speed * SPAN, 0], PLACE, SPAN, SIGMAS)
    return -ground.state[2]


@pytest.mark.parametrize(
    ("speeds", "believed"),
    [((15,), 15), ((50,), 0), ((50, 0), 0), ((30, 30), 30), ((0, 15), 0), ((0, 15, 15), 15), ((0, -15, 15), 0)],
    ids=["a rider", "too fast", "too fast, then still", "too fast twice", "one surprise", "two surprises", "opposed"],
)
def test_what_is_believed(speeds, believed):
    assert approach_after(*speeds) == pytest.approx(believed, abs=1.0)
