"""The DBN's parameters and their file. Transitions are rates, so they hold at any frame rate."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..compute.onnx_model import MODELS
from ..core.errors import InputError
from ..files.safe_writing import write_whole
from ..files.text_files import read_text

FORMAT = "ped_intent.dbn"
FORMAT_VERSION = 2
PRESETS = {"": MODELS / "dbn.json", "paper": MODELS / "dbn_paper.json"}
FULL_MODES = ("walk", "stand", "brake", "start", "turn")
PAPER_MODES = FULL_MODES[:2]
WALK, STAND, BRAKE, START, TURN = range(5)
SEES, CRITICAL, AT_CURB = range(3)


@dataclass(frozen=True)
class DbnParameters:
    """In mode m:  dx = travel_m v dt + noise,  dv = relaxation_m (aim_m - v) dt + noise."""

    modes: tuple[str, ...]
    lateral: bool  # people move only across the road
    travel: np.ndarray
    relaxation: np.ndarray  # 1/s
    position_noise: np.ndarray  # m²/s
    velocity_noise: np.ndarray  # m²/s³
    mode_prior: np.ndarray
    speed_prior: np.ndarray  # standard deviation of each velocity component at first sight
    mode_rates: np.ndarray  # [has seen, critical, at curb, from, to], 1/s
    context_rates: np.ndarray  # [sees, critical, at curb] x [on, off], 1/s
    context_prior: np.ndarray
    head_classes: np.ndarray  # [sees] x 8 multinomial
    approach_gamma: np.ndarray  # [critical] x [shape, scale]
    curb_normal: np.ndarray  # [at curb] x [mean, sigma]; positive is into the road
    cue_rates: np.ndarray  # independent readings a second, of head, approach and curb
    walking_speed: float
    measurement_sigma: float
    lds_noise: float  # m²/s³, for the plain Kalman variant
    correction: tuple[np.ndarray, ...] = ()  # weights and biases of the net that corrects the expected path
    calibration: tuple[np.ndarray, ...] = ()  # and of the one that corrects the probabilities
    yielding_mode_rates: np.ndarray | None = None  # replace `mode_rates` while the car slows or stands

    def rates_when(self, yielding: bool) -> np.ndarray:
        return self.yielding_mode_rates if yielding and self.yielding_mode_rates is not None else self.mode_rates


def save_parameters(parameters: DbnParameters, path: Path) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return np.vectorize(lambda number: float(f"{number:.5g}"))(value).tolist()
        return [plain(each) for each in value] if isinstance(value, tuple) else value

    content = {"format": FORMAT, "version": FORMAT_VERSION} | {
        each.name: plain(getattr(parameters, each.name)) for each in fields(parameters)
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}" for name, value in content.items())
    write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _checked(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    array = np.array(value, float)
    sizes = array[:, 1] if name == "curb_normal" and array.shape == shape else array
    may_be_zero = name in ("travel", "relaxation", "velocity_noise") or name.endswith("_rates")
    if array.shape != shape or not np.isfinite(array).all() or (sizes < 0 if may_be_zero else sizes <= 0).any():
        raise ValueError(f"{name} must be positive numbers shaped {shape}")
    return array if shape else float(array)


def load_parameters(source: str | Path = "") -> DbnParameters:
    path = PRESETS.get(str(source), Path(source))
    try:
        content = json.loads(read_text(path))
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']}")
        if content["version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has version {content['version']}, newer than this release reads: upgrade ped_intent"
            )
        modes = tuple(content["modes"])
        if modes not in (FULL_MODES, PAPER_MODES):
            raise ValueError(f"modes must be {FULL_MODES} or {PAPER_MODES}")
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(
                ("travel", "relaxation", "position_noise", "velocity_noise", "mode_prior", "speed_prior"), (len(modes),)
            ),
            **dict.fromkeys(("walking_speed", "measurement_sigma", "lds_noise"), ()),
            **dict.fromkeys(("approach_gamma", "curb_normal"), (2, 2)),
            **dict.fromkeys(("context_prior", "cue_rates"), (3,)),
            "mode_rates": (2, 2, 2, len(modes), len(modes)),
            "context_rates": (3, 2),
            "head_classes": (2, 8),
        }
        if content.get("yielding_mode_rates") is not None:
            shapes["yielding_mode_rates"] = shapes["mode_rates"]
        values = {name: _checked(name, content[name], shape) for name, shape in shapes.items()}
        for net in ("correction", "calibration"):
            values[net] = tuple(np.array(layer, np.float32) for layer in content.get(net, ()))
        return DbnParameters(modes=modes, lateral=bool(content["lateral"]), **values)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a usable parameter file ({error}): make one with 'ped-intent fit'") from error
