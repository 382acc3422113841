"""The figures of docs/health.md: the valid share of sound recordings, or with --cost the monitors' share of a frame."""

from __future__ import annotations

import argparse
import logging
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ped_intent.cli.common import add_config_options, config_of, print_table
from ped_intent.compute.process import tune_process
from ped_intent.core.geometry import Scene
from ped_intent.health.cameras import CameraMonitor
from ped_intent.health.monitor import HealthMonitor
from ped_intent.pipeline import Pipeline
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.recording import Recording

WARM_UP = 0.6  # s from the first picture that are not counted; any later warm-up counts as invalid
BLACK = 2.0  # mean grey level below which a clip's lead-in is no picture yet


def count_faults(recording: Recording) -> Counter[str]:
    monitor, counts, first_ns = HealthMonitor(recording.config), Counter[str](), None
    for _, frame in recording.frames():
        assert frame.inspection
        scene = Scene(frame.stamp_ns, frame.camera, frame.ground, frame.ego, frame.epoch)
        scene = monitor.assessed(scene, frame.inspection)
        if first_ns is None and frame.left.mean() > BLACK:
            first_ns = frame.stamp_ns
        if first_ns is not None and scene.seconds_since(first_ns) >= WARM_UP:
            counts.update(["frames", *["valid"] * scene.valid, *(fault.label for fault in scene.faults)])
    return counts


def measure_cost(recording: Recording) -> dict[str, float]:
    """In CPU time, and in place, so that the monitors find the caches as a run leaves them."""
    spent = 0.0

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal spent
            start, result = time.thread_time(), method(*arguments)
            spent += time.thread_time() - start  # a video's decoder works on meanwhile, in threads of its own
            return result

        return call

    pipeline, methods = Pipeline(recording.config), (CameraMonitor.inspected, HealthMonitor.assessed)
    CameraMonitor.inspected, HealthMonitor.assessed = map(timed, methods)
    start = time.process_time()
    count = sum(1 for _, frame in recording.frames() if pipeline.step(frame))
    whole = time.process_time() - start
    CameraMonitor.inspected, HealthMonitor.assessed = methods
    return {"frame (ms)": 1e3 * whole / count, "monitors (ms)": 1e3 * spent / count, "share (%)": 100 * spent / whole}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="+", metavar="RECORDING")
    parser.add_argument("--cost", action="store_true", help="run the whole pipeline, and time the monitors in it")
    add_config_options(parser, recording=True)
    arguments = parser.parse_args()
    tune_process()
    logging.disable()
    measure = measure_cost if arguments.cost else count_faults
    rows: dict[str, Any] = {
        str(Path(*path.parts[-2:])): measure(open_recording(path, config_of(arguments)))
        for path in arguments.recordings
    }
    print_table("recording", rows if arguments.cost else rows | {"all": sum(rows.values(), Counter())})


if __name__ == "__main__":
    main()
