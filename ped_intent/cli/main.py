"""The ped-intent command."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from functools import cache
from types import ModuleType

from .. import __version__
from ..compute.process import starting_up, tune_process
from ..core.errors import InputError

# Each is a module here with add_arguments() and main(). Only the one asked for is imported.
COMMANDS = {
    "demo": "render a simulated drive and run it",
    "run": "run the pipeline on one or many recordings",
    "watch": "run on a live camera or stream, without ROS",
    "predict": "run the predictor alone on a tracks CSV",
    "orient": "read head and body angles from crops",
    "doctor": "say what a recording holds and what is wrong with it",
    "convert": "write a recording as a standard ROS 2 MCAP bag",
    "play": "publish a recording to ROS 2, with /clock",
    "simulate": "render scenarios to bags with truth, or write simulated tracks",
    "train": "train the detector, the road net, the orientation nets and the head models",
    "fit": "estimate the predictor's parameters from tracks",
    "evaluate": "measure accuracy",
    "bench": "measure speed and memory",
    "parameters": "print every parameter, as YAML or as a table",
}
CURES = {
    "torch": "install ped_intent with its 'train' extra",
    **dict.fromkeys(("filterpy", "matplotlib"), "install ped_intent with its 'evaluate' extra"),
    "ai_edge_litert": "run 'pip install ai-edge-litert'",
    "openvino": "run 'pip install openvino'",
    # Its own requirements would put a second OpenCV over ours.
    **dict.fromkeys(
        ("trackeval", "pycocotools", "tabulate"),
        "run 'pip install pycocotools tabulate' and 'pip install --no-deps trackeval'",
    ),
}


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return (f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else "") + record.getMessage()


@cache
def _command(name: str) -> ModuleType:
    with starting_up():
        return importlib.import_module(f"{__package__}.{name}")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "ped-intent",
        description="Predicts pedestrians' paths from a car's stereo camera. Research software, not a safety function.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in argv[:1]:
            module = _command(name)
            command.set_defaults(main=module.main)
            module.add_arguments(command)
    return parser.parse_args(argv)


def _drop_unwritable_output() -> None:
    """Python would try again on exit, and report the failure a second time in its own words."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Exits with 0, with 2 for input the user can mend, and with 130 when interrupted."""
    tune_process()
    log, handler = logging.getLogger("ped_intent"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        code = arguments.main(arguments) or 0
        sys.stdout.flush()  # a full disk behind `>` shows only now
        return code
    except InputError as error:
        log.error("%s", error)
    except ModuleNotFoundError as error:
        log.error("this needs the Python package %s: %s", error.name, CURES.get(str(error.name), "install it"))
    except BrokenPipeError:
        return 0
    except OSError as error:
        log.error("%s: check the path, its permissions and the free space", error)
    except KeyboardInterrupt:
        log.error("interrupted; what was written so far is valid")
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
        _drop_unwritable_output()
    return 2
