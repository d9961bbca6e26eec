"""The choices of B in result = B A⁺ data. F is the Fourier transform, and Θ a direction's factor for each wave."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .errors import InputError
from .geometry import DOWN, EAST, NORTH, Direction
from .physics.green import GRAVITY_CONSTANT, MAGNETIC_CONSTANT, Kernel, Strength, gravity
from .progress import reporting, span
from .storage import Readable, Writable, blocks, thinned
from .survey.grid import Site
from .survey.observations import Layer

# The pole anomaly over a very wide bottomless prism of 1 A/m: 628 nT.
SLAB_ANOMALY_NT = 2 * math.pi * MAGNETIC_CONSTANT
MIN_FIELD_NT = 10_000
MAX_FIELD_NT = 100_000
AXES = {"down": DOWN, "east": EAST, "north": NORTH}
ORDERS = {1: ("first", "{}/m"), 2: ("second", "{}/m²")}


@dataclass(frozen=True)
class Transformation:
    """A choice of B.

    Args:
        name: Of the result, in lower case.
        unit: Of the result; "{}" stands for the data's unit.
        kernel: For a fitted layer with its `source`, `site` and `depth`, the wanted field of one of its sources.
        magnetic: The layer is of dipoles and needs the directions; otherwise it is of monopoles.
        level_gain: The response to a constant base level, where that is defined.
        on_output_level: The result lies at the output height, and not on the layer or the flight surface.
        as_contrast: The result is given relative to its own background.
        stages: For a site, the steps by which methods 1 and 2 reach the result.
        is_draped: The result lies on the flight surface, whatever the options say. Methods 0 and 5 only.
    """

    name: str
    unit: str
    kernel: Callable[[Layer], Kernel]
    magnetic: bool = True
    level_gain: float | None = None
    on_output_level: bool = True
    as_contrast: bool = False
    stages: Callable[[Site], tuple[Transformation, ...]] | None = None
    is_draped: bool = False

    def unit_for(self, data_unit: str) -> str:
        """Return the result's unit, for data in this one."""
        compound = " " in data_unit and self.unit != "{}"
        return self.unit.format(f"({data_unit})" if compound else data_unit)


PREDICTED = Transformation("predicted data", "{}", lambda layer: layer.source, level_gain=1.0, on_output_level=False)


def reduction_to_pole() -> Transformation:
    """Reduction to the pole: B has field and magnetization vertical.

    F[result] = F[anomaly] / (Θ_f Θ_m), where the data allow the division (Silva 1986).

    Returns:
        The transformation to the anomaly in nT that the same sources give at the pole.

    >>> from eqlayer import core
    >>> core.reduction_to_pole().unit
    'nT'
    """
    return Transformation("reduced to the pole", "nT", lambda layer: replace(layer.source, axes=(DOWN, DOWN)))


def reduction_to_equator() -> Transformation:
    """Reduction to the equator: B has field and magnetization horizontal, along the field's declination.

    F[result] = Θ_h² F[pole field], with h horizontal along the declination.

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


def pseudogravity(density_ratio: float) -> Transformation:
    """Pseudogravity: B is the attraction of mass in proportion to the moment (Poisson's relation).

    F[g] = G (ρ / M) F[pole field] / ((μ0 / 4π) |k|), by Poisson's relation (Baranov).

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


def apparent_magnetization() -> Transformation:
    """Apparent magnetization: the pole field continued down to the layer, over 628 nT for each A/m.

    F[M] = exp(|k| z) F[pole field] / (μ0 / 2), for bottomless prisms with tops at the depth z (Leão and Silva 1989).

    Returns:
        The transformation to A/m of bottomless vertical prisms whose tops lie at the layer's depth.

    >>> from eqlayer import core
    >>> core.apparent_magnetization().unit
    'A/m'
    """
    return _prism_strength("magnetization", "A/m", 1.0)


def apparent_susceptibility(field_intensity: float) -> Transformation:
    """Apparent susceptibility: μ0 M / F, for the apparent magnetization M.

    susceptibility = μ0 M / the main field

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


def write_contrast(values: Readable, sink: Writable) -> None:
    """Write the values less their background to the sink, block by block."""
    with span(0, 0.4):
        background = _background(values)
    with span(0.4, 1):
        for box in reporting(blocks(values.shape)):
            sink[box] = values[box] - background


def _background(values: Readable) -> float:
    """The median of the map's outer frame: a body that fills the middle does not shift it."""
    sample, _ = thinned(values)
    frame = sample.copy()
    rows, columns = (max(1, size // 8) for size in sample.shape)
    frame[rows:-rows, columns:-columns] = np.nan
    outer, every = frame[np.isfinite(frame)], sample[np.isfinite(sample)]
    return float(np.median(outer if outer.size > every.size / 10 else every)) if every.size else 0.0


ON_A_LEVEL = Transformation("on a level surface", "{}", lambda layer: layer.source, magnetic=False, level_gain=1.0)


def continuation(distance: float) -> Transformation:
    """Continuation: B is A seen from another height, exp(-|k| distance). It serves gravity too.

    F[result] = exp(-|k| distance) F[field]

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


def derivative(direction: str = "down", order: int = 1) -> Transformation:
    """A derivative: B is the derivative of A. It serves gravity too.

    F[result] = (|k| Θ_axis)ⁿ F[field], for the order n.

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
