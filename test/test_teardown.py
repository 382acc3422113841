import subprocess
import sys

import pytest


@pytest.mark.parametrize(("inside", "after", "code"), [(60, 0, 7), (0, 2, 0)])
def test_a_block_that_hangs_with_pythons_lock_ends_the_process_and_one_that_finishes_does_not(inside, after, code):
    script = f"""
import ctypes
from ped_intent.nodes.runtime.teardown import exit_if_stuck
sleep_with_the_lock = ctypes.PyDLL(None).sleep
with exit_if_stuck(7, 1):
    sleep_with_the_lock({inside})
sleep_with_the_lock({after})
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == code
