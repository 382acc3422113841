"""One index of the critical moments of many recordings."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .moments import describe
from .report import page_head

FORMAT_VERSION = 1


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
    (out / "index.json").write_text(
        json.dumps({"version": FORMAT_VERSION, "recordings": recordings, "moments": moments}, indent=1) + "\n"
    )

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
            escape(
                f"failed: {each['error']}"
                if "error" in each
                else f"{each['frames']} frames, {each['pedestrians']} pedestrians"
            ),
        )
        for each in entries
    ]
    body = "<h1>Critical moments</h1>\n" + _table(("Recording", "Time", "What", "Highest chance"), moment_rows)
    (out / "index.html").write_text(
        page_head("ped_intent: critical moments")
        + body
        + "<h2>Recordings</h2>\n"
        + _table(("Recording", "Result"), recording_rows),
        "utf-8",
        "replace",
    )
