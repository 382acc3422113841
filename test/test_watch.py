"""`ped-intent watch`, on streams that the tests serve on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
import wave
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import cv2
import numpy as np
import pytest
from support import config, lines, scene_at
from videos import street, write

from ped_intent.core.types import FrameResult, Risk, StereoView
from ped_intent.live.clips import AFTER, BEFORE, RATE, ClipSaver
from ped_intent.live.server import serving
from ped_intent.live.sounds import NOT_VALID, WARNING, Alerts, as_wav
from ped_intent.live.source import Source, StreamClock
from ped_intent.live.status import StatusBoard

LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def result_at(seconds, warning=False):
    image = np.full((96, 128, 3), round(10 * seconds) % 256, np.uint8)
    return FrameResult(StereoView(scene_at(seconds), image, None, None), (), (), (), (), (Risk(1, 0.9, 1.0, warning),))


def soon(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextmanager
def camera(pictures):
    """Motion JPEG at about 15 Hz. With `flowing` cleared it keeps its connections open and sends nothing."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.connections += 1
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            self.end_headers()
            with suppress(ConnectionError):
                while not ended.wait(1 / 15):
                    if server.flowing.is_set():
                        data = cv2.imencode(".jpg", pictures[server.sent % len(pictures)])[1].tobytes()
                        head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
                        self.wfile.write(head.encode() + data + b"\r\n")
                        server.sent += 1

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.connections, server.sent, server.flowing, ended = 0, 0, threading.Event(), threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}/camera"
        server.flowing.set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            ended.set()
            server.shutdown()


def test_a_stalled_stream_is_a_fault_with_a_sound_and_is_reconnected(tmp_path):
    (player := tmp_path / "pw-play").write_text(f'#!/bin/sh\necho "${{1##*/}}" >> {tmp_path}/played\n')
    player.chmod(0o755)
    with camera(street()) as stream:
        address = stream.address.replace("//", "//me:secret@")
        command = [sys.executable, "-m", "ped_intent", "watch", address, "--port", "0", "--out", tmp_path / "clips"]
        environment = os.environ | {"PATH": str(tmp_path), "no_proxy": "127.0.0.1"}
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
        ) as run:
            try:
                page = (first := run.stdout.readline()).split()[-1]

                def state():
                    return json.load(LOCAL.open(page + "state"))

                soon(lambda: state()["range"])
                stream.flowing.clear()
                soon(lambda: state()["faults"] == ["stream_stalled"] and stream.connections > 1)
                assert not state()["valid"]
                stream.flowing.set()
                soon(lambda: state()["range"])
            finally:
                run.send_signal(signal.SIGTERM)
            output = first + run.stdout.read()
    assert run.returncode == 0 and "NOT VALID: stream_stalled" in output
    assert "secret" not in output and "Traceback" not in output
    assert "not_valid.wav" in (tmp_path / "played").read_text()


def test_a_slow_reader_gets_the_newest_picture_and_not_the_next(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    pictures = [np.full((96, 128, 3), level, np.uint8) for level in range(256)]
    with camera(pictures) as stream, Source(stream.address) as source:
        first, sent = source.newest(60), stream.sent
        soon(lambda: stream.sent > sent + 30)
        stream.flowing.clear()
        assert source.newest(60).image.mean() > first.image.mean() + 10


def test_a_file_is_played_to_its_end(cli, tmp_path):
    write(tmp_path / "drive.mp4", street())
    code, out, _ = cli("watch", tmp_path / "drive.mp4", "--port", 0, "--no-sound", "--out", tmp_path / "clips")
    assert code == 0 and "Watching" in out and "NOT VALID" in out


@pytest.mark.parametrize(("source", "cure"), [("no_such.mp4", "give a camera's number"), (__file__, "a player shows")])
def test_a_source_that_cannot_be_opened_is_refused_with_the_cure(cli, tmp_path, source, cure):
    code, _, error = cli("watch", source, "--out", tmp_path)
    assert code == 2 and cure in error


def test_a_streams_own_times_outlast_a_burst():
    clock, stated = StreamClock(), np.arange(30) / 30
    arrivals = 100 + np.maximum(stated, 0.6 * (stated > 0.3))
    times = [clock.time_of(*each) for each in zip(stated, arrivals, strict=True)]
    assert times == pytest.approx(100 + stated, abs=0.003)
    assert clock.time_of(0.0, 102.0) == 102.0  # the stream began again


def test_the_pictures_that_a_server_had_queued_are_passed_over():
    clock, stated = StreamClock(), np.arange(60) / 30
    times = [clock.time_of(each, 100 + max(each - 1, each / 10)) for each in stated]
    assert times[1:33] == [None] * 32 and np.diff(times[35:]) == pytest.approx(1 / 30, abs=0.001)


def test_an_answer_is_withdrawn_when_no_new_one_comes_and_is_invalid_when_late():
    now = [10.0]
    board = StatusBoard(lambda: now[0])
    assert not board.read().valid
    board.post(result_at(0, warning=True), 9.95)
    assert board.read().words == "WARNING"
    now[0], board.awaiting_camera = 10.6, False
    assert board.read().words == "NOT VALID: no_answer" and board.read().result is None
    board.post(result_at(1), 9.0)
    assert board.read().words == "NOT VALID: answer_late"


def test_a_warning_sounds_at_once_and_a_lasting_fault_now_and_then():
    now = [0.0]
    board, alerts, heard = StatusBoard(lambda: now[0]), Alerts(), []
    for tick in range(120):
        now[0] = tick / 10
        if tick < 30:
            board.post(result_at(now[0], warning=10 <= tick < 20), now[0])
        if sound := alerts.due(board.read(), now[0]):
            heard.append((sound, now[0]))
    assert [sound for sound, _ in heard] == [WARNING, WARNING, NOT_VALID, NOT_VALID]
    assert heard[0][1] == 1.0 and heard[2][1] < 4.0


def test_the_warning_is_much_higher_than_the_other_sound():
    def pitch(sound):
        with wave.open(BytesIO(as_wav(sound))) as file:
            samples = np.frombuffer(file.readframes(file.getnframes()), "<i2")
            return np.fft.rfftfreq(len(samples), 1 / file.getframerate())[abs(np.fft.rfft(samples)).argmax()]

    assert pitch(WARNING) > 2 * pitch(NOT_VALID) > 0


def test_the_seconds_round_each_warning_are_saved_with_their_results(tmp_path):
    saver = ClipSaver(tmp_path)
    for tick in range(250):
        saver.add(result_at(tick / 10, warning=80 <= tick < 90 or tick >= 245))
    saver.close()
    first, cut_short = sorted(tmp_path.iterdir())
    records = lines(first)
    assert records[-1]["stamp"] - records[0]["stamp"] == pytest.approx(BEFORE + 0.9 + AFTER, abs=0.21)
    video = cv2.VideoCapture(str(first / "clip.mp4"))
    pictures = [video.read()[1] for _ in range(records[-1]["frame"] + 1)]
    assert pictures[round(BEFORE * RATE)].mean() == pytest.approx(80, abs=4)
    assert len(lines(cut_short)) > 50


def test_the_page_shows_the_answer_and_only_under_this_machines_name():
    board = StatusBoard(lambda: 0.0)
    with serving(board, config(), 0) as page:
        assert b"watch.js" in LOCAL.open(page).read()
        assert json.load(LOCAL.open(page + "state"))["valid"] is False
        board.post(result_at(0, warning=True), 0.0)
        assert json.load(LOCAL.open(page + "state"))["warning"] is True
        picture = cv2.imdecode(np.frombuffer(LOCAL.open(page + "picture.jpg").read(), np.uint8), cv2.IMREAD_COLOR)
        assert picture.shape == (96, 128, 3) and picture[0, 64, 2] > 200  # the warning's red frame
        with pytest.raises(urllib.error.HTTPError, match="403"):
            LOCAL.open(urllib.request.Request(page + "state", headers={"Host": "other.example"}))
