"""A survey as the methods see it: the d of A p = d, and the kernel behind A."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..geometry import Cell
from ..physics.green import Kernel, doublet, monopole
from ..storage import Box, Mapped, Readable, each_block, sample_boxes
from .fill import WithoutFill, without_fill
from .grid import FlightLines, Site, Survey
from .no_data import CredibleHeights, NoDataAsNaN

MIN_VALID_CELLS = 9
MAX_PATCHES = 4


@dataclass(frozen=True)
class Layer:
    """The fitted layer, as a transformation sees it. `source` is the kernel that explains the data."""

    source: Kernel
    site: Site
    depth: float


@dataclass(frozen=True, eq=False)
class FromReadings:
    """A mask of the cells that the readings have `surveyed`, and the `lines` on which those lay."""

    surveyed: np.ndarray
    lines: FlightLines | None


@dataclass(frozen=True, eq=False)
class Observations:
    """Make it with `observe`.

    magnetic: the data are explained by dipoles, which needs the directions; otherwise by monopoles.
    samples: boxes that stand for the whole grid.
    base_level: the median, which `data` lacks so that an added constant never reaches a method.
    height_range: of the sensor, in metres above sea level. Depths start from its lower end.
    corrected: the `data` without their spikes and steps, where a method has taken those out.
    from_readings: set where the survey was gridded from readings that are levelled and screened already.
    screened: the views through which the survey is read. Their warnings are complete once all of it has been.
    """

    survey: Survey
    magnetic: bool
    samples: tuple[Box, ...]
    base_level: float
    height_range: tuple[float, float]
    corrected: Readable | None = None
    from_readings: FromReadings | None = None
    screened: tuple[WithoutFill | CredibleHeights, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.survey.shape

    @property
    def cell(self) -> Cell:
        return self.survey.site.cell

    @property
    def relief(self) -> float:
        """The range of the sensor's height, in metres."""
        return self.height_range[1] - self.height_range[0]

    @property
    def warnings(self) -> list[str]:
        """What the `screened` views have set aside so far."""
        return [warning for view in self.screened for warning in view.warnings]

    @cached_property
    def data(self) -> Readable:
        """The values without their base level, as float32 with NaN for no-data."""
        if self.corrected is not None:
            return self.corrected
        values = self.survey.known_values
        return Mapped(values, lambda block: np.subtract(block, self.base_level, dtype=float).astype(np.float32))

    @cached_property
    def height(self) -> Readable | None:
        """The sensor's metres above its lowest point. None on a level survey."""
        if self.survey.height is None or not self.relief:
            return None
        return Mapped(NoDataAsNaN(self.survey.height), lambda block: (block - self.height_range[0]).astype(np.float32))

    def source(self, site: Site | None = None, doublet_length: float = 0.0) -> Kernel:
        """Return a column of A: the kernel of one source. The site is the grid's centre unless it is given."""
        return doublet(*(site or self.survey.site).directions, length=doublet_length) if self.magnetic else monopole()

    def layer(self, depth: float, site: Site | None = None, doublet_length: float = 0.0) -> Layer:
        """Return a layer of those sources, `depth` metres down, as a transformation sees it."""
        return Layer(self.source(site, doublet_length), site or self.survey.site, depth)


def observe(survey: Survey, magnetic: bool) -> Observations:
    """Return the survey's observations: sample its data, and find their base level and the range of the heights."""
    samples, sampled = require_values(survey.values)
    if magnetic:
        _ = survey.site.directions  # Fails now if they are missing.
    heights = (0.0, 0.0) if survey.height is None else _height_range(survey.known_values, NoDataAsNaN(survey.height))
    base_level = float(np.median(sampled.astype(float)))  # In double precision, however the grid is stored.
    return Observations(survey, magnetic, tuple(samples), base_level, heights)


def observe_grid(survey: Survey, magnetic: bool) -> Observations:
    """Return `observe` of a user's grid, which is read without its undeclared fill and its wild heights."""
    values = without_fill(survey.values)
    heights = None if survey.height is None else CredibleHeights(survey.height)
    observations = observe(replace(survey, values=values, height=heights), magnetic)
    return replace(observations, screened=(values, heights) if heights else (values,))


def fullest_patches(observations: Observations) -> list[np.ndarray]:
    """Return the data of the fullest few samples, spread over the grid where they are equally full."""
    patches = [observations.data[box] for box in observations.samples[::2] + observations.samples[1::2]]
    return sorted(patches, key=lambda patch: np.count_nonzero(np.isnan(patch)) // 4096)[:MAX_PATCHES]


def require_values(values: Readable) -> tuple[list[Box], np.ndarray]:
    """Return boxes that sample the grid, and the valid values in them as one array. Raise if there are too few."""
    values = NoDataAsNaN(values)
    samples = sample_boxes(values)
    sampled = np.concatenate([block[np.isfinite(block)] for block in (values[box] for box in samples)])
    if sampled.size < MIN_VALID_CELLS:
        raise InputError(
            f"The grid holds only {f'{sampled.size} values' if sampled.size else 'no-data'}. "
            "Check the band and the no-data value, or choose another raster."
        )
    return samples, sampled


def _height_range(values: Readable, height: Readable) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for box in each_block(values.shape):
        flown = height[box][np.isfinite(values[box])]
        if not np.isfinite(flown).all():
            raise InputError(
                "The height raster has no value at some cells that hold data. Fill or extend it, or clip the data."
            )
        low, high = min(low, flown.min(initial=math.inf)), max(high, flown.max(initial=-math.inf))
    return float(low), float(high)
