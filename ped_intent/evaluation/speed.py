"""Times the stages, and the stock front half that they are compared with."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import cv2
import numpy as np

from ..compute.patches import as_grey
from ..compute.process import usable_cores
from ..core.config import Config
from ..core.errors import InputError
from ..core.types import Curb, Detections, Frame, StereoView
from ..detection.yolox import YoloxDetector
from ..orientation.stage import OrientationStage
from ..pipeline import Pipeline
from ..prediction.stage import PredictionStage
from ..recordings.recording import Recording
from ..recordings.video import open_capture
from ..risk.stage import RiskStage
from ..simulation.scenarios import DRIVES
from ..stereo.stage import StereoStage
from ..tracking.stage import TrackingStage

FRAME_MS = 1000 / 16
KITTI_SIZE = 1242, 375  # px
VIDEO_WIDTH = 1280  # px at which YOLOX is shown a video
CROWD_FRAMES = 48  # over which a crowd is timed
MEMORY_INTERVAL = 0.2  # s between looks at a run's memory


class Stopwatch:
    def __init__(self) -> None:
        self.laps: dict[str, list[float]] = defaultdict(list)

    def __call__(self, name: str, action: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = action(*arguments)
        self.laps[name].append(1e3 * (time.perf_counter() - start))
        return result


def percentiles(times: Sequence[float] | np.ndarray) -> dict[str, float]:
    return {"mean (ms)": float(np.mean(times))} | {
        f"p{rank} (ms)": float(np.percentile(times, rank)) for rank in (50, 95, 99)
    }


def time_stages(recording: Recording) -> dict[str, dict[str, float]]:
    """One after another on one thread, so the sum is the latency of a frame that needs all stages."""
    pipeline, watch, frames = Pipeline(recording.config), Stopwatch(), recording.frames()
    while item := watch("read", next, frames, None):
        view = watch("stereo", pipeline.stereo.step, item[1])
        view = replace(view, scene=replace(view.scene, sweep=True))
        tracks = watch("tracking", pipeline.tracking.step, view, watch("detection", pipeline.detection.step, view))
        orientations = watch("orientation", pipeline.orientation.step, view, tracks)
        curbs = watch("curb", pipeline.curb.step, view)
        predictions = watch("prediction", pipeline.prediction.step, view.scene, tracks, orientations, curbs)
        watch("risk", pipeline.risk.step, view.scene, tracks, predictions)
    watch.laps["read"].pop()
    return {
        name: percentiles(laps)
        for name, laps in (watch.laps | {"whole frame": np.sum(list(watch.laps.values()), 0).tolist()}).items()
    }


def _peak_megabytes(process_id: int) -> dict[int, float]:
    """The most resident memory so far of a process and of each of its children, by id. Empty once it has ended."""
    try:
        status = Path(f"/proc/{process_id}/status").read_text()
        children = Path(f"/proc/{process_id}/task/{process_id}/children").read_text().split()
    except OSError:
        return {}
    found = re.search(r"VmHWM:\s+(\d+)", status)
    peaks = {process_id: int(found[1]) / 1024} if found else {}
    for child in children:
        peaks |= _peak_megabytes(int(child))
    return peaks


def time_whole_process(arguments: Sequence[str]) -> tuple[float, float]:
    """Seconds of `ped-intent run --no-report`, start-up included, and the peak megabytes of its processes together."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as log, ThreadPoolExecutor(1) as waiter:
        peaks: dict[int, float] = {}
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "ped_intent", "run", *arguments, "--no-report", "--out", out], stdout=log, stderr=log
        )
        ended = waiter.submit(lambda: (process.wait(), time.perf_counter()))
        while not wait([ended], MEMORY_INTERVAL).done:
            peaks |= _peak_megabytes(process.pid)
        failed, end = ended.result()
        if failed:
            log.seek(0)
            raise InputError(f"the run failed: {log.read().decode(errors='replace').strip()}")
    return end - start, sum(peaks.values()) or np.nan


def as_on_kitti(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Stands in for the KITTI drive where it is absent: the same work for the stock front half, decoding included."""

    def stored(image: np.ndarray) -> np.ndarray:
        return cv2.imencode(".jpg", cv2.resize(image, KITTI_SIZE))[1]

    def read(file: np.ndarray) -> np.ndarray:
        return cast(np.ndarray, cv2.imdecode(file, cv2.IMREAD_UNCHANGED))

    files = [(frame, stored(frame.left), stored(frame.right)) for frame in frames if frame.right is not None]
    return (replace(frame, left=read(left), right=read(right)) for frame, left, right in files)


def time_yolox_on_video(video: Path, yolox: Path) -> float:
    """Milliseconds a frame for decoding and for YOLOX at 1280 px, both on all cores."""
    net, capture, count = YoloxDetector(yolox, threads=usable_cores()), open_capture(video), 0
    threads, start = cv2.getNumThreads(), time.perf_counter()
    cv2.setNumThreads(usable_cores())
    while (image := capture.read()[1]) is not None:
        net.detect(image, VIDEO_WIDTH / image.shape[1], 0.3)
        count += 1
    cv2.setNumThreads(threads)
    return 1e3 * (time.perf_counter() - start) / max(count, 1)


def time_stock(frames: Iterator[Frame], yolox: Path | None = None) -> dict[str, float]:
    """Milliseconds a frame for reading, full-frame 3-way SGBM and a full-frame detector, with OpenCV on all cores."""
    watch, matcher = Stopwatch(), cv2.StereoSGBM.create(0, 128, 5, P1=200, P2=800, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    detectors: dict[str, Callable[[np.ndarray], Any]] = {}
    if hasattr(cv2, "HOGDescriptor"):
        hog = getattr(cv2, "HOGDescriptor")()  # noqa: B009 (absent from OpenCV 5's stubs)
        hog.setSVMDetector(hog.getDefaultPeopleDetector())
        detectors["HOG"] = lambda image: hog.detectMultiScale(image, winStride=(8, 8), scale=1.05)
    if yolox:
        net = YoloxDetector(yolox)
        detectors["YOLOX"] = lambda image: net.detect(image, 832 / image.shape[1], 0.3)
    threads = cv2.getNumThreads()
    cv2.setNumThreads(usable_cores())
    while frame := watch("read", next, frames, None):
        if frame.right is not None:
            watch("SGBM", matcher.compute, as_grey(frame.left), frame.right)
        for name, detect in detectors.items():
            watch(name, detect, frame.left)
    cv2.setNumThreads(threads)
    front = float(np.mean(watch.laps["read"]) + np.mean(watch.laps["SGBM"] or [0]))
    return {
        f"stock {'SGBM + ' if watch.laps['SGBM'] else ''}{name}": front + float(np.mean(watch.laps[name]))
        for name in detectors
    }


def time_crowd(view: StereoView, config: Config, count: int) -> dict[str, float]:
    """Mean milliseconds for so many people, 100 px tall, with every cue and no budget on orientation."""
    config = config.updated({"orientation.budget": count})
    tracking, orientation, prediction = TrackingStage(config), OrientationStage(config), PredictionStage(config)
    risk = RiskStage(config)
    row, column = np.divmod(np.arange(count), 25)
    corners = np.column_stack([10 + 45.0 * column, 250 + 110.0 * row])
    detections = Detections(np.hstack([corners, corners + [38, 100]]), np.full(count, 0.9), np.full(count, 13.0))
    curbs = [Curb(np.column_stack([np.arange(30.0), np.full(30, -2.0)]), np.zeros(30), np.full(30, 0.1), -1, 0.1)]
    watch = Stopwatch()
    for index in range(CROWD_FRAMES):
        view = replace(view, scene=replace(view.scene, stamp_ns=index * round(FRAME_MS * 1e6)))
        tracks = watch("tracking", tracking.step, view, detections)
        orientations = watch("orientation", orientation.step, view, tracks)
        predictions = watch("prediction", prediction.step, view.scene, tracks, orientations, curbs)
        watch("risk", risk.step, view.scene, tracks, predictions)
    return {f"{name} (ms)": float(np.mean(laps[1:])) for name, laps in watch.laps.items()}


def time_crowds(config: Config) -> dict[str, dict[str, float]]:
    view = StereoStage(config).step(DRIVES["crowd"](0).frame(0))
    return {str(count): time_crowd(view, config, count) for count in (1, 10, 20, 50)}
