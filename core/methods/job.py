"""What a method is given, and what it reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..geometry import Cell
from ..physics.green import Kernel
from ..runtime.progress import Progress
from ..runtime.storage import Box, Mapped, Readable, Workspace, Writable
from ..survey.grid import Site, Survey
from ..transformations.base import Layer, Transformation, source_kernel


@dataclass(frozen=True)
class Options:
    """A method's settings. None means "choose it from the data". Lengths are in metres."""

    damping: float | None = None
    depth: float | None = None
    window_size: int = 7
    layer_size: int = 15
    trim_edges: bool = False
    amplitude_inclination: float | None = None
    output_height: float | None = None
    memory_budget_mb: float = 2000.0

    def __post_init__(self) -> None:
        if self.damping is not None and not 0 <= self.damping < math.inf:
            raise InputError("The damping cannot be negative. Give 0 or more, or leave it unset.")
        if self.depth is not None and not 0 < self.depth < math.inf:
            raise InputError("The depth must be greater than 0. Give metres below the sensor, or leave it unset.")
        if self.amplitude_inclination is not None and not abs(self.amplitude_inclination) <= 90:
            raise InputError("The amplitude inclination is out of range. Give -90° to 90°, or leave it unset.")
        if self.output_height is not None and not math.isfinite(self.output_height):
            raise InputError("The output height is not a number. Give metres, or leave it unset.")


@dataclass(frozen=True, eq=False)
class Target:
    """One map to make, and where it goes."""

    transformation: Transformation
    sink: Writable


@dataclass(eq=False)
class Job:
    """One fit of a layer, and the maps to compute from it.

    Methods see the data less its `base_level`, so an added constant never reaches them.
    """

    survey: Survey
    targets: list[Target]
    options: Options
    findings: Findings
    progress: Progress
    workspace: Workspace
    samples: list[Box]
    base_level: float
    height_range: tuple[float, float] = (0.0, 0.0)
    output_lift: float = 0.0
    uncertainty: Writable | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.survey.shape

    @property
    def cell(self) -> Cell:
        return self.survey.site.cell

    @property
    def magnetic(self) -> bool:
        return self.targets[0].transformation.magnetic

    @property
    def relief(self) -> float:
        return self.height_range[1] - self.height_range[0]

    @cached_property
    def data(self) -> Readable:
        return Mapped(self.survey.values, lambda block: (block - self.base_level).astype(np.float32, copy=False))

    @cached_property
    def rise(self) -> Readable | None:
        """The sensor's height above its lowest point, which is the level that depths start from."""
        if self.survey.height is None or not self.relief:
            return None
        return Mapped(self.survey.height, lambda block: (block - self.height_range[0]).astype(np.float32))

    def source(self, site: Site | None = None, doublet_length: float = 0.0) -> Kernel:
        """A column of A."""
        return source_kernel(site or self.survey.site, self.magnetic, doublet_length)

    def kernel(self, target: Target, depth: float, site: Site | None = None, doublet_length: float = 0.0) -> Kernel:
        """A column of B, for a layer at this depth."""
        site = site or self.survey.site
        kernel = target.transformation.kernel(Layer(self.source(site, doublet_length), site, depth))
        return kernel.lifted(self.output_lift) if target.transformation.on_output_level else kernel

    def write(self, target: Target, box: Box, block: np.ndarray, fitted_level: float = 0.0) -> None:
        """Store a block of a map, with as much of the base level as the transformation passes."""
        gain = target.transformation.level_gain
        target.sink[box] = block + gain * (self.base_level + fitted_level) if gain else block


@dataclass(frozen=True)
class Method:
    """A way to apply A⁺.

    `honours` names the `Options` fields that it reads, and which of "height", "residual",
    "uncertainty", "search" and "region" (a direction and a cell that vary) it supports.
    A method `in_space` has separate sources, so it runs a transformation's `stages`.
    """

    name: str
    apply: Callable[[Job], None]
    honours: frozenset[str]
    in_space: bool = False
