"""Reads from JAAD's annotation files when people look at the car, and fits what they do after a look."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...core.errors import InputError
from ...prediction.parameters import STAND, DbnParameters

RATE = 30.0
WINDOW = 60  # frames within which a stop or a start counts as following: the predictor's horizon
YIELDING = ("stopped", "decelerating")
RESAMPLES = 1000
INTERVAL = 2.5, 97.5  # percentiles of the resampled ratios
_FLAGS = {"look": "looking", "action": "walking", "cross": "crossing"}


@dataclass(frozen=True)
class Behaviour:
    """One person's labels, frame by frame."""

    clip: str
    time: np.ndarray
    looking: np.ndarray
    walking: np.ndarray
    crossing: np.ndarray
    car_yields: np.ndarray  # NaN without the vehicle's annotations


def _parse(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not XML ({error}): give JAAD's annotations folder") from error


def _car_yields(folder: Path, clip: str) -> dict[int, bool]:
    path = folder.resolve().with_name("annotations_vehicle") / f"{clip}_vehicle.xml"
    frames = _parse(path).iter("frame") if path.exists() else ()
    return {int(frame.attrib["id"]): frame.get("action") in YIELDING for frame in frames}


def read_behaviours(folder: Path) -> list[Behaviour]:
    """`folder` is JAAD's `annotations`; what the car does is read from `annotations_vehicle` beside it."""
    people = []
    for path in sorted(folder.glob("*.xml")):
        yields = _car_yields(folder, path.stem)
        for track in _parse(path).iter("track"):
            boxes = [(int(box.attrib["frame"]), {each.get("name"): each.text for each in box}) for box in track]
            rows = [
                (
                    frame / RATE,
                    *(labels.get(name) == value for name, value in _FLAGS.items()),
                    yields.get(frame, np.nan),
                )
                for frame, labels in boxes
                if "look" in labels
            ]
            if len(rows) > 1:
                people.append(Behaviour(path.stem, *np.array(rows, float).T))
    if not people:
        raise InputError(f"{folder} has no 'look' labels: give JAAD's annotations folder")
    return people


def _counts(person: Behaviour) -> np.ndarray:
    """[car yields, stands, has looked] x [frames, those followed by a switch], before the person begins to cross."""
    counts, usable = np.zeros((2, 2, 2, 2)), len(person.time) - WINDOW
    if usable > 0:
        later = np.lib.stride_tricks.sliding_window_view(person.walking[1:], WINDOW)
        switches = (later != person.walking[:usable, None]).any(1)
        states = np.array([person.car_yields, 1 - person.walking, np.maximum.accumulate(person.looking)])[:, :usable]
        rows = np.isfinite(states[0]) & (np.maximum.accumulate(person.crossing)[:usable] == 0)
        np.add.at(counts, tuple(states[:, rows].astype(int)), np.column_stack([np.ones(usable), switches])[rows])
    return counts


def _rate_ratios(counts: np.ndarray) -> np.ndarray:
    """One imagined person, who switches half of the time, steadies a state that is rarely seen."""
    rates = -np.log1p(-(counts[..., 1] + RATE / 2) / (counts[..., 0] + RATE))
    return rates[..., 1] / rates[..., 0]


def look_effect(people: Sequence[Behaviour]) -> np.ndarray:
    """How many times as often those who have looked switch: [estimate, low, high] x [car yields] x [stop, start].

    The 95% interval is from resampling whole clips.
    """
    clips, owner = np.unique([person.clip for person in people], return_inverse=True)
    counts = np.zeros((len(clips), 2, 2, 2, 2))
    np.add.at(counts, owner, np.array([_counts(person) for person in people]))
    drawn = np.random.default_rng(0).integers(len(clips), size=(RESAMPLES, len(clips)))
    return np.array([_rate_ratios(counts.sum(0)), *np.percentile(_rate_ratios(counts[drawn].sum(1)), INTERVAL, 0)])


def with_look_effect(parameters: DbnParameters, ratios: np.ndarray) -> DbnParameters:
    """Those who have looked switch as the others do, but for `ratios`: [car yields] x [stop, start]."""
    halting = np.isin(parameters.modes, ("stand", "brake"))
    stops, starts = np.outer(~halting, halting), np.outer(np.arange(len(halting)) == STAND, ~halting)
    unseen = parameters.mode_rates[0]
    holding, yielding = (np.array([unseen, unseen * stop**stops * start**starts]) for stop, start in ratios)
    return replace(parameters, mode_rates=holding, yielding_mode_rates=yielding)
