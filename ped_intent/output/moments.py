"""Critical moments: stretches in which someone is warned of, or in which the results are not valid."""

from __future__ import annotations

from typing import Any

MERGE = 1.0  # s; one person's moments closer than this are one
_TEXTS = {
    "warning": "warning of pedestrian {pedestrian}",
    "corridor": "pedestrian {pedestrian} enters the corridor",  # in results from before there were warnings
    "blind": "the camera is blind",
    "motion_unknown": "the car's motion is unknown",
}


def describe(moment: dict[str, Any]) -> str:
    return _TEXTS.get(moment["kind"], "{kind}").format(**moment)


class Moments:
    def __init__(self) -> None:
        self.found: list[dict[str, Any]] = []
        self._open: dict[tuple[str, int | None], dict[str, Any]] = {}

    def note(self, record: dict[str, Any], time: float) -> None:
        """`time` is seconds into the recording."""
        self._open = {what: moment for what, moment in self._open.items() if time - moment["end"] < MERGE}
        chances: dict[tuple[str, int | None], float] = {
            ("warning", each["id"]): each["p_conflict"] for each in record["pedestrians"] if each["warning"]
        }
        if record["blind"]:
            chances["blind", None] = 1.0
        elif not record["valid"] and time > 0:  # images cannot show motion before the second of them
            chances["motion_unknown", None] = 1.0
        for what, chance in chances.items():
            if what not in self._open:
                self._open[what] = {
                    "kind": what[0],
                    "pedestrian": what[1],
                    "frame": record["frame"],
                    "stamp": record["stamp"],
                    "start": round(time, 2),
                    "peak": chance,
                }
                self.found.append(self._open[what])
            self._open[what] |= {"end": round(time, 2), "peak": max(chance, self._open[what]["peak"])}
