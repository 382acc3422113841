"""Serves the overlay as a page, to this machine alone."""

from __future__ import annotations

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cv2

from ..core.config import Config
from ..core.errors import InputError
from ..output.overlay import draw_overlay, draw_silence
from .sounds import NOTES, REPEATS, as_wav
from .status import Status, StatusBoard

PAGE = Path(__file__).with_name("page")
LOOPBACK = "127.0.0.1"
EMPTY_SHAPE = 360, 640  # px of the picture that stands in for the camera's


def _picture(status: Status, config: Config) -> bytes:
    if status.result:
        image = draw_overlay(status.result, config)
    else:
        image = draw_silence(EMPTY_SHAPE, "NO ANSWER", status.faults[0].cause)
    return cv2.imencode(".jpg", image)[1].tobytes()


def _state(status: Status) -> bytes:
    state = {
        "valid": status.valid,
        "warning": status.warning,
        "faults": [fault.label for fault in status.faults],
        "range": round(status.result.view.scene.range, 1) if status.result else 0.0,
        "words": status.words,
        "notices": [fault.notice for fault in status.faults],
        "repeats": REPEATS,
    }
    return json.dumps(state).encode()


@contextmanager
def serving(board: StatusBoard, config: Config, port: int) -> Iterator[str]:
    """Gives the page's address. Port 0 takes any free one."""
    fixed = {
        "/": ("text/html; charset=utf-8", (PAGE / "watch.html").read_bytes()),
        "/watch.js": ("text/javascript", (PAGE / "watch.js").read_bytes()),
        **{f"/{sound}.wav": ("audio/wav", as_wav(sound)) for sound in NOTES},
    }

    def content(path: str) -> tuple[str, bytes] | None:
        if path == "/state":
            return "application/json", _state(board.read())
        return ("image/jpeg", _picture(board.read(), config)) if path == "/picture.jpg" else fixed.get(path)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            # Another site's page could otherwise reach the camera through a name that it points at this machine.
            if self.headers.get("Host", "").partition(":")[0] not in (LOOPBACK, "localhost"):
                return self.send_error(HTTPStatus.FORBIDDEN)
            if (found := content(self.path)) is None:
                return self.send_error(HTTPStatus.NOT_FOUND)
            with suppress(ConnectionError):
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", found[0])
                self.send_header("Cache-Control", "no-store")
                self.send_header("Cross-Origin-Resource-Policy", "same-origin")
                self.end_headers()
                self.wfile.write(found[1])

        def log_message(self, *_: object) -> None:
            """The terminal is for warnings."""

    try:
        server = ThreadingHTTPServer((LOOPBACK, port), Handler)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve the page on port {port} ({error}): choose another with --port") from error
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}/"
        finally:
            server.shutdown()
