"""The names of one instance of the graph, so that a front and a rear one can run side by side."""

from __future__ import annotations

from dataclasses import dataclass

from ...messages.topics import Topic
from ..graph import NAMESPACE


@dataclass(frozen=True)
class Instance:
    """Its topics always lie below a `ped_intent`, since a camera in /front has a /front/left/image_rect too."""

    node_namespace: str

    @property
    def namespace(self) -> str:
        """Of its topics, such as /front/ped_intent."""
        words = [word for word in self.node_namespace.split("/") if word]
        return "/" + "/".join(words if NAMESPACE in words else [*words, NAMESPACE])

    @property
    def label(self) -> str:
        """On /diagnostics."""
        return self.namespace.lstrip("/")

    @property
    def prefix(self) -> str:
        """What sets it apart, such as 'front'. Empty for the default instance."""
        return "/".join(word for word in self.label.split("/") if word != NAMESPACE)

    @property
    def view_frame(self) -> str:
        return f"{self.label}_view"

    def own_frame(self, name: str) -> str:
        return f"{self.prefix}/{name}".lstrip("/")

    def name_of(self, topic: Topic) -> str:
        """A topic of someone else's keeps its name."""
        own = topic.name.removeprefix(f"/{NAMESPACE}/")
        return topic.name if own == topic.name else f"{self.namespace}/{own}"
