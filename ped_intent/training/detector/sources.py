"""Street photographs with the boxes that their publishers give: JAAD's clips, KITTI's or YOLO's text, VOC's XML."""

from __future__ import annotations

import zlib
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from ...core.boxes import iou
from ...core.errors import InputError
from ...files.text_files import read_text
from ...recordings.images.files import list_images, read_image
from ...recordings.jaad import Clip
from ...recordings.video import open_capture
from ...recordings.video.reader import FASTEST
from .street_folder import Kind, Street
from .whole_body import whole_body

Named = tuple[str, Street]
WIDEST = 1280  # px; larger photographs are shrunk
CLIP_RATE = 8.0  # Hz; frames closer in time teach nothing new
USUAL_RATE = 30.0  # Hz of a video that states none
SAME_PLACE = 0.55  # correlation of two thumbnails; other streets stay under 0.4
THUMBNAIL = (64, 24)  # px
SHADING = 3  # px, the sigma of the blur that is taken out of it, which leaves edges
_KITTI_KINDS = {
    "Pedestrian": Kind.PEDESTRIAN,
    "Cyclist": Kind.CYCLIST,
    "Person_sitting": Kind.IGNORE,
    "DontCare": Kind.IGNORE,
}
YOLO_KINDS = {
    "person": Kind.PERSON,
    "bicycle": Kind.WHEELS,
    "motorbike": Kind.WHEELS,
    "motorcycle": Kind.WHEELS,
    "wheelchair": Kind.WHEELCHAIR,
    "car": Kind.CAR,
}
_VOC_KINDS = YOLO_KINDS | dict.fromkeys(("cyclist", "bikerider"), Kind.CYCLIST)
SAME_BOX = 0.9  # overlap of a person's box in two files of labels
SET_ASIDE_EVERY = 8  # photographs


def _street(image: np.ndarray, boxes: Sequence[Sequence[float]] | np.ndarray, kinds: Sequence[int]) -> Street:
    scale = min(WIDEST / max(image.shape[:2]), 1.0)
    image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Street(image, np.reshape(boxes, (-1, 4)) * scale, np.array(kinds, int))


def _kitti_labels(path: Path) -> Iterator[tuple[list[float], Kind]]:
    """Whole object labels, or just a name and a box."""
    for name, *cells in (line.split() for line in read_text(path).splitlines() if line.strip()):
        if name in _KITTI_KINDS:
            whole = len(cells) > 4
            mostly_hidden = whole and cells[1] == "2"
            box = [float(cell) for cell in (cells[3:7] if whole else cells)]
            yield box, Kind.IGNORE if mostly_hidden else _KITTI_KINDS[name]


def _voc_labels(path: Path) -> Iterator[tuple[list[float], Kind]]:
    for thing in ElementTree.parse(path).iter("object"):
        if (kind := _VOC_KINDS.get(thing.findtext("name", ""))) is not None:
            yield [float(thing.findtext(f"bndbox/{side}", "")) for side in ("xmin", "ymin", "xmax", "ymax")], kind


def yolo_rows(path: Path, size: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each line's class, box and further numbers."""
    for number, *cells in (line.split() for line in read_text(path).splitlines() if line.strip()):
        values = np.array(cells, float)
        if len(values) < 4 or not np.isfinite(values).all():
            raise ValueError(f"a line of {path.name} has no class, centre, width and height")
        centre, sides = values[:4].reshape(2, 2) * size
        yield int(number), np.append(centre - sides / 2, centre + sides / 2), values[4:]


def yolo_labels(
    path: Path, size: np.ndarray, names: Sequence[str], keypoints: Path | None
) -> Iterator[tuple[list[float], Kind]]:
    """`size` is the photograph's width and height, and `names` are the classes in their order."""
    poses = list(yolo_rows(keypoints / path.name, size)) if keypoints and (keypoints / path.name).exists() else []
    posed = np.reshape([box for _, box, _ in poses], (-1, 4))
    for number, box, _ in yolo_rows(path, size):
        if not 0 <= number < len(names):
            raise InputError(f"{path} has class {number}, but --names gives {len(names)}: name every class in order")
        if (kind := YOLO_KINDS.get(names[number])) is None:
            continue
        if keypoints and kind == Kind.PERSON:
            same = np.flatnonzero(iou(box[None], posed)[0] > SAME_BOX)
            points = poses[same[0]][2].reshape(17, 3) * [*size, 1] if len(same) else None
            box, kind = whole_body(box, points, size[1])
        yield box.tolist(), kind


def photographs(
    images: Path,
    labels: Path | None,
    names: Sequence[str] = (),
    keypoints: Path | None = None,
    only: Container[str] | None = None,
) -> Iterator[Named]:
    """With `names`, the labels are YOLO's. `only` has names of photographs, without their endings."""
    for path in (each for each in list_images(images) if only is None or each.stem in only):
        image, given = read_image(path), list[tuple[list[float], Kind]]()
        if labels:
            text, xml = labels / f"{path.stem}.txt", labels / f"{path.stem}.xml"
            try:
                if names:
                    given = list(yolo_labels(text, np.array(image.shape[1::-1]), names, keypoints))
                else:
                    given = list(_voc_labels(xml) if xml.exists() else _kitti_labels(text))
            except (ValueError, ElementTree.ParseError) as error:
                raise InputError(
                    f"cannot read the labels of {path.name} ({error}): give KITTI's, VOC's, or YOLO's with --names"
                ) from error
        yield path.stem, _street(image, [box for box, _ in given], [kind for _, kind in given])


def clip_frames(clips: Iterable[Clip]) -> Iterator[Named]:
    for clip in clips:
        capture, number = open_capture(clip.video), 0
        every = max(round(capture.get(cv2.CAP_PROP_FPS) / CLIP_RATE), 1)
        kinds = np.where(clip.groups | (clip.occlusion == "full"), Kind.IGNORE, Kind.PERSON)
        while capture.grab():
            if number % every == 0:
                shown = clip.frames == number
                yield f"{clip.video.stem}_{number:04d}", _street(capture.retrieve()[1], clip.boxes[shown], kinds[shown])
            number += 1
        capture.release()


def video_frames(videos: Iterable[Path], interval: float) -> Iterator[Named]:
    """One every `interval` seconds, without labels."""
    for video in videos:
        capture, number = open_capture(video), 0
        rate = capture.get(cv2.CAP_PROP_FPS)
        every = max(round((rate if 0 < rate <= FASTEST else USUAL_RATE) * interval), 1)
        while capture.grab():
            if number % every == 0:
                yield f"{video.name}_{number:06d}", _street(capture.retrieve()[1], [], [])
            number += 1
        capture.release()
        if not number:
            raise InputError(f"no frame of {video} can be read: convert it to MP4, or move it out of the folder")


def _signature(image: np.ndarray) -> np.ndarray:
    small = cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), THUMBNAIL, interpolation=cv2.INTER_AREA)
    edges = (small - cv2.GaussianBlur(small.astype(np.float32), (0, 0), SHADING)).ravel()
    return edges / max(float(np.linalg.norm(edges)), 1e-6)


def unlike(streets: Iterable[Named], folders: Sequence[Path]) -> Iterator[Named]:
    """Without the photographs that show what a frame of these folders shows: data sets are cut from the same drives."""
    known = np.array([_signature(read_image(path)) for folder in folders for path in list_images(folder)])
    for name, street in streets:
        if not len(known) or (known @ _signature(street.image)).max() < SAME_PLACE:
            yield name, street


def to_set_aside(streets: Iterable[Named]) -> list[str]:
    """The names of an eighth of the photographs. Copies and mirror images of one photograph stay together."""
    names, straight, mirrored = [], [], []
    for name, street in streets:
        names.append(name)
        straight.append(_signature(street.image))
        mirrored.append(_signature(cv2.flip(street.image, 1)))
    return _one_family_in_eight(names, np.array(straight), np.array(mirrored))


def _one_family_in_eight(names: Sequence[str], straight: np.ndarray, mirrored: np.ndarray) -> list[str]:
    alike = np.maximum(straight @ straight.T, straight @ mirrored.T) >= SAME_PLACE
    families = connected_components(alike, directed=False)[1]
    first = np.unique(families, return_index=True)[1][families]
    return [
        name for name, head in zip(names, first, strict=True) if zlib.crc32(names[head].encode()) % SET_ASIDE_EVERY == 0
    ]
