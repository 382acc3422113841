"""A Config as a node's ROS parameters."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any, cast

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...core.config import Config, config_from_values, specs
from ...core.errors import InputError


def declare_config(node: Node, base: Config, settable: Collection[str] = ()) -> Config:
    """`base` with the node's overrides. All but the `settable` sections are read-only from here on."""
    config = config_from_values({name: each.value for name, each in node.get_parameters_by_prefix("").items()}, base)
    for name, spec in specs().items():
        if node.has_parameter(name):
            node.undeclare_parameter(name)
        section, key = name.split(".")
        descriptor = ParameterDescriptor(
            description=spec.meaning,
            additional_constraints=f"{spec.allowed} {spec.unit}".strip(),
            read_only=section not in settable,
            dynamic_typing=section in settable,  # so that a width of 2 is as good as 2.0
        )
        node.declare_parameter(name, getattr(getattr(config, section), key), descriptor, ignore_override=True)
    return config


class LiveConfig:
    """Follows `ros2 param set`. A stage that is built on it keeps its state, and with it a standing warning."""

    def __init__(self, node: Node, config: Config, on_change: Callable[[], None]) -> None:
        self._current, self._on_change = config, on_change
        node.add_on_set_parameters_callback(self._set)

    def __getattr__(self, section: str) -> Any:
        return getattr(self._current, section)

    def as_config(self) -> Config:
        return cast(Config, self)

    def _set(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        values = {each.name: each.value for each in parameters}
        try:
            self._current = config_from_values(values, self._current)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._on_change()
        return SetParametersResult(successful=True)
