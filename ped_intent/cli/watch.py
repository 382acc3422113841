"""ped-intent watch"""

from __future__ import annotations

import argparse
import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ..live.clips import ClipSaver
from ..live.server import serving
from ..live.sounds import PLAYERS, Alerts, Speaker
from ..live.source import Source
from ..live.status import StatusBoard
from ..live.watching import for_source, watch
from .common import above_zero, add_config_options, config_of

PORT = 8642
TICK = 0.02  # s between looks at the status
log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a camera's number or device, an rtsp:// or http:// address, or a video file"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("warnings"), metavar="DIR", help="for warnings' clips; default: %(default)s"
    )
    parser.add_argument("--port", type=int, default=PORT, help="of the page; 0 takes a free one; default: %(default)s")
    parser.add_argument("--no-sound", action="store_true")
    parser.add_argument("--seconds", type=above_zero, default=math.inf, help="end after this long; default: at Ctrl-C")
    parser.add_argument("--camera-height", type=float, metavar="M", help="the camera above the road")
    add_config_options(parser)


@contextmanager
def _announcing(board: StatusBoard, speaker: Speaker | None) -> Iterator[None]:
    """In a thread, so that a stalled stream or pipeline is announced too."""
    ended = threading.Event()

    def announce() -> None:
        alerts, said = Alerts(), ""
        while not ended.wait(TICK):
            status = board.read()
            if (sound := alerts.due(status, time.monotonic())) and speaker:
                speaker.play(sound)
            if said != (said := status.words):
                with suppress(OSError):  # a closed pipe must not end the sounds
                    print(time.strftime("%H:%M:%S"), said, flush=True)

    (thread := threading.Thread(target=announce, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def main(arguments: argparse.Namespace) -> None:
    config, board = config_of(arguments), StatusBoard()
    config = for_source(config, source := Source(arguments.source))
    arguments.out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        print(f"Watching {source.name}: {stack.enter_context(serving(board, config, arguments.port))}", flush=True)
        speaker = None if arguments.no_sound else stack.enter_context(closing(Speaker()))
        if speaker and not speaker.player:
            log.warning("no sound can be played: install one of %s, or switch it on in the page", ", ".join(PLAYERS))
        clips = stack.enter_context(closing(ClipSaver(arguments.out)))
        stack.enter_context(_announcing(board, speaker))
        with suppress(KeyboardInterrupt):  # the usual way to end
            for result in stack.enter_context(closing(watch(source, config, board, arguments.seconds))):
                clips.add(result)
