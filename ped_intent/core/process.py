"""The public name of `tune_process`."""

from ..compute.process import tune_process

__all__ = ["tune_process"]
