"""ped-intent evaluate collisions"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..core.config import Config
from ..core.errors import InputError
from ..evaluation.collisions import Watched
from ..recordings.formats import open_recording
from .common import config_of, print_table
from .running import results_of

VIDEOS = (".avi", ".mkv", ".mov", ".mp4", ".ts", ".webm")
LEADS = 0.5, 1.0  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "collisions", type=Path, nargs="*", metavar="CLIP", help="videos that end at the impact, or folders of them"
    )
    parser.add_argument(
        "--ordinary", type=Path, nargs="+", default=[], metavar="CLIP", help="the same, in which nothing happens"
    )


def _clips(paths: list[Path]) -> list[Path]:
    clips = []
    for path in paths:
        found = sorted(each for each in path.iterdir() if each.suffix.lower() in VIDEOS) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no video: give a folder with files that end in {', '.join(VIDEOS)}")
        if not found[0].exists():
            raise InputError(f"{path} does not exist: give a video, or a folder of videos")
        clips += found
    return clips


def watch(clip: Path, config: Config) -> Watched:
    """As `ped-intent run` would."""
    return Watched.of(result for _, result in results_of(open_recording(clip, config)))


def _watch_all(clips: list[Path], config: Config) -> dict[str, Watched]:
    alike = len({clip.stem for clip in clips}) < len(clips)
    return {str(clip) if alike else clip.stem: watch(clip, config) for clip in tqdm(clips, unit="clip", disable=None)}


def _print_collisions(clips: dict[str, Watched]) -> None:
    print_table("collision", {name: {"lead (s)": f"{clip.lead:.2f}"} for name, clip in clips.items()})
    for lead in LEADS:
        warned = sum(clip.leads_by(lead) for clip in clips.values())
        print(f"Warned of {lead:g} s ahead: {warned} of {len(clips)} ({warned / len(clips):.0%}).")
    print()


def _share(flags: np.ndarray) -> str:
    return f"{flags.mean():.1%}" if len(flags) else "-"


def _print_ordinary(clips: dict[str, Watched]) -> None:
    rows = {
        name: {
            "seconds": f"{clip.seconds:.1f}",
            "valid": _share(clip.valid_after_warm_up),
            "warnings at (s)": ", ".join(f"{time:.1f}" for time in clip.onsets) or "none",
        }
        for name, clip in clips.items()
    }
    print_table("ordinary", rows)
    count, minutes = sum(len(clip.onsets) for clip in clips.values()), sum(clip.seconds for clip in clips.values()) / 60
    print(f"Needless warnings: {count} in {minutes:.1f} minutes ({count / max(minutes, 1e-9):.2f} a minute).")
    valid = np.concatenate([clip.valid_after_warm_up for clip in clips.values()])
    print(f"Valid after each clip's first second: {_share(valid)}.")


def main(arguments: argparse.Namespace) -> None:
    config, collisions, ordinary = config_of(arguments), _clips(arguments.collisions), _clips(arguments.ordinary)
    if not (collisions or ordinary):
        raise InputError("there is nothing to score: give clips of collisions, or ordinary ones after --ordinary")
    if collisions:
        _print_collisions(_watch_all(collisions, config))
    if ordinary:
        _print_ordinary(_watch_all(ordinary, config))
