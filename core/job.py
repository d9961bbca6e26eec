"""What a method is given, and what it hands back. It changes nothing of its job, and writes the maps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .assessment.spectrum import Spectrum
from .bodies import KnownBody
from .errors import InputError
from .findings import Findings
from .physics.green import Kernel
from .storage import Box, Workspace, Writable
from .survey.observations import Layer, Observations
from .transformations import PREDICTED, Transformation


@dataclass(frozen=True)
class Options:
    """A method's settings. None means "choose it from the data".

    Args:
        damping: The linear layer: the noise's variance over the data's. Methods 1 and 2: the papers' λ.
        depth: Of the layer, in metres below the sensor, or for a magnetization the top of the sources. With method 0,
            a layer's depth or a damping chooses the linear layer.
        window_size, layer_size: Method 1: odd numbers of cells.
        trim_edges: Method 1: leave as no-data the cells whose window is not full.
        amplitude_inclination: Method 4: amplify no more than at this inclination, in degrees.
        output_height: The result's elevation in metres, on a survey with heights. Unset: the highest sensor.
        memory_budget_mb: Past it, methods 0 and 5 keep their grids on disk, and 3 and 4 refuse to start.
        line_spacing: For the linear layer and for depths: metres between the flight lines, or 0 for none.
        line_heading: Of the flight lines, in degrees east of true north.
        remanence: Method 0: each body may have a magnetization direction of its own. False takes one for all rocks.
        on_flight_surface: Methods 0 and 5: the result lies at each cell's own height, and not on a level.
        known_bodies: With `remanence`: bodies that are outlined already, on the rows and columns of the map.
        only_known_bodies: With those, look for no others.
    """

    damping: float | None = None
    depth: float | None = None
    window_size: int = 7
    layer_size: int = 15
    trim_edges: bool = False
    amplitude_inclination: float | None = None
    output_height: float | None = None
    memory_budget_mb: float = 2000.0
    line_spacing: float | None = None
    line_heading: float | None = None
    remanence: bool = True
    on_flight_surface: bool = False
    known_bodies: tuple[KnownBody, ...] = ()
    only_known_bodies: bool = False

    def __post_init__(self) -> None:
        if (self.known_bodies or self.only_known_bodies) and not self.remanence:
            raise InputError("KNOWN_BODIES needs each body's own direction. Set REMANENCE=1, or leave it unset.")
        if self.damping is not None and not 0 <= self.damping < math.inf:
            raise InputError("The damping cannot be negative. Give 0 or more, or leave it unset.")
        if self.depth is not None and not 0 < self.depth < math.inf:
            raise InputError("The depth must be greater than 0. Give metres below the sensor, or leave it unset.")
        if self.amplitude_inclination is not None and not abs(self.amplitude_inclination) <= 90:
            raise InputError("The amplitude inclination is out of range. Give -90° to 90°, or leave it unset.")
        if self.line_spacing is not None and not 0 <= self.line_spacing < math.inf:
            raise InputError("The line spacing cannot be negative. Give metres, 0 for no lines, or leave it unset.")
        if self.line_heading is not None and not abs(self.line_heading) <= 360:
            raise InputError("The line heading is out of range. Give -360° to 360°, or leave it unset.")
        if self.output_height is not None and not math.isfinite(self.output_height):
            raise InputError("The output height is not a number. Give metres, or leave it unset.")

    def ignored_for_points(self) -> list[str]:
        """Return a warning for each option that describes a grid's lines, and so means nothing for points."""
        given = [name for name in ("line_spacing", "line_heading") if getattr(self, name) is not None]
        return [
            f"{name.upper()} is ignored, because the points show their own lines. Leave it unset." for name in given
        ]


@dataclass(frozen=True, eq=False)
class Target:
    """One map to make, and where it goes.

    Args:
        transformation: The map.
        sink: An array of the survey's shape, or anything else that takes `sink[rows, columns] = block`.
    """

    transformation: Transformation
    sink: Writable


@dataclass(frozen=True, eq=False)
class Output:
    """A target with its place settled.

    upward: the metres above the lowest sensor at which the map lies, unless it is `draped` on the flight surface.
    uncertainty: takes the map's standard deviation, where that is wanted.
    """

    transformation: Transformation
    sink: Writable
    upward: float = 0.0
    uncertainty: Writable | None = None
    draped: bool = False

    @property
    def is_predicted(self) -> bool:
        """The predicted data lie on the flight surface, whatever the other maps do."""
        return self.transformation is PREDICTED

    def kernel(self, layer: Layer) -> Kernel:
        """Return a column of B: the map's field of one of the layer's sources, at the map's height."""
        return self.transformation.kernel(layer).lifted(self.upward)

    def write(self, box: Box, block: np.ndarray, base_level: float) -> None:
        """Store a block of the map, with as much of the data's base level as the transformation passes."""
        gain = self.transformation.level_gain
        self.sink[box] = block + gain * base_level if gain else block


@dataclass(frozen=True, eq=False)
class Job:
    """One fit of a layer, and the maps to compute from it. A search for λ judges the first of them.

    wants_spectrum: a later step needs the survey's spectrum in the `Outcome`.
    """

    observations: Observations
    outputs: tuple[Output, ...]
    options: Options
    workspace: Workspace
    wants_spectrum: bool = False

    @property
    def maps(self) -> list[Output]:
        """The outputs other than the predicted data."""
        return [output for output in self.outputs if not output.is_predicted]

    @property
    def predicted(self) -> list[Output]:
        return [output for output in self.outputs if output.is_predicted]


@dataclass(frozen=True)
class Outcome:
    """What a fit hands back: the `findings` for the user, and the results that later steps compute with.

    misfit: the RMS misfit in the data's unit, from methods 0 and 5.
    lacks_lines: the linear layer found no flight lines.
    output_height: the elevation of the maps in metres. None unless they lie on a level over an uneven flight.
    spectrum: the survey's, from methods 0 and 5.
    """

    findings: Findings
    misfit: float = 0.0
    lacks_lines: bool = False
    output_height: float | None = None
    spectrum: Spectrum | None = None

    @property
    def noise(self) -> float:
        """The noise's standard deviation in the data's unit, or 0 without a spectrum."""
        return self.spectrum.noise if self.spectrum else 0.0


@dataclass(frozen=True)
class Method:
    """A way to apply A⁺.

    `supports` names the `Options` fields that it reads, and which of "height", "residual",
    "uncertainty", "search", "rocks" and "region" (a direction and a cell that vary) it supports.
    A method `in_space` has separate sources, so it runs a transformation's `stages`.
    """

    name: str
    apply: Callable[[Job], Outcome]
    supports: frozenset[str]
    in_space: bool = False
