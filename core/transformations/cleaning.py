"""The field itself, as the layer gives it back: B = A."""

from __future__ import annotations

from .base import Transformation

CLEANED = Transformation("cleaned", "{}", lambda layer: layer.source, magnetic=False, level_gain=1.0)


def cleaning() -> Transformation:
    """B is A. With the whole-grid layer, the result lacks the survey's stripes, spikes, steps and noise.

    Returns:
        The transformation to the same field, in the data's unit. It needs no direction.

    >>> from eqlayer import core
    >>> core.cleaning().magnetic
    False
    """
    return CLEANED
