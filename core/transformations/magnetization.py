"""Apparent magnetization and susceptibility of bottomless prisms with tops at the depth z (Leão and Silva 1989).

F[M] = exp(|k| z) F[pole field] / (μ0 / 2)        susceptibility = μ0 M / the main field
"""

from __future__ import annotations

import math

from ..errors import InputError
from ..geometry import DOWN
from ..physics.green import MAGNETIC_CONSTANT, Kernel, Strength
from ..survey.grid import Site
from ..survey.observations import Layer
from .base import Transformation
from .pole import reduction_to_pole

# The pole anomaly over a very wide bottomless prism of 1 A/m: 628 nT.
SLAB_ANOMALY_NT = 2 * math.pi * MAGNETIC_CONSTANT
MIN_FIELD_NT = 10_000
MAX_FIELD_NT = 100_000


def apparent_magnetization() -> Transformation:
    """Apparent magnetization: the pole field continued down to the layer, over 628 nT for each A/m.

    Returns:
        The transformation to A/m of bottomless vertical prisms whose tops lie at the layer's depth.

    >>> from eqlayer import core
    >>> core.apparent_magnetization().unit
    'A/m'
    """
    return _prism_strength("magnetization", "A/m", 1.0)


def apparent_susceptibility(field_intensity: float) -> Transformation:
    """Apparent susceptibility: μ0 M / F, for the apparent magnetization M.

    Args:
        field_intensity: The main field F, in nT.

    Returns:
        The transformation to SI susceptibility.

    >>> from eqlayer import core
    >>> core.apparent_susceptibility(25_000).unit
    'SI'
    """
    return _prism_strength("susceptibility", "SI", susceptibility_per_ampere(field_intensity))


def susceptibility_per_ampere(field_intensity: float) -> float:
    """Return the SI susceptibility at which a main field of this many nT induces 1 A/m."""
    if not MIN_FIELD_NT <= field_intensity <= MAX_FIELD_NT:
        raise InputError(
            f"A field intensity of {field_intensity:g} nT is not the Earth's. "
            f"Give {MIN_FIELD_NT:,} to {MAX_FIELD_NT:,} nT."
        )
    return 2 * SLAB_ANOMALY_NT / field_intensity


def _prism_strength(name: str, unit: str, per_ampere: float) -> Transformation:
    """Return the transformation to the prisms' strength, of which `per_ampere` units make 1 A/m."""
    gain = per_ampere / SLAB_ANOMALY_NT

    def pole_field_on_layer(layer: Layer) -> Kernel:
        return Kernel((DOWN, DOWN), layer.source.scale * gain, lift=-layer.depth)

    def monopole_strength(layer: Layer) -> Kernel:
        return Strength((DOWN,), per_ampere / layer.site.cell.area)

    def stages(site: Site) -> tuple[Transformation, ...]:
        """Leão and Silva's route: to the pole, then a layer of monopoles."""
        last = Transformation(name, unit, monopole_strength, magnetic=False, level_gain=gain, on_output_level=False)
        field, magnetization = site.directions
        at_pole = field.inclination * magnetization.inclination == 90 * 90
        return (last,) if at_pole else (reduction_to_pole(), last)

    return Transformation(name, unit, pole_field_on_layer, on_output_level=False, as_contrast=True, stages=stages)
