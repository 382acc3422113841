"""The demo, from a built wheel, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import cv2
import numpy as np
from support import ROOT, lines


def test_the_wheel_runs_the_demo_and_the_demo_tells_its_story(tmp_path):
    shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "out*[!t]", "out", "build", "*.egg-info", "__pycache__"),
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "source"], check=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", wheel], check=True)
    shutil.rmtree(tmp_path / "source")
    script = "import sys, ped_intent.cli.main as m; assert '/site/' in m.__file__; "
    script += "sys.modules['torch'] = None; sys.exit(m.main(['demo', '--out', 'demo']))"
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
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
    assert any((each["p_stop_before_curb"] or 0) > 0.5 and each["truth"]["position"][1] < -3 for each in stopper)
    assert any(each["p_enter_corridor"] > 0.5 and each["truth"]["position"][1] > 2.8 for each in crosser)
    assert (
        cv2.VideoCapture(str(out / "video.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) > 70
        and (out / "results.mcap").stat().st_size > 1e5
    )
