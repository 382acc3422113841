"""Where `ped-intent bench` imports this from."""

from .runtime.latency import measure_graph

__all__ = ["measure_graph"]
