"""Where `ped-intent bench` imports this from."""

from .runtime.environment import prepare_ros

__all__ = ["prepare_ros"]
