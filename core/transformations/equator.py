"""Reduction to the equator."""

from __future__ import annotations

from dataclasses import replace

from ..geometry import Direction
from ..physics.green import Kernel
from ..survey.observations import Layer
from .base import Transformation


def reduction_to_equator() -> Transformation:
    """The anomaly in nT with field and magnetization horizontal, along the field's own declination."""

    def kernel(layer: Layer) -> Kernel:
        level = Direction(0, layer.site.directions[0].declination).vector
        return replace(layer.source, axes=(level, level))

    return Transformation("reduced to the equator", "nT", kernel)
