"""Derivatives in true directions: F[result] = (|k| Θ_axis)ⁿ F[field], for the order n."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..geometry import DOWN, EAST, NORTH
from .base import Transformation

AXES = {"down": DOWN, "east": EAST, "north": NORTH}
ORDERS = {1: ("first", "{}/m"), 2: ("second", "{}/m²")}


def derivative(direction: str = "down", order: int = 1) -> Transformation:
    """A derivative: B is the derivative of A. It serves gravity too.

    Args:
        direction: "down", "east" or "north".
        order: 1 or 2.

    Returns:
        The transformation to the data's unit per metre, or per square metre.

    >>> from eqlayer import core
    >>> core.derivative("east", 2).unit_for("mGal")
    'mGal/m²'
    """
    if direction not in AXES or order not in ORDERS:
        raise InputError("A derivative needs a direction of down, east or north, and an order of 1 or 2.")
    ordinal, unit = ORDERS[order]
    return Transformation(
        f"{ordinal} derivative {direction}",
        unit,
        lambda layer: replace(layer.source, axes=(AXES[direction],) * order + layer.source.axes),
        magnetic=False,
        level_gain=0.0,
    )
