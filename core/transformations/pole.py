"""Reduction to the pole."""

from __future__ import annotations

from dataclasses import replace

from ..geometry import DOWN
from .base import Transformation


def reduction_to_pole() -> Transformation:
    """The anomaly in nT that the same sources give with field and magnetization vertical."""
    return Transformation("reduced to the pole", "nT", lambda layer: replace(layer.source, axes=(DOWN, DOWN)))
