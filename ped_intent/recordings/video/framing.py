"""Makes the camera's own upright view, with square pixels, of each picture in a video."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...core.errors import InputError
from ...core.notices import Notices
from ...core.rig_config import Crop, InputConfig
from ...sensors.upright import TURNS, turned
from .layout import BLACK, inside_bars, two_views
from .picture import Picture
from .reader import Reader
from .way_up import looks, way_up

SQUARE = 0.01  # share by which a pixel's sides may differ without being put right
ODDEST_PIXEL = 4.0  # times as wide as tall, or as tall as wide; more is a wrong tag
SAMPLES = 5  # pictures that confirm what the first one suggests
INTERVAL = 0.3  # s between them
LONGEST_SEARCH = 10.0  # s in which they are looked for, since a video may begin in black
LEAST_LIT = 0.02  # share of a picture's pixels that are not black, for it to count


@dataclass(frozen=True)
class Framing:
    size: tuple[int, int]  # of the stored pictures to which `crop` applies
    crop: Crop | None = None
    turns: int = 0  # quarter turns, clockwise
    stretches: bool = True
    seems_turned: bool = False  # but not surely enough to be turned back

    def view(self, picture: Picture) -> np.ndarray:
        image, shape = picture.image, picture.pixel_shape
        if self.crop and image.shape[1::-1] == self.size:
            image = _cut(image, self.crop)
        if self.stretches and 1 + SQUARE < max(shape, 1 / shape) <= ODDEST_PIXEL:
            image = cv2.resize(image, None, fx=max(shape, 1), fy=max(1 / shape, 1), interpolation=cv2.INTER_CUBIC)
        return np.ascontiguousarray(turned(image, self.turns))


def _cut(image: np.ndarray, crop: Crop) -> np.ndarray:
    return image[crop.top : crop.top + crop.height, crop.left : crop.left + crop.width]


def _whole(image: np.ndarray) -> Crop:
    return Crop(image.shape[1], image.shape[0], 0, 0)


def _telling(pictures: Iterator[Picture], first: Picture) -> Iterator[Picture]:
    for picture in itertools.islice(itertools.chain([first], pictures), round(LONGEST_SEARCH / INTERVAL)):
        lit = (picture.sketch > BLACK).mean() > LEAST_LIT
        if lit and picture.image.shape == first.image.shape and not picture.damaged:
            yield picture


def _own_view(images: list[np.ndarray]) -> tuple[Crop, list[str]]:
    """With what the user should hear of it."""
    crop, bars, others = _whole(images[0]), False, []
    # Bars may lie around both views or around each, and four views are two pairs.
    for _ in range(3):
        cut = [_cut(image, crop) for image in images]
        if (inner := inside_bars(cut)) != _whole(cut[0]):
            crop, cut, bars = inner.within(crop), [_cut(image, inner) for image in cut], True
        if not (views := two_views(cut)):
            break
        others.append(str(views[1].within(crop)))
        crop = views[0].within(crop)
    count = "two" if len(others) == 1 else "several"
    remarks = {
        "black bars are cut off the picture": bars,
        f"the picture holds {count} cameras' views (left out: {', '.join(others)})": others,
    }
    return crop, [text for text, holds in remarks.items() if holds]


def _cropped(framing: Framing, samples: list[Picture], notices: Notices) -> Framing:
    crop, remarks = _own_view([each.image for each in samples])
    if not remarks:
        return framing
    notices.say_once(
        f"{', and '.join(remarks)}: the part {crop} is used; "
        "if that is not the front camera's whole view, set input.crop to the right part, or to none"
    )
    return replace(framing, crop=crop)


def _upright(framing: Framing, samples: list[Picture], notices: Notices) -> Framing:
    turns, sure = way_up([framing.view(each) for each in samples])
    if not turns:
        return framing
    lying, name = "upside down" if turns == 2 else "on its side", list(TURNS)[turns]
    if sure:
        notices.say_once(
            f"the picture is {lying}, and is turned upright as by input.rotate={name}: "
            "if that is wrong, set input.rotate to none"
        )
        return replace(framing, turns=turns)
    notices.say_once(
        f"the picture seems to be {lying}, and then nobody is found in it: "
        f"set input.rotate to {name} to turn it, or to none if it is upright"
    )
    return replace(framing, seems_turned=True)


def _given(size: tuple[int, int], config: InputConfig) -> Framing:
    crop = config.given_crop
    if crop and (crop.left + crop.width > size[0] or crop.top + crop.height > size[1]):
        raise InputError(f"input.crop is {crop}, which reaches beyond the {size[0]}x{size[1]} picture: make it smaller")
    return Framing(size, crop, TURNS.get(config.rotate, 0))


def find_framing(reader: Reader, config: InputConfig, notices: Notices) -> tuple[Framing, tuple[int, int]]:
    """With the size of its views. A sound video's first picture settles it, so little is decoded twice."""
    with closing(reader.pictures(every=max(round(INTERVAL * reader.rate), 1))) as pictures:
        if (first := next(pictures, None)) is None:
            raise InputError(
                f"no frame of {reader.path} can be decoded: it is damaged or cut short; "
                "copy it again, or, if a player shows it, convert it with 'ffmpeg -i FILE new.mp4'"
            )
        framing, telling = _given(first.image.shape[1::-1], config), _telling(pictures, first)
        samples = list(itertools.islice(telling, 1))
        if samples and config.crop == "auto" and _own_view([samples[0].image])[1]:
            samples += itertools.islice(telling, SAMPLES - len(samples))
            framing = _cropped(framing, samples, notices)
        if samples and config.rotate == "auto" and looks(framing.view(samples[0])).argmax():
            samples += itertools.islice(telling, SAMPLES - len(samples))
            framing = _upright(framing, samples, notices)
    return framing, framing.view(first).shape[1::-1]
