"""Figures. They draw results and compute nothing."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wrfpost.plots import (
        atmosphere,
        demand,
        field_maps,
        long_term,
        loss_charts,
        recovery,
        rose,
        style,
        wake_charts,
    )

__all__ = [
    "atmosphere",
    "demand",
    "field_maps",
    "long_term",
    "loss_charts",
    "recovery",
    "rose",
    "style",
    "wake_charts",
]


def __getattr__(name: str) -> ModuleType:
    """Import a module when it is first used, so that a study without figures loads no matplotlib."""
    if name not in __all__:
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
