import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from distributed import Client, LocalCluster
from support import bag_of, folder_of, lines, long_folder, near_miss_messages

from ped_intent.cli.fleet import folder_name, run_fleet
from ped_intent.cli.running import RunOptions
from ped_intent.core.config import Config


def test_a_fleet_goes_past_a_bad_recording_and_resumes(cli, tmp_path):
    good, bad, out = bag_of(tmp_path / "<b>good", near_miss_messages()), tmp_path / "bad", tmp_path / "out"
    bad.mkdir()
    code, _, error = cli("run", bad, good, "--out", out)
    index = json.loads((out / "index.json").read_text())
    assert (
        code == 1 and "not a recording" in error and [moment["recording"] for moment in index["moments"]] == [str(good)]
    )
    assert "&lt;b&gt;good" in (out / "index.html").read_text() and "<b>" not in (out / "index.html").read_text()

    written = (out / folder_name(good) / "frames.jsonl").stat().st_mtime_ns
    assert cli("run", folder_of(bad), good, "--out", out)[0] == 0
    assert (out / folder_name(good) / "frames.jsonl").stat().st_mtime_ns == written and len(
        lines(out / folder_name(bad))
    ) == 8


def test_a_cluster_survives_a_worker_killed_midway(tmp_path):
    recordings, out = [long_folder(tmp_path / name / "drive", 25) for name in "abc"], tmp_path / "out"
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        workers = client.run(os.getpid)
        running = background.submit(
            run_fleet, recordings, out, Config(), RunOptions(report=False), False, cluster.scheduler_address
        )
        while not running.done() and not list(out.glob("*.partial-*/frames.jsonl")):
            time.sleep(0.02)
        os.kill(workers[next(address for address, tasks in client.processing().items() if tasks)], signal.SIGKILL)
        entries = running.result(180)
    assert [entry.get("frames") for entry in entries] == [25] * 3
    assert [len(lines(out / folder_name(each))) for each in recordings] == [25] * 3 and not list(
        out.glob("*.partial-*")
    )
