"""Baranov's pseudogravity, by Poisson's relation: F[g] = G (ρ / M) F[pole field] / ((μ0 / 4π) |k|)."""

from __future__ import annotations

import math
from dataclasses import replace

from ..errors import InputError
from ..physics.green import GRAVITY_CONSTANT, gravity
from .base import Transformation


def pseudogravity(density_ratio: float) -> Transformation:
    """Pseudogravity: B is the attraction of mass in proportion to the moment (Poisson's relation).

    Args:
        density_ratio: kg/m³ for each A/m.

    Returns:
        The transformation to gravity in mGal.

    >>> from eqlayer import core
    >>> core.pseudogravity(100).unit
    'mGal'
    """
    if not 0 < abs(density_ratio) < math.inf:
        raise InputError("The density-to-magnetization ratio cannot be 0. Give kg/m³ per A/m, such as 100.")
    kernel = replace(gravity(), scale=GRAVITY_CONSTANT * density_ratio)
    return Transformation("pseudogravity", "mGal", lambda layer: kernel)
