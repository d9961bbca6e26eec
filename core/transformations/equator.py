"""Reduction to the equator: F[result] = Θ_h² F[pole field], with h horizontal along the declination."""

from __future__ import annotations

from dataclasses import replace

from ..geometry import Direction
from ..physics.green import Kernel
from ..survey.observations import Layer
from .base import Transformation


def reduction_to_equator() -> Transformation:
    """Reduction to the equator: B has field and magnetization horizontal, along the field's declination.

    Returns:
        The transformation to that anomaly, in nT.

    >>> from eqlayer import core
    >>> core.reduction_to_equator().name
    'reduced to the equator'
    """

    def kernel(layer: Layer) -> Kernel:
        horizontal = Direction(0, layer.site.directions[0].declination).vector
        return replace(layer.source, axes=(horizontal, horizontal))

    return Transformation("reduced to the equator", "nT", kernel)
