"""Training patches for the verifier: proposals in photographs, seen through a dashcam, and in fresh collages."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from ...core.boxes import intersection
from ...core.errors import InputError
from ...detection.search import Detector
from ...detection.verifier import PATCH, UNIT, window
from ..augment import blend, log_uniform, pick, retone
from ..detector.collages import LEAST_CONTRAST, Collages
from ..detector.pasting import DARKEST
from ..detector.street_folder import Kind, Street
from ..detector.weather import through_a_dashcam
from .proposals import Proposal, between, proposals_in, pyramid, round_pairs, round_parked, round_riders, truth_of

SHEET = 4, 2  # patches across and down, which share one light and one camera
ABREAST_SHARE = 0.15  # of the sheets, which show pasted walkers in pairs and alone
COLLAGE_SHARE = 0.2  # of the other sheets
RELIT_SHARE = 0.15  # of the rest, which show the boxes of the night's net in its own collages
KEPT_FROM_COLLAGES = 6000  # proposals, right and wrong each
WRONG_SHARE = 0.5  # of the patches
PARKED_SHARE = 0.12  # of those, which show a two-wheeler without a rider
PAIRED_SHARE = 0.15  # of the others, which show two real people abreast
UNSEATED_SHARE = 0.08  # of the patches of photographs, which show a rider's vehicle with the rider painted out
SADDLE_ROWS = 0.46, 0.6  # shares of the window's height, down to which that is done
SEAM = 0.08  # share of it over which the paint fades
PAINT_SOURCES = 0.45, 1.2  # heights to either side, from where it is taken
SOURCE_POWER = 0.6  # a source is drawn from by this power of its proposals, so that small ones count too
HARDNESS_POWER = 2.0  # of a wrong proposal's score, by which it is drawn
EASIEST = 1.25  # less the score, for a right one
LEGIBLE_HEIGHTS = 24, 50  # px of a box; the smallest are a blur, from which little can be learned
LEGIBLE_ODDS = 0.3, 1.0  # at those heights
NIGHT_SHARE = 0.12  # of the sheets of photographs
CLEAR_SHARE = 0.2  # likewise, which stay as they were photographed
COARSE_SHARE = 0.15  # of the sheets, which show people as if they were small
COARSENESSES = 0.5, 0.85  # of their size
SHIFT_SIGMAS = 0.08, 0.04  # of a box's sides
SIZE_SIGMAS = 0.1, 0.06  # of their logarithms
ROLL_SIGMA = 0.05  # rad
SQUEEZES = 0.85, 1.4  # sideways, as cameras stretch a picture


class Example(NamedTuple):
    patch: np.ndarray
    someone: float  # NaN where unknown
    offsets: np.ndarray  # the net's four outputs for the box
    riding: float  # NaN where unknown
    pair: float  # likewise
    companion: np.ndarray  # the four for the second person's box
    clear: np.ndarray  # the patch before the light and the camera spoiled it, for a teacher


def _odds(proposals: Sequence[Proposal], right: bool) -> np.ndarray:
    scores, heights = np.array([(each.score, each.box[3] - each.box[1]) for each in proposals]).T
    return (EASIEST - scores if right else scores**HARDNESS_POWER) * np.interp(heights, LEGIBLE_HEIGHTS, LEGIBLE_ODDS)


class _Pool:
    """Proposals of one verdict from all sources, the hard ones drawn more often."""

    def __init__(self, groups: Sequence[Sequence[Proposal]], right: bool) -> None:
        self._proposals = [each for group in groups for each in group]
        odds = (_odds(group, right) for group in groups if group)
        self._odds = np.cumsum(np.concatenate([[], *(each / each.sum() ** (1 - SOURCE_POWER) for each in odds)]))

    def __len__(self) -> int:
        return len(self._proposals)

    def pick(self, rng: np.random.Generator) -> Proposal:
        return self._proposals[int(np.searchsorted(self._odds, rng.random() * self._odds[-1]))]


def _verdict(proposal: Proposal) -> bool | None:
    someone = truth_of(proposal.street, proposal.box).someone
    return None if np.isnan(someone) else someone > 0.5


class FreshProposals:
    """What detectors have lately proposed in collages."""

    def __init__(self, collages: Collages, detectors: Sequence[Detector]) -> None:
        self._collages, self._detectors = collages, detectors
        self.kept = {right: deque[Proposal](maxlen=KEPT_FROM_COLLAGES) for right in (False, True)}

    def search_one_more(self, rng: np.random.Generator) -> bool:
        """Whether there are proposals of both verdicts by now."""
        made = self._collages.sample()
        street = Street(made.image, made.boxes, made.kinds)
        for proposal in proposals_in(street, pick(self._detectors, rng), [1.0]):
            if (verdict := _verdict(proposal)) is not None:
                self.kept[verdict].append(proposal)
        return all(self.kept.values())


class Examples:
    def __init__(
        self, collages: Collages, detectors: Sequence[Detector], seed: int, night: FreshProposals | None = None
    ) -> None:
        """Each of the detectors searches each of the collages' photographs once."""
        streets = collages.streets
        self._collages, self._rng = collages, np.random.default_rng(seed)
        groups = [
            [
                (proposal, _verdict(proposal))
                for street in group
                for detector in detectors
                for proposal in proposals_in(street, detector, pyramid(street, self._rng))
            ]
            for group in streets
        ]
        self.pools = {
            right: _Pool([[each for each, verdict in group if verdict == right] for group in groups], right)
            for right in (False, True)
        }
        if not any(self.pools.values()):
            raise InputError("the detector proposes no box in these streets: train it for longer, or give more streets")
        parked = [[each for street in group for each in round_parked(street, self._rng)] for group in streets]
        self._parked = _Pool([[each for each in group if _verdict(each) is False] for group in parked], False)
        self._riders = _Pool([[each for street in group for each in round_riders(street)] for group in streets], True)
        pairs = [[each for street in group for each in round_pairs(street, self._rng)] for group in streets]
        self._pairs = _Pool(pairs, True)
        self._fresh = [(FreshProposals(collages, detectors), COLLAGE_SHARE), *([(night, RELIT_SHARE)] if night else [])]

    def sheet(self) -> list[Example]:
        rng = self._rng
        if rng.random() < ABREAST_SHARE:
            return self._through_one_camera(list(islice(self._abreast(), SHEET[0] * SHEET[1])))
        verdicts = (rng.random(SHEET[0] * SHEET[1]) >= WRONG_SHARE).tolist()
        for fresh, share in self._fresh:
            if rng.random() < share and fresh.search_one_more(rng):
                examples = [self._example(pick(fresh.kept[right], rng)) for right in verdicts]
                return [each._replace(patch=retone(each.patch, rng, DARKEST)) for each in examples]
        examples = [self._photographed(right) for right in verdicts]
        return examples if rng.random() < CLEAR_SHARE else self._through_one_camera(examples)

    def _abreast(self) -> Iterator[Example]:
        while True:
            street, groups = self._collages.abreast()
            for boxes in groups:
                boxes = self._rng.permutation(boxes)
                yield self._example(between(street, boxes[0], boxes[-1], self._rng))

    def _photographed(self, right: bool) -> Example:
        if self._riders and self._rng.random() < UNSEATED_SHARE:
            return self._unseated(self._riders.pick(self._rng))
        return self._example(self._pool(right).pick(self._rng), log_uniform(self._rng, *SQUEEZES))

    def _unseated(self, rider: Proposal) -> Example:
        """Parked two-wheelers are mostly photographed from the side, and ridden ones from the front or behind."""
        rng, (street, box, _) = self._rng, rider
        beside = box + rng.choice([-1, 1]) * rng.uniform(*PAINT_SOURCES) * (box[3] - box[1]) * np.array([1, 0, 1, 0])
        example = self._example(rider)
        if intersection(beside[None], street.boxes[street.not_background]).any():
            return example
        above = ((rng.uniform(*SADDLE_ROWS) - np.linspace(0, 1, PATCH[1])) / SEAM + 0.5).clip(0, 1)
        blend(example.patch, window(street.image, beside), np.tile(above[:, None], PATCH[0]), 0, 0)
        return example._replace(someone=0.0, riding=np.nan, pair=np.nan)

    def _pool(self, right: bool) -> _Pool:
        if not right and self._parked and self._rng.random() < PARKED_SHARE:
            return self._parked
        if right and self._pairs and self._rng.random() < PAIRED_SHARE:
            return self._pairs
        return self.pools[right] or self.pools[not right]

    def _example(self, proposal: Proposal, squeeze: float = 1.0) -> Example:
        rng, (street, box, _) = self._rng, proposal
        sides = (box[2:] - box[:2]) * np.exp(rng.normal(0, SIZE_SIGMAS))
        centre = (box[:2] + box[2:]) / 2 + rng.normal(0, SHIFT_SIGMAS) * sides
        box, side = np.append(centre - sides / 2, centre + sides / 2), rng.choice([-1, 1])
        someone, true, kind, pair, companion = truth_of(street, box)
        both = np.array([true, true if companion is None else companion])
        shifts = ((both[:, :2] + both[:, 2:]) / 2 - centre) / sides * [side, 1]
        offsets = np.hstack([shifts, np.log((both[:, 2:] - both[:, :2]).clip(1) / sides)]) / UNIT
        riding = float(kind == Kind.CYCLIST) if kind < Kind.PERSON and someone == 1 else np.nan
        patch = window(street.image, box, rng.normal(0, ROLL_SIGMA), side * squeeze)
        return Example(patch, someone, offsets[0], riding, pair, offsets[1], patch)

    def _through_one_camera(self, examples: Sequence[Example]) -> list[Example]:
        rng, (across, down), (width, height) = self._rng, SHEET, PATCH
        patches = np.reshape([each.patch for each in examples], (down, across, height, width, 3))
        image = patches.swapaxes(1, 2).reshape(down * height, across * width, 3)
        scale = rng.uniform(*COARSENESSES) if rng.random() < COARSE_SHARE else 1.0
        small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        image = cv2.resize(through_a_dashcam(small, rng.random() < NIGHT_SHARE, rng), image.shape[1::-1])
        patches = image.reshape(down, height, across, width, 3).swapaxes(1, 2).reshape(-1, height, width, 3)
        return [
            each._replace(patch=patch, someone=np.nan, pair=np.nan)
            if each.someone and _is_blank(patch)
            else each._replace(patch=patch)
            for each, patch in zip(examples, patches, strict=True)
        ]


def _is_blank(patch: np.ndarray) -> bool:
    return bool(cv2.meanStdDev(patch)[1].max() < LEAST_CONTRAST)
