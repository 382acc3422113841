"""ped-intent parameters: the source of config/ped_intent.yaml and docs/parameters.md."""

from __future__ import annotations

import argparse
import itertools
import json
from collections.abc import Iterator

from ..core.config import FORMAT_VERSION, specs
from ..core.parameters import Spec


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--markdown", action="store_true", help="print the manual's page instead of a parameter file")


def _sections() -> Iterator[tuple[str, list[tuple[str, Spec]]]]:
    for section, members in itertools.groupby(specs().items(), lambda item: item[0].split(".")[0]):
        yield section, [(name.split(".")[1], spec) for name, spec in members]


def as_yaml() -> str:
    lines = [
        "# Every parameter at its default, from 'ped-intent parameters'. Copy it, and keep what you change.",
        "/**:",
        "  ros__parameters:",
        f"    format_version: {FORMAT_VERSION}",
    ]
    for section, members in _sections():
        lines.append(f"    {section}:")
        for name, spec in members:
            allowed = f" [{spec.allowed} {spec.unit}".rstrip() + "]" if spec.limits or spec.choices else ""
            lines += [f"      # {spec.meaning}{allowed}", f"      {name}: {json.dumps(spec.default)}"]
    return "\n".join(lines) + "\n"


def as_markdown() -> str:
    lines = [
        "# Parameters",
        "",
        "Set them in a YAML file (`--config`, or `params_file:=` in a launch), one at a time (`--set "
        "detection.every=2`), or as",
        "ROS parameters of the same names. A file may hold plain sections or be a ROS parameter file like",
        "`config/ped_intent.yaml`; it applies to all nodes. Nodes read parameters at start; the predictor also",
        "takes `warning.*` and `vehicle.*` [while it runs](topics.md#changing-thresholds-and-the-cars-size).",
        "",
        "`make generated` writes this page from `ped_intent/core/config.py`.",
    ]
    for section, members in _sections():
        lines += ["", f"## {section}", "", "| name | default | unit | allowed | meaning |", "|---|---|---|---|---|"]
        lines += [
            f"| `{name}` | `{json.dumps(spec.default)}` | {spec.unit} | {spec.allowed} | {spec.meaning} |"
            for name, spec in members
        ]
    return "\n".join(lines) + "\n"


def main(arguments: argparse.Namespace) -> None:
    print(as_markdown() if arguments.markdown else as_yaml(), end="")
