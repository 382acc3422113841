"""Images in memory that processes share."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

pytest.importorskip("fcntl", reason="the nodes run on Linux")

from ped_intent.nodes.runtime import image_ring
from ped_intent.nodes.runtime.image_ring import KEPT, READERS, SLOTS, ImageRing, RingReader

HOLDER = """
import sys
from ped_intent.nodes.runtime.image_ring import RingReader
reader, held = RingReader(sys.argv[1]), []
while True:
    held += reader.take()
    print(sum(int(pixels.sum()) for _, pixels in held), flush=True)
    input()
"""


def filled(value):
    return np.full((4, 6), value, np.uint8)


def test_images_of_every_kind_and_size_arrive_whole_once_and_read_only():
    ring, rng = ImageRing(), np.random.default_rng(0)
    ring.put(1, filled(1))
    reader = RingReader(ring.address)
    for stamp in range(3 * KEPT):
        colour = rng.integers(0, 256, (40 + 30 * stamp, 64, 3), np.uint8)
        image = (colour, colour[:, ::2, 0], colour[..., 1] / np.float32(16))[stamp % 3]
        assert ring.put(stamp, image)
        ((taken_stamp, pixels),) = reader.take()
        assert taken_stamp == stamp and pixels.dtype == image.dtype and np.array_equal(pixels, image)
        assert not pixels.flags.writeable and not reader.take()


def test_a_busy_reader_gets_the_newest_in_order():
    reader = RingReader((ring := ImageRing()).address)
    assert all(ring.put(number, filled(number)) for number in range(50))
    assert [(stamp, pixels[0, 0]) for stamp, pixels in reader.take()] == [(n, n) for n in range(50 - KEPT, 50)]


def test_pixels_stay_while_any_view_of_them_lives_even_after_the_reader_has_left():
    reader = RingReader((ring := ImageRing()).address)
    ring.put(0, filled(7))
    corner = reader.take()[0][1][:2, :2]
    reader.close()
    del reader
    assert all(ring.put(1, filled(9)) for _ in range(3 * SLOTS)) and (corner == 7).all()


def test_memory_stays_flat_while_readers_let_go():
    reader = RingReader((ring := ImageRing()).address)
    image = np.ones((256, 1024), np.uint8)
    for stamp in range(200):
        assert ring.put(stamp, image) and reader.take()
    assert os.stat(ring.address.split()[0]).st_blocks * 512 < (KEPT + 1) * image.nbytes


def test_a_process_that_hoards_fills_the_ring_and_its_death_frees_all():
    ring = ImageRing()
    command, pipes = [sys.executable, "-c", HOLDER, ring.address], dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as holder:
        try:
            holder.stdout.readline()
            for count in range(1, SLOTS + 1):
                assert ring.put(count, filled(1))
                holder.stdin.write("\n")
                assert int(holder.stdout.readline()) == count * filled(1).size
            assert not ring.put(0, filled(2))
        finally:
            holder.kill()
    assert ring.readers == 0 and ring.put(0, filled(2))


def test_only_readers_who_keep_looking_count(monkeypatch):
    monkeypatch.setattr(image_ring, "ASLEEP", 1000)
    ring = ImageRing()
    first, second = readers = [RingReader(ring.address) for _ in range(2)]
    assert not any(each.take() for each in readers) and ring.readers == 2
    later = time.monotonic() + 2000
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert not first.take() and ring.readers == 1
    first.close()
    assert ring.readers == 0 and not second.take() and ring.readers == 1


def test_what_does_not_fit_is_refused():
    ring = ImageRing()
    assert not ring.put(0, np.zeros((4, 4), np.uint16))
    assert not ring.put(0, np.broadcast_to(np.float32(0), (5000, 5000)))
    readers = [RingReader(ring.address) for _ in range(READERS)]
    with pytest.raises(OSError, match="too many readers"):
        RingReader(readers[0].address)


@pytest.mark.parametrize("name", ["os.memfd_create", "fcntl.F_OFD_SETLK"])
def test_a_python_without_the_means_says_so(monkeypatch, name):
    ring = ImageRing()
    monkeypatch.delattr(name)
    for make in (ImageRing, lambda: RingReader(ring.address)):
        with pytest.raises(OSError, match="cannot share"):
            make()


def test_an_address_opens_nothing_but_its_own_ring(tmp_path):
    ring = ImageRing()
    place, token = ring.address.split()
    with (tmp_path / "notes").open("wb") as other:
        wrong = "", f"{other.name} {token}", f"/proc/{os.getpid()}/fd/{other.fileno()} {token}", f"{place} {'0' * 16}"
        for address in wrong:
            with pytest.raises(FileNotFoundError):
                RingReader(address)
