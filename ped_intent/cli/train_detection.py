"""ped-intent train streets, detector, verifier, legs, own-detector and places"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.boxes import iou
from ..core.errors import InputError
from ..detection.compact import CompactDetector
from ..detection.yolox import YoloxDetector
from ..evaluation.mot import detect_sequence, read_truth
from ..recordings import jaad
from ..tracking.klinger.places import Places
from ..training.detector import sources as street_sources
from ..training.detector import street_folder
from ..training.detector.detr import DETR
from ..training.detector.teacher import FINE_PIXELS, NOTHING_SEEN, complete, two_views
from .common import above_zero, add_config_options, config_of, positive
from .train_options import MINUTES, Figures, add_trainer, read_clutter

DETECTOR_STEPS = 44000
VERIFIER_STEPS = 14000
LEGS_STEPS = 8000
HINTS = "a YOLOX file, whose features the net learns too"


def _streets(arguments: argparse.Namespace) -> None:
    source, clips = arguments.source, (arguments.source / jaad.TABLE).exists()
    if (arguments.names or arguments.keypoints) and not (arguments.labels and arguments.names):
        raise InputError("YOLO's labels need both --labels and --names: give the folder and the names of its classes")
    if not (arguments.teacher or arguments.labels or clips):
        raise InputError("nothing would label these photographs: give --teacher or --labels")
    teacher = YoloxDetector(arguments.teacher) if arguments.teacher else None

    def published() -> Iterator[street_sources.Named]:
        if clips:
            return street_sources.clip_frames(jaad.read_clips(source, arguments.clips))
        return street_sources.photographs(source, arguments.labels, arguments.names, arguments.keypoints)

    def labelled(street: street_folder.Street) -> street_folder.Street:
        seen = two_views(teacher, street.image, 1e6 * arguments.megapixels) if teacher else NOTHING_SEEN
        return complete(seen, street, clips or arguments.all_labelled, tight=bool(arguments.names))

    aside = street_sources.to_set_aside(published()) if arguments.set_aside else []
    wanted = street_sources.unlike((each for each in published() if each[0] not in aside), arguments.unlike)
    street_folder.write_street_folder(((name, labelled(street)) for name, street in wanted), arguments.out)
    if arguments.set_aside:
        (arguments.out / street_folder.SET_ASIDE).write_text("".join(f"{name}\n" for name in sorted(aside)))


def _detector(arguments: argparse.Namespace) -> Figures:
    from ..training.detector.fit import fit_detector, read_collages

    start, out, light = arguments.start_from, arguments.out, arguments.light
    data = arguments.streets, arguments.crops, arguments.clutter, arguments.teacher
    collages = read_collages(*data, start, arguments.mistakes_in, light, arguments.night)
    steps = fit_detector(collages, out, arguments.steps, start, arguments.minutes, hints=arguments.hints, light=light)
    return {"steps": steps}


def _verifier(arguments: argparse.Namespace) -> Figures:
    from ..training.detector.fit import read_collages
    from ..training.detector.night_collages import NightCollages
    from ..training.verifier.fit import Beginning, fit_verifier
    from ..training.verifier.samples import Examples, FreshProposals

    beginning = Beginning(arguments.start_from, arguments.go_on_from, arguments.wide, arguments.hints)
    detectors = [CompactDetector(path, rescores=False) for path in (arguments.start_from, *arguments.also_boxes_of)]
    after_dark = CompactDetector(arguments.night_detector, rescores=False) if arguments.night_detector else None
    day = read_collages(arguments.streets, arguments.crops, arguments.clutter, None)
    night = FreshProposals(NightCollages.like(day, 1), [after_dark]) if after_dark else None
    examples = Examples(day, detectors, 0, night)
    return {"steps": fit_verifier(examples, beginning, arguments.out, arguments.steps, arguments.minutes)}


def _legs(arguments: argparse.Namespace) -> Figures:
    from ..training.legs.fit import fit_legs
    from ..training.legs.samples import Examples
    from ..training.people.crop_folder import read_crops

    streets = map(street_folder.read_street_folder, arguments.streets)
    crops, start = (read_crops([folder]) for folder in arguments.crops), arguments.start_from
    detectors = [CompactDetector(path, rescores=False) for path in (start, arguments.night_detector) if path]
    examples = Examples(streets, crops, read_clutter(arguments), detectors, 0)
    return {"steps": fit_legs(examples, start, arguments.out, arguments.steps, arguments.minutes)}


def _own_detector(arguments: argparse.Namespace) -> Figures:
    from ..training.detector.fit import fit_detector
    from ..training.detector.own_data import Coco, own_collages

    out, coco = arguments.out, Coco(*arguments.coco) if arguments.coco else None
    folder = out.with_name(f"{out.stem}_data")
    collages, figures = own_collages(arguments.videos, arguments.interval, arguments.teacher, coco, folder)
    arguments.streets = sorted(each for each in folder.iterdir() if (each / "TERMS.txt").exists())  # for the card
    return figures | {"steps": fit_detector(collages, out, arguments.steps, minutes=arguments.minutes, permissive=True)}


def _places(arguments: argparse.Namespace) -> Figures:
    truth, feet, correct = read_truth(arguments.sequence), [], []
    for number, view, found in detect_sequence(arguments.sequence, config_of(arguments)):
        if found:
            feet += list(np.column_stack([found.boxes[:, [0, 2]].mean(1), found.boxes[:, 3]]) / view.left.shape[1::-1])
            correct += list(iou(found.boxes, truth[truth[:, 0] == number, 2:6]).max(1, initial=0) >= 0.5)
    if not feet:
        raise InputError("the detector found nothing in the sequence: give one with people in it")
    Places.fit(np.array(feet), np.array(correct)).save(arguments.out)
    return {"detections": len(feet), "correct": int(sum(correct))}


def add_trainers(kinds: argparse._SubParsersAction) -> None:
    command = add_trainer(kinds, "streets", _streets, "model-label photographs or JAAD's clips into a street folder")
    command.add_argument("source", type=Path, metavar="DIR", help="photographs, or clips with their labels.csv")
    command.add_argument("--teacher", type=Path, help="a YOLOX ONNX file")
    command.add_argument(
        "--megapixels",
        type=above_zero,
        default=FINE_PIXELS / 1e6,
        help="the most that it is shown; default: %(default)s",
    )
    command.add_argument("--labels", type=Path, metavar="DIR", help="published boxes: KITTI or YOLO text, or VOC XML")
    command.add_argument("--names", nargs="+", default=[], metavar="CLASS", help="the classes of YOLO text, in order")
    command.add_argument(
        "--keypoints", type=Path, metavar="DIR", help="COCO's, as YOLO text, to complete hidden bodies"
    )
    command.add_argument("--all-labelled", action="store_true", help="a large person without a box is no person")
    command.add_argument("--set-aside", action="store_true", help="leave an eighth out, and list it for scoring")
    command.add_argument("--clips", type=int, nargs="+", default=[], metavar="N", help="default: all")
    command.add_argument(
        "--unlike", type=Path, nargs="+", default=[], metavar="DIR", help="leave out what these frames show too"
    )
    command = add_trainer(kinds, "detector", _detector, "the compact person detector", DETECTOR_STEPS)
    command.add_argument(
        "--streets", type=Path, nargs="+", required=True, metavar="DIR", help="street folders, or plain photographs"
    )
    command.add_argument("--crops", type=Path, nargs="+", required=True, metavar="DIR", help="crop folders")
    command.add_argument("--teacher", type=Path, help="a YOLOX ONNX file, to label plain photographs")
    command.add_argument(
        "--start-from", type=Path, metavar="ONNX", help="a detector to go on from; its terms carry over"
    )
    command.add_argument(
        "--mistakes-in",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="street folders with everyone labelled; that detector's false boxes in them are shown more often",
    )
    command.add_argument("--light", action="store_true", help="a quicker net, for people of up to 100 px")
    command.add_argument("--night", action="store_true", help="a net for pictures taken after dark")
    command.add_argument("--hints", type=Path, metavar="ONNX", help=HINTS)
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    command = add_trainer(
        kinds, "verifier", _verifier, "the net that judges a detector's doubtful boxes", VERIFIER_STEPS
    )
    command.add_argument("--start-from", type=Path, required=True, metavar="ONNX", help="that detector")
    command.add_argument("--streets", type=Path, nargs="+", required=True, metavar="DIR", help="street folders")
    command.add_argument("--crops", type=Path, nargs="+", required=True, metavar="DIR", help="crop folders")
    command.add_argument("--go-on-from", type=Path, metavar="ONNX", help="a verifier; its terms carry over")
    command.add_argument("--also-boxes-of", type=Path, nargs="+", default=[], metavar="ONNX", help="more detectors")
    command.add_argument("--night-detector", type=Path, metavar="ONNX", help="its boxes in relit pictures are learned")
    command.add_argument("--wide", action="store_true", help="widen the verifier of --go-on-from, for a long training")
    command.add_argument("--hints", type=Path, metavar="ONNX", help=HINTS)
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    command = add_trainer(kinds, "legs", _legs, "the net that completes a detector's cut-off boxes", LEGS_STEPS)
    command.add_argument("--start-from", type=Path, required=True, metavar="ONNX", help="that detector")
    command.add_argument("--streets", type=Path, nargs="+", required=True, metavar="DIR", help="street folders")
    command.add_argument("--crops", type=Path, nargs="+", default=[], metavar="DIR", help="crop folders")
    command.add_argument("--night-detector", type=Path, metavar="ONNX", help="the one that serves after dark")
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    command = add_trainer(
        kinds, "own-detector", _own_detector, "a detector from your videos and permissive pictures alone"
    )
    command.add_argument("videos", type=Path, metavar="DIR", help="your dashcam videos")
    command.add_argument(
        "--teacher",
        default=DETR,
        help="DETR's name on the hub or its folder, or a YOLOX ONNX file; default: %(default)s",
    )
    command.add_argument(
        "--interval", type=above_zero, default=1.0, help="s between labelled frames; default: %(default)s"
    )
    command.add_argument(
        "--coco",
        type=Path,
        nargs=4,
        metavar=("IMAGES", "LABELS", "KEYPOINTS", "LICENCES.csv"),
        help="add its permissive photographs",
    )
    command.add_argument(
        "--steps",
        type=positive,
        default=DETECTOR_STEPS,
        help="default: %(default)s; a checkpoint beside --out is resumed",
    )
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    command = add_trainer(
        kinds, "places", _places, "interesting places, from a labelled MOTChallenge sequence of your camera"
    )
    command.add_argument("sequence", type=Path)
    add_config_options(command, recording=True)
