"""Upward and downward continuation."""

from __future__ import annotations

from .base import Transformation


def continuation(distance: float) -> Transformation:
    """The same field `distance` metres higher, or lower if that is negative. It serves gravity too."""
    name = f"continued {abs(distance):g} m {'down' if distance < 0 else 'up'}" if distance else "on a level surface"
    return Transformation(name, "{}", lambda layer: layer.source.lifted(distance), magnetic=False, level_gain=1.0)
