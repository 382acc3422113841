"""The five crossing scenarios of Kooij et al. as simulated, labelled tracks."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from ..core.angles import wrap
from ..files.safe_writing import staged
from .walker import Walker

# name: critical, looks at the car, stops
SCENARIOS = {
    "noncritical-unseen-crossing": (False, False, False),
    "noncritical-seen-crossing": (False, True, False),
    "critical-unseen-crossing": (True, False, False),
    "critical-seen-stopping": (True, True, True),
    "critical-seen-crossing": (True, True, False),
}
ANOMALOUS = "critical-seen-crossing"
RATE = 16


def _wander(walker: Walker, time: np.ndarray, event: float, rng: np.random.Generator) -> np.ndarray:
    """Real walkers' velocity drifts by about 0.2 m/s within a second or two. Zero at the event, to keep its place."""
    knots = np.arange(0, time[-1] + 2, 1.2)
    drift = np.column_stack([np.interp(time, knots, rng.normal(0, 0.17, len(knots))) for _ in "xy"])
    offset = np.cumsum(drift * (0.2 + 0.8 * walker.progress(time)[1][:, None]), 0) / RATE
    return offset - offset[round(event * RATE)]


def _track(name: str, rng: np.random.Generator) -> dict[str, np.ndarray]:
    critical, looks, stops = SCENARIOS[name]
    side, curb, back, speed = rng.choice([-1, 1]), rng.uniform(1.8, 3.2), rng.uniform(3.5, 6), rng.uniform(1.1, 1.8)
    slant = rng.normal(0, 0.12)
    to_curb = back / np.cos(slant)
    glance = to_curb / speed - rng.uniform(1.2, 2.4)
    walker = Walker(
        start=(0.0, side * (curb + back)),
        heading=-side * np.pi / 2 + slant,
        speed=speed,
        stop_after=to_curb - rng.uniform(0.15, 0.7) if stops else None,
        braking_time=rng.uniform(0.8, 1.6),
        glances=((glance, glance + rng.uniform(0.5, 2.0)),) if looks else (),
    )
    event = walker.halt_time if stops else to_curb / speed
    time = np.arange(int((event + 2.1) * RATE)) / RATE
    car_speed = rng.uniform(6, 12)
    meeting = (back + curb) / speed + (rng.normal(0, 0.35) if critical else rng.uniform(3.5, 6.5))
    car = np.column_stack([car_speed * (time - meeting), np.zeros_like(time)])
    truth, head = walker.position(time) + _wander(walker, time, event, rng), walker.head_yaw(time, car)
    toward = car - truth
    sigma = rng.uniform([0.05, 0.03], [0.3, 0.08])  # stereo is less sure of range than of bearing
    # Head errors persist for about half a second, and one reading in twenty is wild.
    drift = np.interp(time, np.arange(0, 20, 0.5), rng.normal(0, 0.28, 40)) + rng.normal(0, 0.15, len(time))
    columns = {
        "t": time,
        **dict(zip(("x", "y"), (truth + rng.normal(0, sigma, truth.shape)).T, strict=True)),
        "sigma_x": sigma[0],
        "sigma_y": sigma[1],
        "vehicle_x": car[:, 0],
        "vehicle_y": 0.0,
        "vehicle_vx": car_speed,
        "vehicle_vy": 0.0,
        "curb_x": truth[:, 0],
        "curb_y": side * curb + rng.normal(0, 0.08),
        "road_dir": -side * np.pi / 2,
        "head_yaw": np.where(rng.random(len(time)) < 0.05, rng.uniform(-np.pi, np.pi, len(time)), wrap(head + drift)),
        "true_x": truth[:, 0],
        "true_y": truth[:, 1],
        "tte_frames": np.round((time - event) * RATE),
        "critical": critical,
        "sees_vehicle": abs(wrap(head - np.arctan2(toward[:, 1], toward[:, 0]))) < np.pi / 4,
    }
    return {key: np.broadcast_to(np.asarray(value, float), time.shape) for key, value in columns.items()}


def write_scenario_tracks(path: Path, each: int, seed: int = 0, anomalous: int | None = None) -> None:
    rng = np.random.default_rng(seed)
    with staged(path) as draft, draft.open("w", newline="") as file:
        table = csv.writer(file)
        counts = dict.fromkeys(SCENARIOS, each) | {ANOMALOUS: each if anomalous is None else anomalous}
        for number, name in enumerate(name for name, count in counts.items() for _ in range(count)):
            columns = _track(name, rng)
            if number == 0:
                table.writerow(["track_id", "kind", *columns])
            table.writerows(
                [f"simulated_{number}", name, *row] for row in np.column_stack(list(columns.values())).round(4).tolist()
            )
