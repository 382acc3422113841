"""ped-intent evaluate"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..core.errors import InputError
from ..evaluation import crops, curbs, mot, street, warnings
from ..evaluation.kitti_labels import KittiSequence
from ..recordings.formats import open_recording
from ..recordings.side_files import read_mot
from ..simulation.scenarios import CROSSINGS
from ..training.people.crop_folder import read_crops
from ..training.people.portraits import read_portraits
from . import (
    evaluate_collisions,
    evaluate_dashcam,
    evaluate_detector,
    evaluate_ego_motion,
    evaluate_ncap,
    evaluate_paths,
    evaluate_risk,
)
from .common import add_config_options, config_of, positive, print_table
from .running import results_of


def _crops(arguments: argparse.Namespace) -> None:
    labelled, rows = read_crops([arguments.folder]), {}
    for nets in ("lrf", "cnn"):
        config = config_of(arguments).updated({"orientation.nets": nets})
        rows[nets] = crops.score_crops(labelled, config) | crops.score_swapped_heads(labelled, config)
    print_table("nets", rows)


def _heads(arguments: argparse.Namespace) -> None:
    portraits = [
        each for each in read_portraits(arguments.folder) if not arguments.people or each.person in arguments.people
    ]
    if not portraits:
        raise InputError("no portrait is of those people: give values of the 'person' column")
    configs = {
        method: config_of(arguments).updated({"head_pose.method": method})
        for method in ("off", "track-then-pose", "texture", "texture+colour", "net")
    }
    print_table(
        "head_pose.method",
        {
            name: crops.score_head_pose(portraits, config) | crops.score_looking(portraits, config)
            for name, config in configs.items()
        },
    )


def _orientation(arguments: argparse.Namespace) -> None:
    sequence = KittiSequence(arguments.labels, arguments.sequence)
    print_table(
        "method",
        street.orientation_ablation(
            arguments.images, sequence, config_of(arguments), np.reshape(arguments.hidden, (-1, 4))
        ),
    )


def _drive(arguments: argparse.Namespace) -> None:
    results = results_of(open_recording(arguments.recording, config_of(arguments)))
    print_table(
        "drive",
        {arguments.recording.name: street.score_drive(results, KittiSequence(arguments.labels, arguments.sequence))},
    )


def _tracking(arguments: argparse.Namespace) -> None:
    config, truth = config_of(arguments), mot.read_truth(arguments.folder)
    if arguments.masked:
        config = config.updated({"upper_body.bonnet": arguments.masked})
    detected = list(mot.detect_sequence(arguments.folder, config, arguments.masked))
    changes: dict[str, dict[str, object]] = {"ours": {}}
    if arguments.compare:
        changes |= {
            f"upper body {'off' if config.upper_body.enabled else 'on'}": {
                "upper_body.enabled": not config.upper_body.enabled
            }
        }
        changes |= {setup: {"tracking.setup": setup, "upper_body.enabled": False} for setup in ("dbn", "orf+kf", "orf")}
    tracks = {name: mot.track_sequence(detected, config.updated(change)) for name, change in changes.items()} | {
        path.stem: read_mot(path) for path in arguments.peers
    }
    print_table(arguments.folder.name, {name: mot.score_tracks(rows, truth) for name, rows in tracks.items()})
    if arguments.save_detections:
        rows = [
            [number + 1, -1, *box[:2], *(box[2:] - box[:2]), score]
            for number, _, found in detected
            if found
            for box, score in zip(found.boxes, found.scores, strict=True)
        ]
        np.savetxt(arguments.save_detections, rows, "%.6g", ",")


def _curbs(arguments: argparse.Namespace) -> None:
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
    scores = curbs.score_curbs(arguments.folders, config_of(arguments), arguments.out, arguments.one_camera)
    print_table("curbs", {"against the road mask": scores})


def _warnings(arguments: argparse.Namespace) -> None:
    config, seeds = config_of(arguments), range(100, 100 + arguments.runs)
    scenarios = tqdm(CROSSINGS.items(), unit="scenario", disable=None)
    outcomes = {name: [warnings.watch(make(seed), config) for seed in seeds] for name, make in scenarios}
    print_table("simulation", {name: warnings.summarise(each) for name, each in outcomes.items()})
    errors = np.concatenate([outcome.curb_errors for each in outcomes.values() for outcome in each])
    print_table(
        "simulation",
        {
            "curb points up to 20 m": {
                "median error (m)": float(np.median(errors)),
                "within 0.1 m": float((errors <= 0.1).mean()),
            }
        },
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, metavar="WHAT")

    def kind(
        name: str, action: Callable[[argparse.Namespace], None], purpose: str, *paths: str
    ) -> argparse.ArgumentParser:
        command = kinds.add_parser(name, help=purpose, description=purpose)
        command.set_defaults(action=action)
        for path in paths:
            command.add_argument(path, type=Path)
        if name not in ("paths", "ego-motion"):  # which bring their own
            add_config_options(command, recording=name == "tracking")
        return command

    evaluate_collisions.add_arguments(
        kind("collisions", evaluate_collisions.main, "the warning on real video: lead, and needless warnings")
    )
    evaluate_dashcam.add_arguments(
        kind("dashcam", evaluate_dashcam.main, "JAAD clips from pixels, beside YOLOX and constant velocity")
    )
    evaluate_ncap.add_arguments(kind("ncap", evaluate_ncap.main, "the warning on Euro NCAP's runs, in simulation"))
    evaluate_detector.add_photograph_arguments(
        kind("photographs", evaluate_detector.photographs, "the detector on labelled photographs", "folder")
    )
    evaluate_detector.add_cut_off_arguments(
        kind("cut-off", evaluate_detector.cut_off, "the detector on JAAD's people with their legs cut off", "folder")
    )
    evaluate_detector.add_unknown_arguments(
        kind("unknown", evaluate_detector.unknown, "things that only depth shows, set into stereo recordings")
    )
    evaluate_paths.add_arguments(
        kind("paths", evaluate_paths.main, "path prediction on tracks, cross-validated, beside Kalman and IMM")
    )
    command = kind("cyclists", evaluate_paths.score_cyclists, "path prediction on KITTI's labelled cyclists", "labels")
    command.add_argument("--sequences", nargs="+", metavar="NAME", help="default: all")
    evaluate_risk.add_encounter_arguments(
        kind("encounters", evaluate_risk.score_encounters, "the warning on real walkers staged against a car")
    )
    evaluate_risk.add_uneventful_arguments(
        kind("uneventful", evaluate_risk.score_uneventful, "needless warnings on KITTI's tracking labels")
    )
    evaluate_ego_motion.add_arguments(
        kind("ego-motion", evaluate_ego_motion.main, "visual odometry against a recording's own odometry")
    )
    kind("crops", _crops, "single-frame head and body angles on a crop folder", "folder")
    kind("heads", _heads, "head pose on a portrait folder", "folder").add_argument(
        "--people", nargs="+", help="only these"
    )
    command = kind("orientation", _orientation, "the orientation ablation on KITTI tracking images", "images", "labels")
    command.add_argument("sequence")
    command.add_argument(
        "--hidden",
        type=float,
        nargs=4,
        default=[],
        metavar=("X1", "Y1", "X2", "Y2"),
        help="leave out people who touch this box",
    )
    kind(
        "drive", _drive, "the whole pipeline on a KITTI drive against its tracking labels", "recording", "labels"
    ).add_argument("sequence")
    command = kind("tracking", _tracking, "tracking on a MOTChallenge sequence, with TrackEval", "folder")
    command.add_argument(
        "--compare", action="store_true", help="also the other set-ups, and the upper-body model switched"
    )
    command.add_argument(
        "--masked", type=float, default=0.0, metavar="SHARE", help="hide this much of the image from below"
    )
    command.add_argument("--save-detections", type=Path, metavar="TXT", help="to run other trackers on")
    command.add_argument("--peers", type=Path, nargs="+", default=[], metavar="TXT", help="other trackers' results")
    command = kind("curbs", _curbs, "curbs on stereo pairs with road masks")
    command.add_argument("folders", type=Path, nargs="+")
    command.add_argument("--out", type=Path, metavar="DIR", help="write a picture of each")
    command.add_argument("--one-camera", action="store_true", help="from the left picture alone, within 0.5 m")
    kind("warnings", _warnings, "from pixels to warning on simulated crossings").add_argument(
        "--runs", type=positive, default=3, help="of each scenario"
    )


def main(arguments: argparse.Namespace) -> None:
    logging.getLogger("ped_intent").setLevel(logging.ERROR)  # each of many recordings would repeat the same notices
    arguments.action(arguments)
