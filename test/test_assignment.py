"""Which of the detector's cells learn a person, and what the others pay."""

import numpy as np
import pytest
import torch

from ped_intent.training.detector.assignment import CELLS, assign_cells
from ped_intent.training.detector.loss import OFFSET_UNIT, loss
from ped_intent.training.detector.street_folder import Kind, Street

PERSON = np.array([70.0, 30, 120, 170])
CHEST = (abs(CELLS - [95, 64]) <= [14, 21]).all(1)
WAIST = (abs(CELLS - [95, 100]) <= [11, 16]).all(1)
SPECKS = np.hstack([CELLS - 2, CELLS + 2])


def street(*people, kind=Kind.PEDESTRIAN):
    return Street(np.zeros((192, 192, 3), np.uint8), np.reshape(people, (-1, 4)), np.full(len(people), kind))


def assigned(scene, boxes):
    return assign_cells(scene, boxes, np.full(len(CELLS), 0.5))


def test_a_net_that_knows_nothing_learns_each_person_at_their_middle():
    other = PERSON + [60, 0, 60, 0]
    targets = assigned(street(PERSON, other), SPECKS - 1000)
    learns = targets.kinds == Kind.PEDESTRIAN
    assert (learns & (CELLS[:, 0] < 125) == WAIST).all() and (targets.boxes[WAIST] == PERSON).all()
    assert (targets.boxes[learns & ~WAIST] == other).all() and (learns & ~WAIST).any()


def test_someone_whose_middle_is_hidden_is_learned_where_they_show():
    targets = assigned(
        street(PERSON), np.where(CHEST[:, None], PERSON, SPECKS) + np.linspace(0, 1, len(CELLS))[:, None]
    )
    learns = targets.kinds == Kind.PEDESTRIAN
    assert learns.sum() == WAIST.sum() and CHEST[learns].all()
    assert (targets.spare_overlaps > 0.9).tolist() == (CHEST & ~learns).tolist()


@pytest.mark.parametrize("people", [(), (PERSON,)])
def test_nothing_is_learned_of_an_ignored_box(people):
    targets = assigned(street(*people, kind=Kind.IGNORE), SPECKS)
    assert (targets.kinds == Kind.IGNORE).all() and targets.weights[0] == 1
    assert (targets.weights[WAIST] == (not people)).all()


def test_the_loss_raises_the_cells_that_learn_and_lowers_only_those_that_are_wrong():
    size, centre = PERSON[2:] - PERSON[:2], (PERSON[:2] + PERSON[2:]) / 2
    cells = np.zeros((len(CELLS), 6), np.float32)
    cells[CHEST | WAIST, 1:3] = (centre - CELLS[CHEST | WAIST]) / size / OFFSET_UNIT
    cells[CHEST | WAIST, 3:5] = np.log(size)
    output = torch.from_numpy(cells.T.reshape(1, 6, 24, 24)).requires_grad_()
    loss(output, [street(PERSON)]).backward()
    push = -output.grad[0, 0].numpy().ravel()
    assert (push[WAIST] > 0).all() and (push[CHEST & ~WAIST] == 0).all() and (push[~(CHEST | WAIST)] < 0).all()
