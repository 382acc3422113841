"""Small video files, as cameras and editors write them."""

from fractions import Fraction
from functools import cache

import av
import cv2
import numpy as np
from support import config, small_frames

from ped_intent.recordings.formats import open_recording

SIZE = 480, 216
RATE = 30


@cache
def street(count=24, place=0):
    """Pictures that close in on a street. Each place has its own mottling, so that no two are alike."""
    rng = np.random.default_rng(place)
    mottling = cv2.resize(rng.normal(0, 16, (54, 120)), SIZE, interpolation=cv2.INTER_CUBIC)
    for left, top, shade in zip(*rng.integers((0, 0, -60), (*SIZE, 60), (300, 3)).T, strict=True):
        mottling[top : top + 7, left : left + 12] = shade  # sharp edges, without which a camera counts as blurred
    scene = np.roll(small_frames()[0].left, 170 * place, 1) * 0.7 + 50 + mottling[..., None]
    zooms = (cv2.getRotationMatrix2D((240, 100), 0, 1.01**index) for index in range(count))
    return tuple(cv2.warpAffine(scene.clip(0, 255).astype(np.uint8), zoom, SIZE) for zoom in zooms)


def add_stream(container, pictures, codec="libx264", rate=RATE, **options):
    quick = {
        "libx264": {"preset": "ultrafast", "crf": "16"},
        "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=none:keyint=6:open-gop=0"},
    }
    stream = container.add_stream(codec, rate, options=quick.get(codec, {}) | options)
    coder = stream.codec_context
    coder.height, coder.width = pictures[0].shape[:2]
    coder.pix_fmt, coder.bit_rate = "yuvj420p" if codec == "mjpeg" else "yuv420p", 4 * 10**6 * (codec not in quick)
    coder.thread_count = 1
    return stream


def encode(container, stream, pictures, start=0):
    for index, picture in enumerate(pictures):
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "bgr24")
        frame.pts, frame.time_base = start + index, 1 / Fraction(stream.codec_context.framerate)
        container.mux(stream.encode(frame))
    container.mux(stream.encode(None))


def write(path, pictures, codec="libx264", start=0, prepare=lambda stream: None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w") as container:
        prepare(stream := add_stream(container, pictures, codec, **options))
        encode(container, stream, pictures, start)
    return path


def shown(path, **settings):
    """Frames by their numbers, and the notices. The car's motion is not looked for, which is most of the cost."""
    recording = open_recording(path, config(**settings))
    recording.for_replay = True
    frames = dict(recording.frames())
    return frames, "\n".join(text for text in recording.notices.counts if not text.startswith("no "))


def differ(picture, other):
    """Grey levels, on average."""
    assert picture.shape == other.shape
    return cv2.absdiff(picture, np.ascontiguousarray(other)).mean()


def assert_shows(frames, pictures):
    assert len(frames) == len(pictures)
    assert max(differ(frame.left, picture) for frame, picture in zip(frames.values(), pictures, strict=True)) < 4


def times(frames):
    return [frame.stamp_ns / 1e9 for frame in frames.values()]
