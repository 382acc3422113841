"""Things the user should know about their input. Each is logged once and then only counted."""

from __future__ import annotations

import logging
from collections import Counter

log = logging.getLogger("ped_intent")
MOST = 200  # distinct texts, so that a stream of different faults cannot fill the memory


class Notices:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.notes: list[str] = []  # those of the texts that are no fault of the input

    def say(self, text: str) -> None:
        if text not in self.counts:
            if len(self.counts) >= MOST:
                return
            log.warning("%s", text)
        self.counts[text] += 1

    def note(self, text: str) -> None:
        """For what is worth knowing of a sound input."""
        if text not in self.counts and len(self.counts) < MOST:
            log.info("note: %s", text)
            self.counts[text] = 1
            self.notes.append(text)

    def summary(self) -> list[str]:
        return [text if count == 1 else f"{text} ({count} times)" for text, count in self.counts.items()]

    def warnings(self) -> list[str]:
        """The summary without the notes."""
        return [line for text, line in zip(self.counts, self.summary(), strict=True) if text not in self.notes]

    def say_once(self, text: str) -> None:
        """For a lasting state, which it would be pointless to count."""
        if text not in self.counts:
            self.say(text)
