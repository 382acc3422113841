"""The speed and course in a GPX or NMEA file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timezone
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...files.text_files import read_text

SUFFIXES = (".gpx", ".nmea", ".nma", ".gps", ".log")
EARTH = 6_371_000.0  # m, its radius
KNOT = 0.514444  # m/s
DAY = 86_400.0  # s
LONGEST_GAP = 3.5  # s between fixes across which the speed is still known; a tunnel leaves a longer one
BASE = 0.5  # s on either side of a fix over which positions give its velocity, so that their noise averages out
FASTEST = 90.0  # m/s; a faster fix is a jump of the receiver
STEERING = 2.0  # m/s; below it the course is noise


class Fix(NamedTuple):
    time: float  # Unix time; s since some midnight where the log has no date
    latitude: float
    longitude: float
    speed: float  # m/s; NaN where only the place is logged


@dataclass(frozen=True)
class GpsLog:
    path: Path
    times: np.ndarray
    speeds: np.ndarray
    yaw_rates: np.ndarray


def _library(name: str, path: Path) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(f"{path} needs the Python package {name}: run 'pip install {name}'") from error


def _gpx_speed(point: Any) -> float:
    """GPX 1.0 has a field for it, and 1.1 leaves it to each maker's extension."""
    inner = (each for extension in point.extensions for each in extension.iter())
    stated = [point.speed, *(each.text for each in inner if re.search(r"(?i)(^|[}:])speed$", str(each.tag)))]
    return next((float(each) for each in stated if each is not None), math.nan)


def _gpx_fixes(text: str, path: Path) -> Iterator[Fix]:
    gpxpy = _library("gpxpy", path)
    try:
        for point in gpxpy.parse(text.lstrip()).walk(only_points=True):
            if point.time and point.type_of_gpx_fix != "none":
                moment = point.time if point.time.tzinfo else point.time.replace(tzinfo=timezone.utc)
                yield Fix(moment.timestamp(), point.latitude, point.longitude, _gpx_speed(point))
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise InputError(f"{path} is no sound GPX file ({error}): export it again") from error


def _nmea_fixes(text: str, path: Path) -> Iterator[Fix]:
    """From RMC sentences, or else GGA, which has neither date nor speed. Dashcams put marks around them."""
    pynmea2 = _library("pynmea2", path)
    midnight = last = 0.0
    for line in re.findall(r"\$\w\w" + ("RMC" if "RMC," in text else "GGA") + r",[^$*\s]*(?:\*\w\w)?", text):
        try:
            sentence = pynmea2.parse(line)
            clock, day = sentence.timestamp, getattr(sentence, "datestamp", None)
            if not (sentence.is_valid and isinstance(clock, time)):
                continue
            seconds = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
            midnight += DAY * (seconds < last - DAY / 2)
            midnight = datetime.combine(day, time(), timezone.utc).timestamp() if day else midnight
            knots, last = getattr(sentence, "spd_over_grnd", None), seconds
            speed = math.nan if knots is None else float(knots) * KNOT
            yield Fix(midnight + seconds, sentence.latitude, sentence.longitude, speed)
        except (ValueError, TypeError):  # a garbled sentence; the next comes within a second
            continue


def _around(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each fix, an earlier and a later one on its side of any gap, or else itself."""
    own = np.arange(len(times))
    before = np.maximum(np.searchsorted(times, times - BASE, "right") - 1, 0)
    after = np.minimum(np.searchsorted(times, times + BASE), len(times) - 1)
    return (
        np.where(times - times[before] <= LONGEST_GAP, before, own),
        np.where(times[after] - times <= LONGEST_GAP, after, own),
    )


def read_gps_log(path: Path) -> GpsLog:
    text = read_text(path)
    fixes = np.reshape(list((_gpx_fixes if "<gpx" in text else _nmea_fixes)(text, path)), (-1, len(Fix._fields)))
    fixes = fixes[np.isfinite(fixes[:, :3]).all(1)]
    times, latitudes, longitudes, stated = fixes[np.unique(fixes[:, 0], return_index=True)[1]].T
    before, after = _around(times)
    seconds = np.where(after > before, times[after] - times[before], np.nan)
    east = ((longitudes[after] - longitudes[before] + 180) % 360 - 180) * np.cos(np.radians(latitudes))
    velocities = np.radians(1) * EARTH * (east + 1j * (latitudes[after] - latitudes[before]))
    speeds = np.where(stated >= 0, stated, abs(velocities) / seconds)
    turns = np.angle(velocities[after] * velocities[before].conj()) / seconds
    kept = speeds < FASTEST
    if kept.sum() < 2:
        raise InputError(
            f"{path} holds no two fixes within {LONGEST_GAP:g} s of each other: "
            "give a GPX track with times, or NMEA with RMC or GGA sentences, logged once a second"
        )
    return GpsLog(path, times[kept], speeds[kept], np.where(speeds > STEERING, np.nan_to_num(turns), 0.0)[kept])
