"""What the correction nets learn from: the DBN's own roll-outs on varied walks, beside the truth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...prediction.belief import POSITION, Belief
from ...prediction.correction import KNOTS, LEAST_WEIGHT
from ...prediction.dbn import ContextDbn
from ...prediction.evidence import Evidence
from ...prediction.features import features
from ...prediction.predictor import STEP
from ...prediction.trail import Trail
from .track_labels import LabelledTrack, truth_ahead
from .walk_variations import Walk

Examples = dict[str, np.ndarray]
Variation = Callable[[LabelledTrack, np.random.Generator], "Walk | None"]

KEPT_EVERY = 3  # rows; neighbours are too alike to be worth their roll-out
SIDE_BY_SIDE = 512
SURPLUS = 1.5  # times the walks that the rows would take, since variations shorten or drop some
_KNOT_STEPS = np.round(KNOTS / STEP).astype(int) - 1


def _filtered(dbn: ContextDbn, walks: Sequence[Walk]) -> Iterator[tuple[np.ndarray, Evidence, Belief, Trail]]:
    """Row numbers within the joined walks, which come longest first, and the filter's state at every few of them."""
    everything, lengths = Evidence.joined([walk.evidence for walk in walks]), np.array([len(w.truth) for w in walks])
    starts = np.cumsum(lengths) - lengths
    belief, trail = dbn.start(everything[starts]), Trail.start(everything[starts])
    for offset in range(1, lengths[0]):
        rows = starts[lengths > offset] + offset
        evidence, dt = everything[rows], everything.time[rows] - everything.time[rows - 1]
        belief = dbn.update(belief[: len(rows)], evidence, dt)
        trail = trail[: len(rows)].extended(evidence, belief, dt, np.zeros((len(rows), 2)))
        if offset % KEPT_EVERY == 1:
            yield rows, evidence, belief, trail


def _examples(dbn: ContextDbn, walks: Sequence[Walk], sources: Sequence[int]) -> Iterator[Examples]:
    """All in the walker's frame."""
    ahead = np.vstack([np.stack([truth_ahead(w.evidence.time, w.truth, knot) for knot in KNOTS], 1) for w in walks])
    standing = np.vstack([np.interp(w.evidence.time[:, None] + KNOTS, w.evidence.time, w.standing) for w in walks])
    before_stop = np.concatenate([walk.before_stop for walk in walks])
    source = np.repeat(sources, [len(walk.truth) for walk in walks])
    for rows, evidence, belief, trail in _filtered(dbn, walks):
        inputs, axes = features(belief, trail, evidence, dbn.measurement_noise(evidence))
        future = dbn.roll_out(belief, evidence, STEP, _KNOT_STEPS[-1] + 1)[:, _KNOT_STEPS]
        origin, frame = belief.state[:, None, POSITION], axes[:, None]
        part = {
            "inputs": inputs,
            "log_weights": np.log(future.weights + LEAST_WEIGHT),
            "means": (future.means - origin[:, None]) @ frame,
            "covariances": frame[:, None].swapaxes(-1, -2) @ future.covariances @ frame[:, None],
            "truth": (ahead[rows] - origin) @ axes,
            "standing": standing[rows],
            "before_stop": before_stop[rows],
            "walker": source[rows],
        }
        yield {name: values[np.isfinite(ahead[rows, 0, 0])].astype(np.float32) for name, values in part.items()}


def collect_examples(
    dbn: ContextDbn, walkers: Sequence[LabelledTrack], vary: Variation, rows: int, rng: np.random.Generator
) -> Examples | None:
    """About `rows` examples, from as many variations of the walkers as that takes. None if none is usable."""
    mean_length = np.mean([len(walker.time) for walker in walkers])
    drawn = np.resize(rng.permutation(len(walkers)), int(SURPLUS * rows * KEPT_EVERY / mean_length) + 1)
    varied = [(walk, index) for index in drawn.tolist() if (walk := vary(walkers[index], rng))]
    usable = [
        (walk[np.arange(walk.evidence.measured.argmax(), len(walk.truth))], index)
        for walk, index in varied
        if walk.evidence.measured.sum() > 1
    ]
    usable.sort(key=lambda each: -len(each[0].truth))
    batches = (usable[first : first + SIDE_BY_SIDE] for first in range(0, len(usable), SIDE_BY_SIDE))
    parts = [part for batch in batches for part in _examples(dbn, [w for w, _ in batch], [i for _, i in batch])]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else None
