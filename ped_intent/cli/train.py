"""ped-intent train"""

from __future__ import annotations

import argparse
import itertools
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.boxes import iou
from ..core.errors import InputError
from ..detection.yolox import YoloxDetector
from ..evaluation.mot import detect_sequence, read_truth
from ..files.text_files import read_text
from ..recordings import jaad
from ..recordings.images.files import list_images, read_image
from ..tracking.klinger.places import Places
from ..training.detector import sources as street_sources
from ..training.detector import street_folder
from ..training.detector.detr import DETR
from ..training.detector.teacher import FINE_PIXELS, NOTHING_SEEN, complete, two_views
from ..training.head_pose.exemplars import build_exemplars
from ..training.look import teacher as head_teacher
from ..training.people import pose_teacher
from ..training.people.crop_folder import read_crops
from ..training.people.portraits import Portrait, read_portraits
from ..training.people.rendered_people import write_rendered_folder
from .common import above_zero, add_config_options, config_of, positive

Figures = Mapping[str, Any]
DETECTOR_STEPS = 44000
ROAD_STEPS = 20000
MINUTES = "end after this much training, if the steps last longer"
SOURCE_OPTIONS = "streets", "roads", "crops", "portraits", "clutter", "sequence", "start_from"  # which a card lists


def _portraits(arguments: argparse.Namespace) -> list[Portrait]:
    return (
        [each for each in read_portraits(arguments.portraits) if each.person not in arguments.hold_out]
        if arguments.portraits
        else []
    )


def _clutter(arguments: argparse.Namespace) -> list[np.ndarray]:
    return [read_image(path) for path in list_images(arguments.clutter)] if arguments.clutter else []


def _label(arguments: argparse.Namespace) -> None:
    if bool(arguments.market) == bool(arguments.inria):
        raise InputError("give either --market or --inria")
    sources = (
        pose_teacher.market_sources(*arguments.market)
        if arguments.market
        else pose_teacher.inria_sources(arguments.inria)
    )
    pose_teacher.write_crop_folder(
        pose_teacher.PoseTeacher(arguments.teacher), itertools.islice(sources, *arguments.range), arguments.out
    )


def _render(arguments: argparse.Namespace) -> None:
    write_rendered_folder(arguments.out, arguments.count)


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


def _heads(arguments: argparse.Namespace) -> None:
    source = arguments.source
    if (source / street_folder.TABLE).exists():
        subjects = head_teacher.street_subjects(street_folder.read_street_folder(source), source.name)
    else:
        subjects = head_teacher.crop_subjects(read_crops([source]))
    head_teacher.write_head_folder(head_teacher.HeadTeacher(arguments.teacher), subjects, arguments.out)


def _look(arguments: argparse.Namespace) -> Figures:
    from ..training.look.fit import train_look

    groups = [read_crops([folder]) for folder in arguments.crops]
    return train_look(groups, _portraits(arguments), _clutter(arguments), arguments.out, arguments.steps)


def _detector(arguments: argparse.Namespace) -> Figures:
    from ..training.detector.fit import fit_detector, read_collages

    start, out = arguments.start_from, arguments.out
    collages = read_collages(
        arguments.streets, arguments.crops, arguments.clutter, arguments.teacher, start, arguments.mistakes_in
    )
    return {"steps": fit_detector(collages, out, arguments.steps, start, arguments.minutes, hints=arguments.hints)}


def _own_detector(arguments: argparse.Namespace) -> Figures:
    from ..training.detector.fit import fit_detector
    from ..training.detector.own_data import Coco, own_collages

    out, coco = arguments.out, Coco(*arguments.coco) if arguments.coco else None
    folder = out.with_name(f"{out.stem}_data")
    collages, figures = own_collages(arguments.videos, arguments.interval, arguments.teacher, coco, folder)
    arguments.streets = sorted(each for each in folder.iterdir() if (each / "TERMS.txt").exists())  # for the card
    return figures | {"steps": fit_detector(collages, out, arguments.steps, minutes=arguments.minutes, permissive=True)}


def _roads(arguments: argparse.Namespace) -> None:
    from ..training.road.road_folder import write_road_folder
    from ..training.road.teacher import RoadTeacher, labelled_roads

    teacher = RoadTeacher(arguments.teacher)
    labelled = (road for folder in arguments.sources for road in labelled_roads(teacher, folder, arguments.masks))
    write_road_folder(labelled, arguments.out)


def _road(arguments: argparse.Namespace) -> Figures:
    from ..training.road.fit import fit_road_net

    return {"steps": fit_road_net(arguments.roads, arguments.out, arguments.steps, arguments.minutes)}


def _orientation(arguments: argparse.Namespace) -> Figures:
    from ..training.orientation.fit import train_part

    return train_part(
        arguments.part,
        arguments.nets,
        read_crops(arguments.crops),
        _portraits(arguments),
        _clutter(arguments),
        arguments.out,
        arguments.steps,
    )


def _head_pose(arguments: argparse.Namespace) -> Figures:
    from ..training.head_pose.fit import train_head_pose

    portraits = _portraits(arguments)
    train_head_pose(portraits, _clutter(arguments), arguments.out, arguments.steps)
    return {"portraits": len(portraits)}


def _exemplars(arguments: argparse.Namespace) -> Figures:
    exemplars = build_exemplars(_portraits(arguments))
    exemplars.save(arguments.out)
    return {"poses": len(np.unique(exemplars.poses, axis=0)), "exemplars": len(exemplars.poses)}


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


def _write_card(model: Path, sources: Sequence[Path], figures: Figures) -> None:
    lines = [f"# {model.name}", "", "Research software, not a certified safety function.", "", "## Data and terms", ""]
    for source in sources:
        if source.suffix == ".onnx":
            lines.append(f"- `{source.name}`: training started from this net, whose terms carry over.")
            continue
        terms = source / "TERMS.txt"
        lines.append(
            f"- `{source.name}`: "
            + (
                " ".join(read_text(terms).split())
                if terms.exists()
                else "terms not stated; put them in TERMS.txt in that folder."
            )
        )
    lines += [
        "",
        "## Figures",
        "",
        *(f"- {name}: {value:g}" for name, value in figures.items()),
        "",
        "## Command",
        "",
        f"    ped-intent {shlex.join(sys.argv[1:])}",
    ]
    model.with_suffix(".md").write_text("\n".join(lines) + "\n")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(required=True, metavar="WHAT")

    def kind(
        name: str,
        action: Callable[[argparse.Namespace], Figures | None],
        purpose: str,
        steps: int = 0,
        portraits: bool | None = None,
    ) -> argparse.ArgumentParser:
        command = kinds.add_parser(name, help=purpose, description=purpose)
        command.set_defaults(action=action)
        command.add_argument("--out", type=Path, required=True)
        if steps:
            command.add_argument(
                "--steps", type=positive, default=steps, help=f"default: {steps}; a checkpoint beside --out is resumed"
            )
            command.add_argument("--clutter", type=Path, metavar="DIR", help="images without people")
        if portraits is not None:
            command.add_argument("--portraits", type=Path, required=portraits, metavar="DIR", help="a portrait folder")
            command.add_argument("--hold-out", nargs="+", default=[], metavar="PERSON", help="sitters to leave out")
        return command

    command = kind("label", _label, "model-label Market-1501 or INRIA crops into a crop folder")
    command.add_argument("--teacher", type=Path, required=True, help="BlazePose's pose_landmark_full.tflite")
    command.add_argument("--market", type=Path, nargs=2, metavar=("DIR", "VIEWS.pkl"))
    command.add_argument("--inria", type=Path, metavar="DIR")
    command.add_argument("--range", type=int, nargs=2, default=(0, None), metavar=("FIRST", "END"))
    kind("render", _render, "render simulated people into a crop folder").add_argument(
        "--count", type=positive, default=2500
    )
    command = kind("streets", _streets, "model-label photographs or JAAD's clips into a street folder")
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
    command = kind("detector", _detector, "the compact person detector", DETECTOR_STEPS)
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
    command.add_argument("--hints", type=Path, metavar="ONNX", help="a YOLOX file, whose features the net learns too")
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    command = kind("own-detector", _own_detector, "a detector from your videos and permissive pictures alone")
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
    command = kind("roads", _roads, "model-label photographs into a road folder")
    command.add_argument("sources", type=Path, nargs="+", metavar="DIR", help="photographs, or pairs with a road mask")
    command.add_argument("--teacher", type=Path, required=True, help="road-segmentation-adas-0001.xml")
    command.add_argument("--masks", type=Path, metavar="DIR", help="published masks, with CamVid's eleven classes")
    command = kind("road", _road, "the net for road, curb and pavement")
    command.add_argument("roads", type=Path, nargs="+", metavar="ROADS", help="road folders")
    command.add_argument("--steps", type=positive, default=ROAD_STEPS, help="default: %(default)s")
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
    for part in ("body", "head"):
        command = kind(part, _orientation, f"a {part} orientation net", 14000, portraits=False)
        command.set_defaults(part=part)
        command.add_argument("crops", type=Path, nargs="+", metavar="CROPS", help="crop folders")
        command.add_argument("--nets", choices=("cnn", "lrf"), default="cnn")
    command = kind("heads", _heads, "model-label the heads in a street folder or a crop folder")
    command.add_argument("source", type=Path, metavar="DIR")
    command.add_argument("--teacher", type=Path, required=True, help="MoveNet Lightning's 8-bit tflite file")
    command = kind("look", _look, "the net that tells a look at the car", 6000, portraits=False)
    command.add_argument("crops", type=Path, nargs="+", metavar="CROPS", help="crop folders with true head angles")
    kind("head-pose", _head_pose, "the net for pan, tilt and roll", 9000, portraits=True)
    kind("exemplars", _exemplars, "the head exemplars", portraits=True)
    command = kind("places", _places, "interesting places, from a labelled MOTChallenge sequence of your camera")
    command.add_argument("sequence", type=Path)
    add_config_options(command, recording=True)


def main(arguments: argparse.Namespace) -> None:
    out = arguments.out
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} exists already: remove it, or choose another --out")
    card = out.with_suffix(".md")
    if card.is_file() and not read_text(card).startswith(f"# {out.name}\n\nResearch software"):
        raise InputError(f"{card} would be replaced by the model's card: move it, or choose another --out")
    out.parent.mkdir(parents=True, exist_ok=True)
    if (figures := arguments.action(arguments)) is not None:
        given = (getattr(arguments, name, None) for name in SOURCE_OPTIONS)
        _write_card(
            out, [path for each in given if each for path in (each if isinstance(each, list) else [each])], figures
        )
        out.with_suffix(".checkpoint").unlink(missing_ok=True)
    print(f"Wrote {out}")
