"""The EuRoC (ASL) layout, which TUM-VI and Kalibr's extractor share: mav0/cam0/data, data.csv and sensor.yaml."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.config import Config
from ...core.errors import InputError
from ...files.text_files import read_text
from ...sensors.calibration.files import named_file
from ...sensors.frame_builder import FrameBuilder
from ..side_calibration import calibrate, named_pair
from .folder import ImageSequence, images_in
from .names import Series, frame_stamps, listed_stamps, read_names


def sensors_folder(path: Path) -> Path | None:
    return next((folder for folder in (path / "mav0", path) if (folder / "cam0" / "data").is_dir()), None)


def _read_list(source: Path) -> dict[str, int]:
    """data.csv has a stamp in ns and a file's name on each line."""
    stamps = {}
    for number, line in enumerate(read_text(source, comment="#").splitlines(), 1):
        if row := re.match(r'\s*"?(\d+(?:\.\d+)?)"?\s*[,;\s]\s*"?([^",;]+)', line):
            stamps[Path(row[2].strip()).stem] = row[1]
        elif stamps and line.strip(" \t,;") and not line.lstrip().startswith("#"):
            raise InputError(f"{source}, line {number}: expected a stamp in ns and a file's name; mend or remove it")
    return dict(zip(stamps, listed_stamps(list(stamps.values())), strict=True))


class EurocSequence(ImageSequence):
    kind = "EuRoC sequence"

    def __init__(self, path: Path, config: Config, sensors: Path) -> None:
        super().__init__(path, config)
        self._sensors = sensors
        left = self._series(images_in(sensors / "cam0" / "data"))
        right = self._right_images(sensors / "cam1" / "data")
        self._use(left, self._series(right) if right else None, frame_stamps(left, config.input.fps, self.notices))

    def _series(self, paths: list[Path]) -> Series:
        source = paths[0].parent.with_name("data.csv")
        if not source.is_file():
            return read_names(paths, self.notices)
        listed = _read_list(source)
        stamps = {path: listed[path.stem] for path in paths if path.stem in listed}
        if not stamps:
            self.notices.say_once(f"{source} lists none of the images: going by their names")
            return read_names(paths, self.notices)
        if len(stamps) < len(paths):
            self.notices.say_once(f"{len(paths) - len(stamps)} images are not in {source}, and are left out")
        if len(stamps) < len(listed):
            self.notices.say_once(f"{len(listed) - len(stamps)} images that {source} lists are missing")
        return Series.of(stamps, stamped=True)

    def _builder(self) -> FrameBuilder:
        builder, top = super()._builder(), self._sensors.parent if self._sensors.name == "mav0" else self._sensors
        own = named_file(self._sensors / "cam0", "sensor"), named_file(self._sensors / "cam1", "sensor")
        folders = list(dict.fromkeys([top, self._sensors, top / "dso"]))  # the last is TUM-VI's
        calibrate(builder, self, [named_pair(self.path), own], folders)
        return builder
