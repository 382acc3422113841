"""ped-intent train"""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..files.text_files import read_text
from . import train_detection, train_orientation, train_road
from .train_options import Figures

# Whose folders and nets a card lists.
SOURCE_OPTIONS = "streets", "roads", "crops", "portraits", "clutter", "sequence", "start_from", "go_on_from"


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
    for trainers in (train_detection, train_road, train_orientation):
        trainers.add_trainers(kinds)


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
