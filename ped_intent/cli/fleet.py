"""Runs many recordings: resumes, carries on past bad ones, and can spread them over a Dask cluster."""

from __future__ import annotations

import hashlib
import logging
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.config import Config
from ..core.errors import InputError
from ..output.fleet_index import refuse_foreign_index, write_index
from ..output.run_folder import FRAMES, SUMMARY, earlier_results, read_summary, refuse_foreign_files
from ..recordings.formats import open_recording
from .running import RunOptions, run_recording

log = logging.getLogger("ped_intent")


def folder_name(recording: Path) -> str:
    """The same on every call, and different for two recordings of one name."""
    whole = recording.resolve()
    return re.sub(r"[^\w.-]", "_", whole.name)[:80] + "-" + hashlib.sha256(os.fsencode(whole)).hexdigest()[:8]


def _ends_in_half_a_line(path: Path) -> bool:
    if not (path.is_file() and path.stat().st_size):
        return False
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() != b"\n"


def _finished(folder: Path) -> dict[str, Any] | None:
    summary = read_summary(folder)
    return summary if summary and summary["complete"] and not _ends_in_half_a_line(folder / FRAMES) else None


def _move_results(working: Path, folder: Path) -> None:
    """Whatever else is in `folder` stays. The summary leaves first and arrives last, since it says 'finished'."""
    if not folder.exists():
        working.rename(folder)
        return
    arriving = sorted(working.iterdir(), key=lambda path: path.name == SUMMARY)
    for path in sorted(earlier_results(folder), key=lambda path: path.name != SUMMARY):
        (path.resolve() if (working / path.name).exists() else path).unlink()
    for path in arriving:
        shutil.move(path, (folder / path.name).resolve())  # through a link, and so perhaps to another disk
    working.rmdir()


def run_one(recording: Path, folder: Path, config: Config, options: RunOptions) -> dict[str, Any]:
    """Works in a folder of its own and renames it when done, so that two tries at one recording cannot mix."""
    working = folder.with_name(f"{folder.name}.partial-{uuid.uuid4().hex[:8]}")
    try:
        refuse_foreign_files(folder, options.files, recording)
        summary = run_recording(open_recording(recording, config), working, options)
        _move_results(working, folder)
    except Exception as error:  # one recording must not end the fleet's run
        return {"error": str(error) if isinstance(error, InputError | OSError) else f"unexpected {error!r}"}
    for leftover in folder.parent.glob(f"{folder.name}.partial-*"):
        shutil.rmtree(leftover, ignore_errors=True)
    return summary


def _on_cluster(
    address: str, jobs: dict[Path, Path], config: Config, options: RunOptions
) -> Iterator[tuple[Path, dict[str, Any]]]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install ped_intent with its 'cluster' extra") from error
    try:
        client = Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start one with 'dask scheduler', or correct the address"
        ) from error
    with client:
        quiet = replace(options, progress=False)
        futures = {
            client.submit(run_one, recording.resolve(), folder.resolve(), config, quiet, pure=False): recording
            for recording, folder in jobs.items()
        }
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except Exception as error:  # such as a recording that killed every worker it met
                yield futures[future], {"error": repr(error)}


def run_fleet(
    recordings: Sequence[Path], out: Path, config: Config, options: RunOptions, overwrite: bool, scheduler: str | None
) -> list[dict[str, Any]]:
    refuse_foreign_index(out)
    out.mkdir(parents=True, exist_ok=True)
    folders = {recording: out / name for name, recording in {folder_name(each): each for each in recordings}.items()}
    done = {
        recording: summary for recording, folder in folders.items() if not overwrite and (summary := _finished(folder))
    }
    jobs = {recording: folder for recording, folder in folders.items() if recording not in done}
    log.info("%d recordings to run, %d finished earlier", len(jobs), len(done))
    here = ((recording, run_one(recording, folder, config, options)) for recording, folder in jobs.items())
    try:
        for recording, summary in _on_cluster(scheduler, jobs, config, options) if scheduler else here:
            done[recording] = summary
            log.log(
                logging.ERROR if "error" in summary else logging.INFO, "%s: %s", recording, summary.get("error", "done")
            )
    finally:
        entries = [
            done[recording] | {"recording": str(recording), "folder": folder.name}
            for recording, folder in folders.items()
            if recording in done
        ]
        named = {entry["folder"] for entry in entries}
        earlier = [
            summary | {"folder": folder.name}
            for folder in sorted(out.iterdir())
            if folder.name not in named and ".partial-" not in folder.name and (summary := _finished(folder))
        ]
        write_index(out, entries + earlier)
    return entries
