"""Parameters with units and ranges. The YAML file, the ROS declarations and the docs' table all follow from these."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError


@dataclass(frozen=True)
class Spec:
    default: Any
    meaning: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.limits:
            return f"{self.limits[0]:g} to {self.limits[1]:g}"
        return ", ".join(self.choices) or ("true, false" if isinstance(self.default, bool) else "text")

    def check(self, name: str, value: Any) -> Any:
        """The value in the parameter's own type."""
        if isinstance(self.default, bool):
            if str(value).lower() in ("true", "false"):
                return str(value).lower() == "true"
        elif self.limits:
            return self._number(name, value, *self.limits)
        elif value is False and "off" in self.choices:  # as YAML reads a bare off
            return "off"
        elif value is None and not self.choices:
            return ""
        elif isinstance(value, str):
            if not self.choices:
                return value
            if value.lower() in self.choices:
                return value.lower()
            raise InputError(f"{name} is '{value}': use one of {self.allowed}{did_you_mean(value, self.choices)}")
        raise InputError(f"{name} is {value!r}: use {self.allowed}")

    def _number(self, name: str, value: Any, low: float, high: float) -> float:
        whole = isinstance(self.default, int)
        try:
            number = float(str(value).replace(",", "."))
        except ValueError:
            number = float("nan")
        if number != number or (whole and not number.is_integer()):
            raise InputError(
                f"{name} is {value!r}: use a {'whole ' if whole else ''}number from {self.allowed} {self.unit}".rstrip()
            )
        if not low <= number <= high:
            nearest = min(max(number, low), high)
            raise InputError(
                f"{name} is {value}, outside {self.allowed} {self.unit}".rstrip()
                + f": the nearest allowed value is {nearest:g}"
            )
        return int(number) if whole else number


def parameter(
    default: Any, meaning: str, unit: str = "", limits: tuple[float, float] | None = None, choices: Iterable[str] = ()
) -> Any:
    return field(default=default, metadata={"spec": Spec(default, meaning, unit, limits, tuple(choices))})


def check_format_version(value: Any, newest: int) -> None:
    """Like every other number in a parameter file, it may be quoted."""
    try:
        version = float(str(value).replace(",", "."))
    except ValueError:
        version = float("nan")
    if not (version.is_integer() and version >= 1):
        raise InputError(f"format_version is {value!r}: write {newest}, or leave it out")
    if version > newest:
        raise InputError(f"format_version is {value}, and this release reads {newest}: upgrade ped_intent")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(word.lower(), list(known), 1, 0.5)
    return f"; did you mean '{near[0]}'?" if near else ""


@dataclass(frozen=True)
class Section:
    """A group of parameters that checks itself."""

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, each.metadata["spec"].check(each.name, getattr(self, each.name)))
