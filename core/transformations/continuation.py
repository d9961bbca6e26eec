"""Upward and downward continuation: F[result] = exp(-|k| distance) F[field]."""

from __future__ import annotations

import math
from dataclasses import replace

from ..errors import InputError
from .base import Transformation

ON_A_LEVEL = Transformation("on a level surface", "{}", lambda layer: layer.source, magnetic=False, level_gain=1.0)


def continuation(distance: float) -> Transformation:
    """Continuation: B is A seen from another height, exp(-|k| distance). It serves gravity too.

    Args:
        distance: In metres, positive up.

    Returns:
        The transformation to the same field on that level, in the data's unit.

    >>> from eqlayer import core
    >>> core.continuation(-50).name
    'continued 50 m down'
    """
    if not math.isfinite(distance):
        raise InputError("The distance is not a number. Give metres, positive up.")
    name = f"continued {abs(distance):g} m {'down' if distance < 0 else 'up'}"
    return (
        replace(ON_A_LEVEL, name=name, kernel=lambda layer: layer.source.lifted(distance)) if distance else ON_A_LEVEL
    )
