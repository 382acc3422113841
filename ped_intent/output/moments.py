"""Critical moments: stretches in which someone is warned of, or in which the results are not valid."""

from __future__ import annotations

from typing import Any

from ..health.faults import Fault

MERGE = 1.0  # s; one person's moments closer than this are one
FIRST_MOTION = 0.3  # s into a recording by which the images tell how the car moves
_TEXTS = {
    "warning": "warning of pedestrian {pedestrian}",
    "corridor": "pedestrian {pedestrian} enters the corridor",  # in results from before there were warnings
    "blind": "the camera is blind",
    "motion_unknown": "the car's motion is unknown",
}
_FAULTS = {fault.label: fault.cause for fault in Fault if fault is not Fault.CAMERA_BLIND}
_WHO = {"cyclist": "cyclist", "unknown": "unknown object"}


def describe(moment: dict[str, Any]) -> str:
    if moment.get("fault") in _FAULTS:
        return _FAULTS[moment["fault"]]
    if moment.get("who") in _WHO:
        return f"warning of {_WHO[moment['who']]} {moment['pedestrian']}"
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
        faults, kinds = record["faults"], {each["id"]: each["kind"] for each in record["pedestrians"]}
        if record["blind"]:
            chances["blind", None] = 1.0
        elif Fault.MOTION_UNKNOWN.label in faults and time > FIRST_MOTION:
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
                } | ({"fault": faults[0]} if what[0] == "blind" else {})
                self.found.append(self._open[what])
            self._open[what] |= {"end": round(time, 2), "peak": max(chance, self._open[what]["peak"])}
            if what[0] == "warning":
                self._open[what]["who"] = kinds[what[1]]
