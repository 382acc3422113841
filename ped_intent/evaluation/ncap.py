"""The warning on Euro NCAP's runs, in simulation: from noisy tracks, and from rendered pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.config import Config
from ..core.geometry import Camera
from ..pipeline import Pipeline
from ..prediction.evidence import Evidence, vehicle_cues
from ..prediction.parameters import load_parameters
from ..simulation.drive import Drive
from ..training.predictor.encounters import Staging, persistent_noise, stereo_sigmas
from ..vehicle.braking import braking_lead
from ..vehicle.car_path import CarPath
from .track_risks import assess
from .warnings import unbroken_lead

LONGEST_LEAD = 1.7  # s at which Euro NCAP's warning test passes, at any speed
LAST = 0.3  # s before the impact at which a run ends: the target is about to leave the picture
WATCHED = 3.2  # s before the impact from which pixels are rendered
PARKED_HALF_SIZE = np.array([2.1, 0.87])  # m, along and across
SIGHT_LINE = np.linspace(0, 1, 200)[:, None]
QUICK_CAMERA = Camera(600.0, 600.0, 479.5, 167.5, 960, 336, 0.3)  # 77°, and no more sky than is needed
QUICK_RATE = 10.0  # Hz


def needed_lead(drive: Drive, config: Config) -> float:
    return min(braking_lead(drive.speed, config.warning), LONGEST_LEAD)


def stops_in_time(drive: Drive, lead: float, config: Config) -> bool:
    """Whether a car that is warned so long ahead loses its closing speed before it reaches the target."""
    target, heading = drive.walkers[0], drive.ego(drive.duration).yaw
    closing = drive.speed - target.speed * np.cos(target.heading - heading)
    return bool(lead >= braking_lead(closing, config.warning))


def _times(drive: Drive) -> np.ndarray:
    return np.arange(int((drive.duration - LAST) * drive.rate) + 1) / drive.rate


def _in_sight(drive: Drive, camera: np.ndarray, target: np.ndarray) -> bool:
    line = camera + SIGHT_LINE * (target - camera)
    return not any((abs(line - (car.x, car.y)) < PARKED_HALF_SIZE).all(1).any() for car in drive.cars)


def seen_for(drive: Drive) -> float:
    """The seconds before the impact at which the target last comes out from behind parked cars."""
    target, times = drive.walkers[0], _times(drive)
    hidden = [time for time in times if not _in_sight(drive, drive.ego(time).position, target.position(time))]
    return drive.duration - (float(hidden[-1]) + 1 / drive.rate if hidden else 0.0)


def noisy_track(drive: Drive, config: Config) -> Evidence:
    """The target as the staged encounters' stereo rig would measure them, from when no parked car hides them."""
    times, staging = _times(drive), Staging()
    egos, truth = [drive.ego(time) for time in times], drive.walkers[0].position(times)
    sight = truth - [ego.position for ego in egos]
    ranges = np.linalg.norm(sight, axis=1, keepdims=True)
    axes = np.stack([sight, sight[:, ::-1] * [-1, 1]], -1) / ranges[..., None]
    roots = axes * stereo_sigmas(ranges[:, 0], staging)[:, None]
    errors = persistent_noise(truth.shape, staging.persistence, np.random.default_rng(drive.seed))
    evidence = Evidence.of(
        times,
        truth + (roots @ errors[..., None])[..., 0],
        noise=roots @ roots.swapaxes(1, 2),
        **vehicle_cues(CarPath.joined([CarPath.of(ego, config) for ego in egos])),
    )
    return evidence[[_in_sight(drive, ego.position, place) for ego, place in zip(egos, truth, strict=True)]]


Warned = tuple[np.ndarray, np.ndarray]  # times, and whether a warning stands at each


def from_tracks(drives: Sequence[Drive], config: Config) -> list[Warned]:
    """Nothing tells the predictor who rides, or where the curb is."""
    tracks = [noisy_track(drive, config) for drive in drives]
    risks = assess(tracks, load_parameters(config.prediction.parameters), config)
    return [(each.evidence.time, each.risks.warning > 0) for each in risks]


def from_pixels(drives: Sequence[Drive], config: Config) -> list[Warned]:
    return [_watched(replace(drive, camera=QUICK_CAMERA, rate=QUICK_RATE), config) for drive in drives]


def _watched(drive: Drive, config: Config) -> Warned:
    pipeline, times = Pipeline(config), _times(drive)
    shown = np.flatnonzero(times >= drive.duration - WATCHED)
    results = (pipeline.step(drive.frame(index)) for index in shown.tolist())
    return times[shown], np.array([any(risk.warning for risk in result.risks) for result in results])


def lead_of(drive: Drive, warned: Warned) -> float:
    return unbroken_lead(*warned, drive.duration)
