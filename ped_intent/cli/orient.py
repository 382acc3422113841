"""ped-intent orient"""

from __future__ import annotations

import argparse
import logging
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..orientation.still_images import StillReader
from ..recordings.images.files import list_images, read_image
from .common import add_config_options, config_of, refuse_to_replace, write_csv

COLUMNS = ("file", "body_view_deg", "head_view_deg", "tilt_deg", "pan_deg", "roll_deg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="images of one person each, from head to feet")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV")
    parser.add_argument("--heads", action="store_true", help="the images are heads, about 1.5 times the face")
    add_config_options(parser)


def main(arguments: argparse.Namespace) -> int:
    paths, reader = list_images(arguments.folder), StillReader(config_of(arguments))
    if not paths:
        raise InputError(f"{arguments.folder} holds no images: put PNG or JPEG crops there")
    refuse_to_replace(arguments.out, paths, "one of the images")
    rows, failed = [], 0
    for path in paths:
        try:
            angles = (reader.head if arguments.heads else reader.person)(read_image(path))
        except InputError as error:
            logging.getLogger("ped_intent").warning("%s; its row is left empty", error)
            rows.append([path.name] + [""] * (len(COLUMNS) - 1))
            failed += 1
            continue
        pose = angles.head_pose
        values = [angles.body_view, angles.head_view, *((pose.tilt, pose.pan, pose.roll) if pose else [None] * 3)]
        rows.append([path.name, *("" if value is None else f"{np.degrees(value):.1f}" for value in values)])
    write_csv(arguments.out, COLUMNS, rows)
    return 2 * (failed == len(paths))
