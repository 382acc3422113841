"""Two sounds that cannot be mistaken for each other: quick high beeps for a warning, a falling tone for no answer."""

from __future__ import annotations

import io
import math
import shutil
import subprocess
import tempfile
import wave
from pathlib import Path

import numpy as np

from .status import Status

WARNING = "warning"
NOT_VALID = "not_valid"
NOTES = {WARNING: [(2000, 0.08), (0, 0.04)] * 4, NOT_VALID: [(660, 0.25), (440, 0.4)]}  # Hz and s
REPEATS = {WARNING: 0.6, NOT_VALID: 5.0}  # s after which a sound comes again, while its reason lasts
GRACE = 0.25  # s that an answer may be invalid without a sound, so that one odd frame makes none
RATE = 22050  # Hz
FADE = 0.005  # s at each end of a note, against clicks
PLAYERS = "pw-play", "paplay", "aplay", "afplay"  # PipeWire's, PulseAudio's, ALSA's and macOS's


def as_wav(sound: str) -> bytes:
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        for pitch, seconds in NOTES[sound]:
            times = np.arange(round(seconds * RATE)) / RATE
            loudness = 24000 * (np.minimum(times, seconds - times) / FADE).clip(0, 1)
            file.writeframes((loudness * np.sin(2 * np.pi * pitch * times)).astype("<i2").tobytes())
    return data.getvalue()


class Alerts:
    """Says which sound is due."""

    def __init__(self) -> None:
        self._invalid_since: float | None = None
        self._sounded = dict.fromkeys(NOTES, -math.inf)

    def due(self, status: Status, now: float) -> str | None:
        if status.valid:
            self._invalid_since, self._sounded[NOT_VALID] = None, -math.inf
        elif self._invalid_since is None:
            self._invalid_since = now
        lasting = self._invalid_since is not None and now - self._invalid_since >= GRACE
        sound = WARNING if status.warning else NOT_VALID if lasting else None
        if sound is None or now - self._sounded[sound] < REPEATS[sound]:
            return None
        self._sounded[sound] = now
        return sound


class Speaker:
    """Plays through the system's own player, without waiting for it."""

    def __init__(self) -> None:
        self.player = next(filter(None, map(shutil.which, PLAYERS)), None)
        self._folder = tempfile.TemporaryDirectory(prefix="ped_intent_")
        self._playing: list[subprocess.Popen[bytes]] = []
        for sound in NOTES:
            Path(self._folder.name, f"{sound}.wav").write_bytes(as_wav(sound))

    def play(self, sound: str) -> None:
        if self.player:
            command, quiet = [self.player, f"{self._folder.name}/{sound}.wav"], subprocess.DEVNULL
            self._playing = [each for each in self._playing if each.poll() is None]
            self._playing.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    def close(self) -> None:
        for each in self._playing:
            each.kill()
            each.wait()
        self._folder.cleanup()
