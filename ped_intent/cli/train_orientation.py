"""ped-intent train, for the crops of people and the nets that read their bodies and heads"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..training.detector import street_folder
from ..training.head_pose.exemplars import build_exemplars
from ..training.look import teacher as head_teacher
from ..training.look.head_folder import write_head_folder
from ..training.look.keypoints import marked_heads
from ..training.people import pose_teacher
from ..training.people.crop_folder import read_crops
from ..training.people.portraits import Portrait, read_portraits
from ..training.people.rendered_people import write_rendered_folder
from .common import positive
from .train_options import Figures, add_trainer, read_clutter


def _portraits(arguments: argparse.Namespace) -> list[Portrait]:
    return (
        [each for each in read_portraits(arguments.portraits) if each.person not in arguments.hold_out]
        if arguments.portraits
        else []
    )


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


def _heads(arguments: argparse.Namespace) -> None:
    source = arguments.source
    if arguments.keypoints:
        return write_head_folder(marked_heads(source, arguments.keypoints), arguments.out)
    if (source / street_folder.TABLE).exists():
        subjects = head_teacher.street_subjects(street_folder.read_street_folder(source), source.name)
    else:
        subjects = head_teacher.crop_subjects(read_crops([source]))
    write_head_folder(head_teacher.taught_heads(head_teacher.HeadTeacher(arguments.teacher), subjects), arguments.out)


def _look(arguments: argparse.Namespace) -> Figures:
    from ..training.look.fit import train_look

    groups = [read_crops([folder]) for folder in arguments.crops]
    return train_look(groups, _portraits(arguments), read_clutter(arguments), arguments.out, arguments.steps)


def _orientation(arguments: argparse.Namespace) -> Figures:
    from ..training.orientation.fit import train_part

    return train_part(
        arguments.part,
        arguments.nets,
        read_crops(arguments.crops),
        _portraits(arguments),
        read_clutter(arguments),
        arguments.out,
        arguments.steps,
    )


def _head_pose(arguments: argparse.Namespace) -> Figures:
    from ..training.head_pose.fit import train_head_pose

    portraits = _portraits(arguments)
    train_head_pose(portraits, read_clutter(arguments), arguments.out, arguments.steps)
    return {"portraits": len(portraits)}


def _exemplars(arguments: argparse.Namespace) -> Figures:
    exemplars = build_exemplars(_portraits(arguments))
    exemplars.save(arguments.out)
    return {"poses": len(np.unique(exemplars.poses, axis=0)), "exemplars": len(exemplars.poses)}


def add_trainers(kinds: argparse._SubParsersAction) -> None:
    command = add_trainer(kinds, "label", _label, "model-label Market-1501 or INRIA crops into a crop folder")
    command.add_argument("--teacher", type=Path, required=True, help="BlazePose's pose_landmark_full.tflite")
    command.add_argument("--market", type=Path, nargs=2, metavar=("DIR", "VIEWS.pkl"))
    command.add_argument("--inria", type=Path, metavar="DIR")
    command.add_argument("--range", type=int, nargs=2, default=(0, None), metavar=("FIRST", "END"))
    add_trainer(kinds, "render", _render, "render simulated people into a crop folder").add_argument(
        "--count", type=positive, default=2500
    )
    for part in ("body", "head"):
        command = add_trainer(kinds, part, _orientation, f"a {part} orientation net", 14000, portraits=False)
        command.set_defaults(part=part)
        command.add_argument("crops", type=Path, nargs="+", metavar="CROPS", help="crop folders")
        command.add_argument("--nets", choices=("cnn", "lrf"), default="cnn")
    command = add_trainer(
        kinds, "heads", _heads, "label the heads in a street folder, a crop folder, or photographs with keypoints"
    )
    command.add_argument("source", type=Path, metavar="DIR")
    labels = command.add_mutually_exclusive_group(required=True)
    labels.add_argument("--teacher", type=Path, help="MoveNet Lightning's 8-bit tflite file")
    labels.add_argument("--keypoints", type=Path, metavar="DIR", help="COCO's as YOLO text, for plain photographs")
    command = add_trainer(kinds, "look", _look, "the net that tells a look at the car", 6000, portraits=False)
    command.add_argument("crops", type=Path, nargs="+", metavar="CROPS", help="crop folders with true head angles")
    add_trainer(kinds, "head-pose", _head_pose, "the net for pan, tilt and roll", 9000, portraits=True)
    add_trainer(kinds, "exemplars", _exemplars, "the head exemplars", portraits=True)
