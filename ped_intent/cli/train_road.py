"""ped-intent train roads and road"""

from __future__ import annotations

import argparse
from pathlib import Path

from .common import above_zero, positive
from .train_options import MINUTES, Figures, add_trainer

ROAD_STEPS = 20000


def _roads(arguments: argparse.Namespace) -> None:
    from ..training.road.road_folder import write_road_folder
    from ..training.road.teacher import RoadTeacher, labelled_roads

    teacher = RoadTeacher(arguments.teacher)
    labelled = (road for folder in arguments.sources for road in labelled_roads(teacher, folder, arguments.masks))
    write_road_folder(labelled, arguments.out)


def _road(arguments: argparse.Namespace) -> Figures:
    from ..training.road.fit import fit_road_net

    return {"steps": fit_road_net(arguments.roads, arguments.out, arguments.steps, arguments.minutes)}


def add_trainers(kinds: argparse._SubParsersAction) -> None:
    command = add_trainer(kinds, "roads", _roads, "model-label photographs into a road folder")
    command.add_argument("sources", type=Path, nargs="+", metavar="DIR", help="photographs, or pairs with a road mask")
    command.add_argument("--teacher", type=Path, required=True, help="road-segmentation-adas-0001.xml")
    command.add_argument("--masks", type=Path, metavar="DIR", help="published masks, with CamVid's eleven classes")
    command = add_trainer(kinds, "road", _road, "the net for road, curb and pavement")
    command.add_argument("roads", type=Path, nargs="+", metavar="ROADS", help="road folders")
    command.add_argument("--steps", type=positive, default=ROAD_STEPS, help="default: %(default)s")
    command.add_argument("--minutes", type=above_zero, help=MINUTES)
