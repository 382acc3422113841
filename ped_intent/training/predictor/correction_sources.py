"""Which walks the correction nets learn from, and how much each kind counts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...prediction.dbn import ContextDbn
from ...prediction.parameters import STAND
from .correction_examples import Examples, Variation, collect_examples
from .track_labels import LabelledTrack, is_lateral
from .walk_variations import across_only, as_recorded, at_a_curb, beside_a_car, cut_short, played_backward

ROWS_A_STEP = 5  # examples gathered for each training step and each unit of share
# In a recorded set, the last second before a stop counts for more where such rows are rarer than this, up to a limit.
USUAL_STOP_SHARE = 0.06
STOP_WEIGHTS = (3.0, 10.0)
ENOUGH_STOPS = 50  # a set with fewer counts for less
MOST_FROM_A_SET = 300  # walkers lent to the staged kinds, so that a large set does not drown the others
PRIOR_STOPS = 5  # added to a set's stops, so that one without any counts
STOPS_POWER = 0.4  # by which its share grows
RECORDED_PATH_SHARE = 1.4  # of a set with enough stops
RECORDED_CALIBRATION_SHARE = 0.8  # of a set with enough stops
LEAST_SHARE = 0.1  # that a kind is taken to have
ROWS_POWER = 0.6  # of its share, by which its examples grow


@dataclass(frozen=True)
class Role:
    """Shares of the examples drawn, relative to a recorded set's."""

    path_share: float
    calibration_share: float
    stop_weight: float = 1.0  # in the path net, of the last second before a stop


@dataclass(frozen=True)
class Source:
    examples: Examples
    role: Role


Plan = tuple[Sequence[LabelledTrack], Variation, Role]


def _recorded(walkers: Sequence[LabelledTrack]) -> Plan:
    stop_share = np.concatenate([each.before_stop for each in walkers]).mean()
    weight = float(np.clip((USUAL_STOP_SHARE / max(stop_share, 1e-6)) ** 2, *STOP_WEIGHTS))
    share = min((sum(len(each.halts) > 0 for each in walkers) + PRIOR_STOPS) / ENOUGH_STOPS, 1.0) ** STOPS_POWER
    return walkers, as_recorded, Role(RECORDED_PATH_SHARE * share, RECORDED_CALIBRATION_SHARE * share, weight)


def _staged(sets: Sequence[Sequence[LabelledTrack]], rng: np.random.Generator) -> Iterator[Plan]:
    """At the curb, about one walker in three stops."""
    planar = [walkers for walkers in sets if not is_lateral(walkers)]
    stoppers = [each for walkers in planar for each in walkers if len(each.halts)]
    backward = [each for walkers in planar for each in played_backward(walkers)]
    others = []
    for walkers in planar:
        unhalting = [each for each in walkers if not len(each.halts)]
        others += [unhalting[index] for index in rng.permutation(len(unhalting))[:MOST_FROM_A_SET]]
    crossers = [each for each in others if each.mode[0] != STAND]
    sudden = [stopper for each in crossers if (stopper := cut_short(each, rng))]
    yield stoppers, at_a_curb, Role(path_share=0.12, calibration_share=1.0, stop_weight=2.0)
    yield backward, at_a_curb, Role(path_share=0.0, calibration_share=0.1)
    yield sudden, at_a_curb, Role(path_share=0.04, calibration_share=0.05, stop_weight=2.0)
    yield crossers, at_a_curb, Role(path_share=0.35, calibration_share=2.3)
    yield (
        [each for each in others if (each.mode == STAND).all()],
        beside_a_car,
        Role(path_share=0.3, calibration_share=0.7),
    )
    yield others, beside_a_car, Role(path_share=0.1, calibration_share=0.3)
    yield stoppers + backward, across_only, Role(path_share=0.1, calibration_share=0.05, stop_weight=3.0)
    yield sudden, across_only, Role(path_share=0.25, calibration_share=0.03, stop_weight=3.5)
    yield others, across_only, Role(path_share=0.55, calibration_share=0.2)


def gather_sources(dbn: ContextDbn, sets: Sequence[Sequence[LabelledTrack]], steps: int) -> list[Source]:
    rng, sources = np.random.default_rng(0), []
    for walkers, vary, role in [*map(_recorded, sets), *_staged(sets, rng)]:
        rows = round(ROWS_A_STEP * steps * max(role.path_share, role.calibration_share, LEAST_SHARE) ** ROWS_POWER)
        if walkers and (examples := collect_examples(dbn, walkers, vary, rows, rng)) and len(examples["inputs"]):
            sources.append(Source(examples, role))
    return sources
