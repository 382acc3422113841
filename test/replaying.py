"""Replays each stage alone, on stored inputs, and compares its outputs with the stored ones field by field.

`make replay` shows what has changed, and `make replay ACCEPT=1` stores the new outputs. The pictures are
rendered, and stored, when their folder is missing.
"""

import json
import sys
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from support import SMALL, config

from ped_intent.core.geometry import Camera, Ego, Ground, Placement
from ped_intent.core.types import Curb, Detections, Frame, HeadPose, Orientation, Track
from ped_intent.curb.road_net import RoadNet
from ped_intent.curb.stage import CurbStage
from ped_intent.detection.stage import DetectionStage
from ped_intent.orientation.stage import OrientationStage
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.stage import RiskStage
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage
from ped_intent.tracking.stage import TrackingStage

FOLDER = Path(__file__).with_name("replay")
DRIVE = replace(
    SMALL, walkers=(Walker((16.0, -2.8), np.pi / 2), Walker((18.0, 5.2), np.pi)), speed=7.0, rate=10.0, duration=1.4
)
ROUTES = "stereo", "one_camera"
STAGES = "stereo", "detection", "tracking", "orientation", "road_net", "curb", "prediction", "risk"
PLAIN_SCORE = 0.5  # weaker boxes come and go with the rounding
# What may differ between processors, by the field's name. A mixed-up sign, unit or rule is far beyond it.
TOLERANCES = {
    "boxes": 2.0,
    "box": 1.0,
    "head_box": 3.0,
    "scores": 0.08,
    "disparities": 0.3,
    "road_disparity": 0.2,
    "riding": 0.15,
    "points": 0.12,
    "range": 0.5,
    "velocity": 0.15,
    "height": 0.03,
    "pitch": 0.003,
    "roll": 0.003,
    "time_to_conflict": 0.11,
    "time_to_corridor": 0.11,
    **dict.fromkeys(("body_yaw", "head_yaw", "body_view", "head_view"), 0.35),
    **dict.fromkeys(("body_distribution", "head_distribution", "head_responses"), 0.15),
}
USUAL_TOLERANCE = 0.04


def plain(value):
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return (None if np.isnan(value) else round(value, 4)) if isinstance(value, float) else value


def rebuilt(kind, fields):
    arrays = {name: np.array(each, float) for name, each in fields.items() if isinstance(each, list)}
    pose = {"head_pose": HeadPose(**fields["head_pose"])} if fields.get("head_pose") else {}
    return kind(**fields | arrays | pose)


def path_of(route, stage):
    return FOLDER / route / f"{stage}.jsonl"


def stored(route, stage):
    return [json.loads(line) for line in path_of(route, stage).read_text().splitlines()]


def store(route, stage, rows):
    path_of(route, stage).parent.mkdir(parents=True, exist_ok=True)
    path_of(route, stage).write_text("".join(json.dumps(row, separators=(",", ":")) + "\n" for row in plain(rows)))


def render():
    frames = [DRIVE.frame(index) for index in range(DRIVE.count)]
    rows = [{"stamp_ns": each.stamp_ns, "camera": asdict(each.camera), "ego": asdict(each.ego)} for each in frames]
    store("inputs", "frames", rows)
    for index, frame in enumerate(frames):
        for side in ("left", "right"):
            cv2.imwrite(
                str(FOLDER / f"inputs/{side}_{index:02d}.jpg"), getattr(frame, side), [cv2.IMWRITE_JPEG_QUALITY, 85]
            )


def frames(route):
    for index, row in enumerate(stored("inputs", "frames")):
        left, right = (cv2.imread(str(FOLDER / f"inputs/{side}_{index:02d}.jpg"), -1) for side in ("left", "right"))
        ego, camera = Ego(**row["ego"] | {"mount": Placement(**row["ego"]["mount"])}), Camera(**row["camera"])
        if route == "stereo":
            yield Frame(row["stamp_ns"], camera, left, right, ego=ego)
        else:
            ground = Ground(DRIVE.camera_height, DRIVE.pitch, source="mount")
            yield Frame(row["stamp_ns"], replace(camera, baseline=0.0), left, ego=ego, ground=ground)


@cache
def fresh_views(route):
    stage = StereoStage(config())
    return [stage.step(frame) for frame in frames(route)]


def views(route):
    """With the stored ground. The disparity is too large to store."""
    grounds = (Ground(**row["ground"]) for row in stored(route, "stereo"))
    pairs = zip(fresh_views(route), grounds, strict=True)
    return [replace(view, scene=replace(view.scene, ground=ground)) for view, ground in pairs]


def stored_as(kind, route, stage):
    return [tuple(rebuilt(kind, each) for each in row) for row in stored(route, stage)]


def replay_stereo(route):
    for view in fresh_views(route):
        scene, road = view.scene, None if view.disparity is None else np.median(view.disparity[150::20, 120:360], 1)
        faults = [fault.label for fault in scene.faults]
        yield {"ground": asdict(scene.ground), "faults": faults, "range": scene.range, "road_disparity": road}


def replay_detection(route):
    stage = DetectionStage(config())
    for found in map(stage.step, views(route)):
        rows = sorted(np.flatnonzero(found.scores > PLAIN_SCORE), key=lambda row: found.boxes[row, 0])
        yield {name: getattr(found, name)[rows] for name in ("boxes", "scores", "disparities", "riding")}


def replay_tracking(route):
    stage = TrackingStage(config())
    for view, row in zip(views(route), stored(route, "detection"), strict=True):
        found = rebuilt(Detections, row)
        yield [asdict(each) for each in stage.step(view, replace(found, boxes=found.boxes.reshape(-1, 4)))]


def replay_orientation(route):
    stage = OrientationStage(config())
    for view, tracks in zip(views(route), stored_as(Track, route, "tracking"), strict=True):
        yield [asdict(each) for each in stage.step(view, tracks)]


def replay_road_net(route):
    for chances in map(RoadNet().chances, (view.left for view in views(route)[::5])):
        yield {"chances": cv2.resize(chances, (8, 4), interpolation=cv2.INTER_AREA)}


def replay_curb(route):
    for curbs in map(CurbStage(config()).step, views(route)):
        yield [asdict(curb) for curb in curbs]


def predicted(route):
    stage = PredictionStage(config())
    inputs = (
        stored_as(*each)
        for each in ((Track, route, "tracking"), (Orientation, route, "orientation"), (Curb, route, "curb"))
    )
    for view, tracks, orientations, curbs in zip(views(route), *inputs, strict=True):
        yield view.scene, tracks, stage.step(view.scene, tracks, orientations, curbs), curbs


def replay_prediction(route):
    for _, _, predictions, _ in predicted(route):
        yield [
            {name: value for name, value in vars(each).items() if name.startswith(("p_", "time_", "used_"))}
            | {name: getattr(each, name)[4::5] for name in ("mean", "covariance", "weights", "p_standing_ahead")}
            for each in predictions
        ]


def replay_risk(route):
    stage = RiskStage(config())
    for scene, tracks, predictions, curbs in predicted(route):
        yield [asdict(each) for each in stage.step(scene, tracks, predictions, curbs=curbs)]


def replay(route, stage):
    return plain(list(globals()[f"replay_{stage}"](route)))


def shared_stretch(old, new):
    """A curb may end a few points sooner or later, so two are compared where both run."""
    places = [np.round(np.array(each["points"])[:, 0], 1) for each in (old, new)]
    rows = [np.flatnonzero(np.isin(own, other)) for own, other in (places, places[::-1])]
    if len(rows[0]) < 0.8 * max(map(len, places)):
        return old, new
    listed = "points", "elevation", "sigma"
    return (
        each | {name: [each[name][row] for row in own] for name in listed}
        for each, own in zip((old, new), rows, strict=True)
    )


def differences(old, new, place="frame", field=""):
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        old, new = shared_stretch(old, new) if "points" in old else (old, new)
        for name in old:
            yield from differences(old[name], new[name], f"{place}.{name}", name)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]", field)
    elif isinstance(old, float) and isinstance(new, float):
        apart = abs(np.angle(np.exp(1j * (new - old)))) if field.endswith(("_yaw", "_view")) else abs(new - old)
        if apart > TOLERANCES.get(field, USUAL_TOLERANCE):
            yield f"{place}: {old} became {new}"
    elif old != new:
        yield f"{place}: {str(old)[:80]} became {str(new)[:80]}"


def main(accept):
    if not (FOLDER / "inputs").exists():
        render()
    changed = False
    for route in ROUTES:
        for stage in STAGES:
            new, old = replay(route, stage), stored(route, stage) if path_of(route, stage).exists() else []
            found = list(differences(old, new))
            print(f"{route}, {stage}: {len(found)} differences", *found[:12], sep="\n  ")
            if accept and found:
                store(route, stage, new)
            changed |= bool(found)
    return int(changed and not accept)


if __name__ == "__main__":
    sys.exit(main("--accept" in sys.argv))
