"""Reads when people look at the car from JAAD's annotation files."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..core.errors import InputError

RATE = 30.0


def read_looks(folder: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each person with behaviour labels: times, and 1 where they look."""
    people = []
    for path in sorted(folder.glob("*.xml")):
        try:
            tracks = ElementTree.parse(path).iter("track")
        except ElementTree.ParseError as error:
            raise InputError(f"{path} is not XML ({error}): give JAAD's annotations folder") from error
        for track in tracks:
            rows = [
                (int(box.attrib["frame"]) / RATE, look.text == "looking")
                for box in track.iter("box")
                for look in box.findall("attribute[@name='look']")
            ]
            if len(rows) > 1:
                time, looking = np.array(rows, float).T
                people.append((time, looking))
    if not people:
        raise InputError(f"{folder} has no 'look' labels: give JAAD's annotations folder")
    return people
