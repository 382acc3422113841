"""Starts nodes:  python -m ped_intent.nodes NAME [NAME ...] [--config YAML] [--ros-args ...]"""

from __future__ import annotations

import argparse
import importlib
import logging
import signal
import sys
import threading
from pathlib import Path

from ..compute.process import reserve_heap, share_heap, starting_up, tune_process
from ..core.errors import InputError
from ..messages.topics import LEFT
from .graph import BAD_SETUP, GRAPH
from .runtime.environment import prepare_ros
from .runtime.teardown import exit_if_stuck


class _ToRosLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from rclpy.logging import get_logger

        if record.levelno >= logging.WARNING:
            get_logger("ped_intent").warning(record.getMessage())
        else:
            get_logger("ped_intent").info(record.getMessage())


def _run(names: list[str], config_file: Path | None, stop: threading.Event) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from .runtime.heartbeat import send_heartbeats

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(
            f"ROS could not start ({error}): check --ros-args, or give the parameter file with --config"
        ) from error
    logging.getLogger("ped_intent").addHandler(_ToRosLog())
    logging.getLogger("ped_intent.compute.onnx_model").setLevel(logging.INFO)  # where each net runs
    with starting_up():
        nodes = [importlib.import_module(f"{__package__}.{name}").create(config_file) for name in names]
    if any(LEFT in (*node.spec.subscribes, *node.spec.publishes) for node in nodes):
        reserve_heap()
    for node in nodes:
        node.shares_process = len(nodes) > 1
    threads = [threading.Thread(target=node.run, args=(stop,)) for node in nodes]
    threads.append(threading.Thread(target=send_heartbeats, args=(nodes, stop)))
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    with exit_if_stuck(0):
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()


def _stop_on_signals() -> threading.Event:
    stop, asked = threading.Event(), False

    def ask(*_: object) -> None:
        # Ctrl-C comes twice, from the terminal and from launch. A second set() inside the first would deadlock.
        nonlocal asked
        if not asked:
            asked = True
            stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, ask)
    return stop


def main() -> int:
    stop = _stop_on_signals()
    tune_process()
    share_heap()
    parser = argparse.ArgumentParser("node", description="Starts one or several ped_intent nodes in this process.")
    parser.add_argument("names", nargs="+", choices=list(GRAPH))
    parser.add_argument("--config", default="", metavar="YAML")
    arguments = parser.parse_args(sys.argv[1 : sys.argv.index("--ros-args")] if "--ros-args" in sys.argv else None)
    try:
        prepare_ros(max(GRAPH[name].shared_memory_share for name in arguments.names))
        _run(arguments.names, Path(arguments.config) if arguments.config else None, stop)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_SETUP
    except ModuleNotFoundError as error:
        print(
            f"error: {sys.executable} lacks the Python package {error.name}: "
            "install it, or build with the virtual environment that has it, as the README shows",
            file=sys.stderr,
        )
        return BAD_SETUP
    finally:
        # A second Ctrl-C, as launch forwards it, must not kill the interpreter while it winds down.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


if __name__ == "__main__":
    sys.exit(main())
