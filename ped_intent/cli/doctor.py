"""ped-intent doctor"""

from __future__ import annotations

import argparse
import logging
from collections import Counter
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Scene
from ..core.types import Frame
from ..health.monitor import HealthMonitor
from ..health.tally import Tally, coverage
from ..recordings.formats import open_recording
from ..recordings.recording import Recording
from ..stereo.road_check import FRAMES, RoadCheck
from ..stereo.stage import StereoStage
from .common import add_config_options, config_of

STEREO_SAMPLES = 12  # frames matched along the recording, besides the first few; matching all would be slow


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    add_config_options(parser, recording=True)


def _mount(frame: Frame) -> str:
    ground = frame.ground
    if not ground.known:
        return "not given"
    text = f"{ground.height:.2f} m high, pitch {np.degrees(ground.pitch):.1f}°"
    if ground.source != "images":
        return text
    yaw, horizon = np.degrees(frame.ego.mount.yaw if frame.ego.mount else 0), ground.horizon(frame.camera)
    return f"{text}, yaw {yaw:.1f}°, horizon at row {horizon:.0f}, bonnet {frame.bonnet:.0%} (from the images)"


def _sum_up(recording: Recording, tally: Tally) -> None:
    tally.finish(recording.span)
    summary = tally.summary(recording.span)
    faults = (f"{name} on {count}" for name, count in summary["faults"].items())
    recording.facts |= {
        "valid": coverage(summary),
        "faults": ", ".join(faults) or "none",
        "range": f"{summary['range']} m (the median of the valid frames)" if summary["range"] else "none",
    }


def _examine(recording: Recording) -> None:
    """Reads every frame, and matches a few."""
    facts, stereo = recording.facts, StereoStage(recording.config)
    monitor, tally = HealthMonitor(recording.config), Tally(recording.notices)
    stamps, speeds, heights, matched = [], [], [], []
    road, sources = RoadCheck(recording.notices), Counter[str]()
    road_seen = None
    for number, frame in recording.frames():
        camera = frame.camera
        facts["camera"] = (
            f"{camera.width}x{camera.height}, {'colour' if frame.left.ndim == 3 else 'grey'}, focal length "
            f"{camera.fx:.1f} px"
        )
        facts["range from"] = (
            f"stereo, baseline {camera.baseline:.3f} m"
            if frame.right is not None
            else "depth images"
            if camera.baseline
            else "one camera"
        )
        facts["mount"] = _mount(frame)
        stamps.append(frame.stamp_ns)
        if frame.ego.measured:
            speeds.append(np.hypot(frame.ego.vx, frame.ego.vy))
        sources[frame.ego.source] += 1
        if camera.baseline and (len(stamps) <= FRAMES or number % (recording.count // STEREO_SAMPLES + 1) == 0):
            view = stereo.step(frame)
            road.see(frame.ground, view)
            matched.append(0.0 if view.disparity is None else (view.disparity[camera.height // 2 :] > 0).mean())
            if view.scene.ground.source == "stereo":
                heights.append(view.scene.ground.height)
                road_seen = view.scene.ground
        assert frame.inspection
        scene = Scene(frame.stamp_ns, camera, road_seen or frame.ground, frame.ego, frame.epoch)
        tally.see(monitor.assessed(scene, frame.inspection))
    steps = np.diff(stamps) / 1e9
    facts["frames"] = f"{len(stamps)} usable" + (
        f", {1 / np.median(steps[steps > 0]):.1f} Hz" if (steps > 0).any() else ""
    )
    used = ", ".join(f"{source} on {count}" for source, count in sources.most_common())
    facts["ego-motion"] = f"on {len(speeds)} frames, up to {max(speeds):.1f} m/s (source: {used})" if speeds else "none"
    road.finish()
    _sum_up(recording, tally)
    if matched:
        facts["disparity"] = f"{np.mean(matched):.0%} of the image's lower half"
        facts["road"] = f"{np.median(heights):.2f} m below the camera" if heights else "not found"


def main(arguments: argparse.Namespace) -> int:
    """Exits with 0 if the recording can be run, even with warnings."""
    logging.getLogger("ped_intent").setLevel(logging.ERROR)  # the notices are printed below
    recording, fault = open_recording(arguments.recording, config_of(arguments)), None
    try:
        _examine(recording)
    except InputError as error:
        fault = error
    print(f"{recording.path}: {recording.kind}")
    for name, fact in recording.facts.items():
        print(f"  {name + ':':12} {fact}")
    for note in recording.notices.notes:
        print(f"note: {note}")
    for notice in (warnings := recording.notices.warnings()):
        print(f"warning: {notice}")
    if fault:
        raise fault
    print("It can be run." if warnings else "Nothing is wrong.")
    return 0
