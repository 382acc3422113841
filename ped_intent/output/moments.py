"""Critical moments: stretches in which someone is likely to enter the car's corridor, or the camera is blind."""

from __future__ import annotations

from typing import Any

WARNING = 0.5  # chance of entering the corridor
MERGE = 1.0  # s; one person's moments closer than this are one


def describe(moment: dict[str, Any]) -> str:
    return "camera blind" if moment["kind"] == "blind" else f"pedestrian {moment['pedestrian']}"


class Moments:
    def __init__(self) -> None:
        self.found: list[dict[str, Any]] = []
        self._open: dict[int | None, dict[str, Any]] = {}

    def note(self, record: dict[str, Any], time: float) -> None:
        """`time` is seconds into the recording."""
        self._open = {who: moment for who, moment in self._open.items() if time - moment["end"] < MERGE}
        risks: dict[int | None, float] = {
            each["id"]: each["p_enter_corridor"]
            for each in record["pedestrians"]
            if each["p_enter_corridor"] >= WARNING
        }
        for who, risk in (risks | ({None: 1.0} if record["blind"] else {})).items():
            if who not in self._open:
                self._open[who] = {
                    "kind": "blind" if who is None else "corridor",
                    "pedestrian": who,
                    "frame": record["frame"],
                    "stamp": record["stamp"],
                    "start": round(time, 2),
                    "peak": risk,
                }
                self.found.append(self._open[who])
            self._open[who] |= {"end": round(time, 2), "peak": max(risk, self._open[who]["peak"])}
