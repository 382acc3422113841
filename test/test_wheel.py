"""Built wheels, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import cv2
import numpy as np
from support import ROOT, folder_of, lines, small_frames


def install(tmp_path, **variables):
    """Returns an environment in which the installed package is the one imported."""
    shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "out*[!t]", "out", "build", "*.egg-info", "*.so", "__pycache__"),
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "source"],
        env=os.environ | variables,
        check=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel], check=True)
    shutil.rmtree(tmp_path / "source")
    return os.environ | {"PYTHONPATH": str(tmp_path / "site")}


def test_without_a_compiler_it_installs_runs_and_says_that_it_is_slower(tmp_path):
    environment = install(tmp_path, CC="false", CXX="false")
    command = [sys.executable, "-m", "ped_intent", "run", folder_of(tmp_path / "drive"), "--out", "out", "--no-report"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr.count("install a C++ compiler") == 1
    (person,) = lines(tmp_path / "out")[-1]["pedestrians"]
    assert abs(person["camera_xyz"][2] - (11 - small_frames()[-1].ego.x)) < 0.4


def test_the_wheel_runs_the_demo_and_the_demo_tells_its_story(tmp_path):
    environment = install(tmp_path)
    script = "import sys, ped_intent.cli.main as m; assert '/site/' in m.__file__; "
    script += "from ped_intent.compute import kernels; assert '/site/' in str(kernels.library); "
    script += "sys.exit(m.main(['demo', '--out', 'demo']) or 'torch' in sys.modules)"
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        check=True,
    )

    out = tmp_path / "demo"
    truths = [json.loads(line) for line in (out / "truth.jsonl").read_text().splitlines()]
    seen = [[], []]
    for record, truth in zip(lines(out), truths, strict=True):
        for person in record["pedestrians"]:
            distances = [
                np.linalg.norm(np.subtract(person["position"], each["position"])) for each in truth["pedestrians"]
            ]
            seen[int(np.argmin(distances))].append(
                person | {"error": min(distances), "truth": truth["pedestrians"][int(np.argmin(distances))]}
            )
    stopper, crosser = seen
    assert all(
        len({each["id"] for each in track}) == 1 and np.median([each["error"] for each in track]) < 0.3
        for track in seen
    )
    assert stopper[-1]["p_has_seen_vehicle"] > 0.9 > 0.5 > crosser[-1]["p_has_seen_vehicle"]
    assert any((each["p_stop_before_curb"] or 0) > 0.5 and not each["truth"]["standing"] for each in stopper)
    assert not any(each["warning"] for each in stopper) and all(each["warning"] for each in crosser[-12:])
    assert any(each["p_enter_corridor"] > 0.5 and each["truth"]["position"][1] > 2.8 for each in crosser)
    assert (
        cv2.VideoCapture(str(out / "video.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) > 70
        and (out / "results.mcap").stat().st_size > 1e5
    )
