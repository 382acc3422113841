"""Training data that a company may use: its own videos, COCO's permissive photographs, and rendered people."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...detection.yolox import YoloxDetector
from ...files.table import read_table
from ...recordings.video import list_videos
from ..people.crop_folder import Crop, read_crops
from ..people.rendered_people import write_rendered_folder
from . import cutouts
from .collages import Collages
from .detr import DetrTeacher
from .sources import Named, photographs, video_frames
from .street_folder import Kind, Street, read_street_folder, write_street_folder
from .teacher import Seen, complete, two_views

TERMS = "TERMS.txt"  # written last, so that it also marks a folder as complete
PERMISSIVE = 4, 7, 8  # COCO's numbers for CC BY, no known restrictions, and a work of the US government
RENDERED = 300  # people
log = logging.getLogger(__name__)


class Coco(NamedTuple):
    images: Path
    labels: Path  # YOLO text of the people alone
    keypoints: Path
    licences: Path  # a table of file and licence


def _videos(folder: Path) -> list[Path]:
    if not (folder.is_dir() and (videos := list_videos(folder))):
        raise InputError(f"{folder} is no folder with videos in it: give one with MP4, MOV, AVI or MKV files")
    return videos


def _permissive(licences: Path) -> set[str]:
    table = read_table(licences, ("file", "licence"))
    rows = zip(table.text("file"), table.numbers("licence", required=True), strict=True)
    if not (names := {Path(file).stem for file, licence in rows if licence in PERMISSIVE}):
        raise InputError(f"{licences} gives no photograph one of the licences {PERMISSIVE}: use COCO's own numbers")
    return names


def _load_teacher(source: str) -> Callable[[np.ndarray], Seen]:
    return partial(two_views, YoloxDetector(Path(source))) if source.endswith(".onnx") else DetrTeacher(source)


def _make_once(folder: Path, write: Callable[[Path], None], terms: str) -> Path:
    """Labelling may take hours, so a run that was broken off keeps the folders that it finished."""
    if (folder / TERMS).exists():
        log.info("using %s as it is; remove it to make it again", folder)
        return folder
    unfinished = folder.with_suffix(".unfinished")
    shutil.rmtree(unfinished, ignore_errors=True)
    log.info("making %s", folder)
    write(unfinished)
    (unfinished / TERMS).write_text(terms + "\n")
    return unfinished.rename(folder)


def _walkers(streets: list[list[Street]]) -> list[Crop]:
    """Those who stand alone, to be pasted elsewhere. Which way they face is not known, and not needed."""
    return [
        Crop(picture, mask, "", np.nan, np.nan, box[:2], box[1], box[3], whole=True, rendered=False)
        for picture, mask, box in cutouts.outlined(streets, Kind.PEDESTRIAN)
        if mask is not None
    ]


def own_collages(
    videos: Path, interval: float, teacher: str, coco: Coco | None, out: Path
) -> tuple[Collages, dict[str, int]]:
    """Labels the data into folders under `out`. Also returns how much there is."""
    paths, allowed = _videos(videos), _permissive(coco.licences) if coco else set()
    loaded = cache(partial(_load_teacher, teacher))

    def labelled(streets: Iterator[Named], published: bool) -> Callable[[Path], None]:
        done = ((name, complete(loaded()(each.image), each, published, published)) for name, each in streets)
        return partial(write_street_folder, done)

    terms = f"Your own videos, model-labelled by {Path(teacher).name}."
    folders = [_make_once(out / "videos", labelled(video_frames(paths, interval), False), terms)]
    if coco:
        chosen = photographs(coco.images, coco.labels, ["person"], coco.keypoints, allowed)
        terms = "COCO's photographs under CC BY or without restrictions; their authors need credit. Labels CC BY 4.0."
        folders.append(_make_once(out / "coco", labelled(chosen, True), terms))
    streets = [read_street_folder(folder) for folder in folders]
    if not (people := sum(len(each.people) for group in streets for each in group)):
        raise InputError(f"the teacher found nobody in {videos}: remove {out}, and give videos with people, or --coco")
    rendered = _make_once(out / "rendered", partial(write_rendered_folder, count=RENDERED), "Rendered, Apache-2.0.")
    collages = Collages(streets, [_walkers(streets), read_crops([rendered])], [], 0)
    return collages, {"pictures": sum(map(len, streets)), "people": people}
