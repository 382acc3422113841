"""One index of the critical moments of many recordings."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..core.errors import InputError
from ..files.safe_writing import write_whole
from .moments import describe
from .report import page_head
from .wording import outcome

FORMAT_VERSION = 1
TITLE = "ped_intent: critical moments"


def _is_our_index(path: Path) -> bool:
    if not (content := path.read_bytes()):
        return True
    if path.suffix == ".html":
        return content.startswith(b"<!doctype html>") and f"<title>{TITLE}</title>".encode() in content
    try:
        index = json.loads(content)
    except (ValueError, RecursionError):
        return content.startswith(b'{\n "version": 1,\n "recordings": [\n  {')  # ours, cut short by a full disk
    return isinstance(index, dict) and index.keys() >= {"version", "recordings", "moments"}


def refuse_foreign_index(out: Path) -> None:
    for path in (out / "index.html", out / "index.json"):
        if path.is_dir() or (path.is_file() and not _is_our_index(path)):
            raise InputError(f"{path} was not written by ped-intent, and is kept: move it, or choose another --out")


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["".join(f"<th>{head}" for head in heads), *("".join(f"<td>{cell}" for cell in row) for row in rows)]
    return "<table>" + "".join(f"<tr>{line}\n" for line in lines) + "</table>\n"


def write_index(out: Path, entries: Sequence[dict[str, Any]]) -> None:
    """Each entry is a run's summary with its `folder`, or has an `error`."""
    moments = sorted(
        (
            {"recording": entry["recording"], "folder": entry["folder"], **moment}
            for entry in entries
            for moment in entry.get("moments", ())
        ),
        key=lambda moment: -moment["peak"],
    )
    recordings = [{key: value for key, value in entry.items() if key != "moments"} for entry in entries]
    index = {"version": FORMAT_VERSION, "recordings": recordings, "moments": moments}
    refuse_foreign_index(out)
    write_whole(out / "index.json", json.dumps(index, indent=1).encode() + b"\n")

    def link(item: dict[str, Any], place: str = "") -> str:
        name = escape(item["recording"])
        return (
            f'<a href="{quote(item["folder"])}/report.html{place}">{name}</a>'
            if (out / item["folder"] / "report.html").exists()
            else name
        )

    moment_rows = [
        (
            link(each, f"#frame={each['frame']}&amp;pedestrian={each['pedestrian']}"),
            f"{each['start']:.1f} s",
            escape(describe(each)),
            f"{each['peak']:.0%}",
        )
        for each in moments
    ]
    recording_rows = [
        (
            link(each),
            escape(f"failed: {each['error']}" if "error" in each else outcome(each)),
        )
        for each in entries
    ]
    body = "<h1>Critical moments</h1>\n" + _table(("Recording", "Time", "What", "Highest chance"), moment_rows)
    body += "<h2>Recordings</h2>\n" + _table(("Recording", "Result"), recording_rows)
    write_whole(out / "index.html", (page_head(TITLE) + body).encode("utf-8", "replace"))
