"""Trains the compact person detector on real streets and collages."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count, islice
from pathlib import Path

import cv2
import numpy as np
import torch

from ...compute.low_light import lifted
from ...compute.patches import as_batch
from ...core.errors import InputError
from ...detection.compact import CompactDetector
from ...detection.yolox import YoloxDetector
from ...recordings.images.files import list_images, read_image
from ..export import CALIBRATION_BATCHES, FOR_THE_NIGHT, export, quantise, take_packed_bytes
from ..loop import compiled, half_precision, optimise
from ..people.crop_folder import read_crops
from .backgrounds import HEIGHT, TALLEST, TALLEST_AT_NIGHT, TALLEST_FOR_LIGHT, WIDTH
from .collages import Collages, Sample
from .hints import FeatureTeacher, HintedNet, hint_loss
from .loss import loss
from .mistakes import mistakes_of
from .net import STRIDE, PersonNet
from .night_collages import NightCollages
from .sources import photographs
from .street_folder import TABLE, Street, read_street_folder
from .teacher import complete, two_views
from .warm_start import start_from
from .whole_body import without_cut_boxes

BATCH = 16  # images
HINTED = 8  # of them, which the teacher is shown
HINT_WEIGHT = 1.0  # beside the loss on boxes; more takes capacity that so small a net needs for people
ECHO_AFTER = 3000  # images
LEARNING_RATE = 2.5e-3
WARM_LEARNING_RATE = 1.3e-3  # from a stored net, which should not forget what it knows
WEIGHT_DECAY = 0.05
STATISTICS_IMAGES = 96  # from which a stored net's normalisation is restored
CALIBRATION_TILES = 6  # images side by side in each batch that calibrates the 8-bit net


def _read_streets(folder: Path, teacher: Path | None) -> list[Street]:
    if (folder / TABLE).exists():
        return read_street_folder(folder)
    if not teacher:
        raise InputError(f"{folder} has no {TABLE}: give --teacher, or make a street folder with 'train streets'")
    yolox = YoloxDetector(teacher)
    return [complete(two_views(yolox, street.image), street) for _, street in photographs(folder, None)]


def _each_twice(collages: Collages) -> Iterator[Street]:
    """Making an image costs half as much as learning from it, so each comes back later in a mirror."""
    waiting: deque[Street] = deque()
    while True:
        waiting.append(collages.sample())
        yield waiting[-1]
        if len(waiting) > ECHO_AFTER:
            old = waiting.popleft()
            yield Street(
                cv2.flip(old.image, 1), old.boxes[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [WIDTH, 0] * 2, old.kinds
            )


def _as_shown(sample: Street, night: bool) -> np.ndarray:
    return lifted(sample.image) if night else sample.image


def _images(samples: Sequence[Street], night: bool = False) -> torch.Tensor:
    return torch.from_numpy(np.stack([_as_shown(each, night) for each in samples])).permute(0, 3, 1, 2).float()


def write_detector(net: PersonNet, collages: Collages, out: Path, permissive: bool = False) -> None:
    about = {"kind": "detector", "stride": STRIDE, "whole_riders": True, "permissive": permissive}
    about |= FOR_THE_NIGHT if collages.night else {}
    export(net, torch.zeros(1, 3, HEIGHT, WIDTH), out, {2: "height", 3: "width"}, about)
    tiles = (_as_shown(collages.sample(), collages.night) for _ in count())
    rows = (list(islice(tiles, CALIBRATION_TILES)) for _ in range(CALIBRATION_BATCHES))
    quantise(out, (as_batch([np.hstack(row)]) for row in rows), about)
    take_packed_bytes(out, about)


def fit_detector(
    collages: Collages,
    out: Path,
    steps: int,
    start: Path | None = None,
    minutes: float | None = None,
    permissive: bool = False,
    hints: Path | None = None,
    light: bool = False,
) -> int:
    """Returns the steps that were made. A `permissive` net is marked so that it runs without any shipped one.

    `hints` is a YOLOX file, whose features the net learns to predict.
    """
    torch.manual_seed(0)
    if start:
        net = start_from(start, _images([collages.sample() for _ in range(STATISTICS_IMAGES)], collages.night), light)
    else:
        net = PersonNet(light)
    teacher = FeatureTeacher(hints) if hints else None
    hinted = HintedNet(net, teacher).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward, stream = compiled(hinted, steps), _each_twice(collages)

    def batch_loss() -> torch.Tensor:
        samples = list(islice(stream, BATCH))
        with half_precision():
            output, guesses = forward(_images(samples, collages.night))
        total = loss(output, samples)
        if teacher:
            clear = {row: each.clear for row, each in enumerate(samples) if isinstance(each, Sample)}
            rows = list(clear)[:HINTED]
            features = teacher.features([clear[row] for row in rows])
            total = total + HINT_WEIGHT * hint_loss([each[rows] for each in guesses], features)
        return total

    rate, checkpoint = WARM_LEARNING_RATE if start else LEARNING_RATE, out.with_suffix(".checkpoint")
    made = optimise(hinted, batch_loss, steps, rate, checkpoint, WEIGHT_DECAY, orthogonal=True, minutes=minutes)
    write_detector(net, collages, out, permissive)
    return made


def read_collages(
    streets: Sequence[Path],
    crops: Sequence[Path],
    clutter: Path | None,
    teacher: Path | None,
    earlier: Path | None = None,
    mistakes_in: Sequence[Path] = (),
    light: bool = False,
    night: bool = False,
) -> Collages:
    """What the `earlier` net mistakes for people in the folders `mistakes_in` is shown more often.

    So is a folder of `streets` that is named more than once.
    """
    if mistakes_in and not (earlier and set(mistakes_in) <= set(streets)):
        raise InputError("--mistakes-in needs the net that makes them: give --start-from, and folders of --streets")
    groups = {folder: list(map(without_cut_boxes, _read_streets(folder, teacher))) for folder in set(streets)}
    searched = [street for folder in mistakes_in for street in groups[folder]]
    return (NightCollages if night else Collages)(
        [groups[folder] for folder in streets],
        [[crop for crop in read_crops([folder]) if crop.whole] for folder in crops],
        [read_image(path) for path in list_images(clutter)] if clutter else [],
        0,
        list(mistakes_of(CompactDetector(earlier, rescores=False), searched)) if searched else (),
        TALLEST_FOR_LIGHT if light else TALLEST_AT_NIGHT if night else TALLEST,
    )
