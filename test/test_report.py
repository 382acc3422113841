"""report.html in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from support import bag_of, config, near_miss_messages, small_frames

from ped_intent.output.report import Report
from ped_intent.pipeline import Pipeline

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="Chromium is not installed")

PROBE = """<script>
const state = () => ({
  clock: byId("clock").textContent, video: byId("video").src,
  above: byId("above").toDataURL(), cues: byId("cues").toDataURL(),
});
const before = state();
byId("scrubber").value = byId("scrubber").max;
byId("scrubber").dispatchEvent(new Event("input"));
const after = state();
document.querySelector("#moments button")?.click();
document.body.appendChild(document.createElement("pre")).textContent = JSON.stringify({
  changed: Object.keys(before).filter((key) => before[key] !== after[key]),
  opening: before.clock, facts: byId("facts").textContent,
  end: after.clock, moment: state().clock, title: byId("title").textContent,
  injected: document.querySelectorAll("marquee").length, people: byId("person").length,
});
</script>"""


def probe(page, tmp_path):
    (tmp_path / "probe.html").write_text(page.read_text() + PROBE)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    command = [
        BROWSER,
        *flags,
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        (tmp_path / "probe.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    return json.loads(html.unescape(re.search(r"<pre>(\{.*?)</pre>", dom).group(1)))


def test_one_scrubber_moves_everything_and_names_stay_text(cli, tmp_path):
    name = "<marquee>&amp;<!--<script>"
    assert cli("run", bag_of(tmp_path / name, near_miss_messages()), "--out", tmp_path / "out")[0] == 0
    seen = probe(tmp_path / "out/report.html", tmp_path)
    (moment,) = json.loads((tmp_path / "out/summary.json").read_text())["moments"]
    assert seen["changed"] == ["clock", "video", "above", "cues"] and seen["end"].endswith("frame 23")
    assert seen["moment"].endswith(f"frame {moment['frame']}") and seen["opening"] == seen["moment"]
    assert seen["facts"].endswith("1 critical moment; 1.0 s of 1.5 s (66%) watched with a valid answer")
    assert (seen["title"], seen["injected"], seen["people"]) == (name, 0, 1)
    assert not re.search(r"https?://", (tmp_path / "out/report.html").read_text())


def test_a_ten_minute_drive_stays_light(tmp_path):
    pipeline = Pipeline()
    result, frames = [pipeline.step(frame) for frame in small_frames()][-1], 10 * 60 * 16
    report = Report(tmp_path / "long.html", "long", frames, config())
    for number in range(frames):
        report.write(number, number / 16, result, result.view.left)
    report.close(
        {
            "name": "long",
            "kind": "test",
            "frames": frames,
            "pedestrians": 1,
            "complete": True,
            "moments": [],
            "notices": [],
        }
    )
    assert (tmp_path / "long.html").stat().st_size < 25e6
    assert probe(tmp_path / "long.html", tmp_path)["end"].startswith("599.")
