"""Reduction to the pole: F[result] = F[anomaly] / (Θ_f Θ_m), where the data allow the division (Silva 1986)."""

from __future__ import annotations

from dataclasses import replace

from ..geometry import DOWN
from .base import Transformation


def reduction_to_pole() -> Transformation:
    """Reduction to the pole: B has field and magnetization vertical.

    Returns:
        The transformation to the anomaly in nT that the same sources give at the pole.

    >>> from eqlayer import core
    >>> core.reduction_to_pole().unit
    'nT'
    """
    return Transformation("reduced to the pole", "nT", lambda layer: replace(layer.source, axes=(DOWN, DOWN)))
