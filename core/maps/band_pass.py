"""Butterworth's filter, on a grid that is first continued smoothly across its gaps and beyond its edges.

    low-pass = 1 / (1 + (wavelength at the cut / wavelength)⁶),   high-pass = 1 - low-pass

The cosine transform runs along rows and then along columns, so that the grid need not fit in memory.
Far from its data, the grid is taken to be its least-squares plane, plus a harmonic surface.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ..blas import single_threaded_blas
from ..errors import InputError
from ..findings import Findings
from ..fitting import NOTABLE_STRETCH_SHARE
from ..job import Options
from ..numerics.gaps import fill_gaps
from ..numerics.polynomial import Plane
from ..progress import THREADS, Progress, reporting, span, streamed, takes_progress
from ..storage import MEGABYTE, Box, Readable, Store, Workspace, Writable, blocks, grown, shifted
from ..survey.fill import without_fill
from ..survey.grid import Survey
from ..survey.observations import require_values
from .extrapolation import Extrapolated

# A steeper cut rings beside every sharp anomaly.
DEGREE = 6
KRIGED_CELLS = 8  # How far from the data kriging reaches.
FAR_CELLS = 24  # How far from the data the smooth far field begins.
CELLS_AT_ONCE = 2**21
FAR_FIELD_SIDE_CELLS = 512
FAR_CELLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Band:
    """The wavelengths to keep. At each limit, half of a wave's amplitude passes.

    Args:
        shortest: In metres. Unset: a high-pass.
        longest: In metres. Unset: a low-pass.
    """

    shortest: float | None = None
    longest: float | None = None

    def __post_init__(self) -> None:
        if not self.limits:
            raise InputError("No wavelength is given. Give SHORTEST for a low-pass, LONGEST for a high-pass, or both.")
        if not all(0 < limit < math.inf for limit in self.limits):
            raise InputError("A wavelength must be greater than 0. Give metres, or leave it unset.")
        if self.shortest and self.longest and self.shortest >= self.longest:
            raise InputError("SHORTEST is not shorter than LONGEST. They are the wavelengths kept: swap them.")

    @property
    def limits(self) -> list[float]:
        return [limit for limit in (self.shortest, self.longest) if limit is not None]

    @property
    def name(self) -> str:
        if self.shortest and self.longest:
            return f"wavelengths of {self.shortest:g} to {self.longest:g} m"
        return f"wavelengths {'over' if self.shortest else 'under'} {self.limits[0]:g} m"

    def unit_for(self, data_unit: str) -> str:
        """Return the result's unit, which is the data's."""
        return data_unit

    def response(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the gain at each wavenumber, in radians per metre. Neighbouring bands add up to the whole."""
        above, longer = (
            usual if limit is None else 1 / (1 + (wavenumber * (limit / (2 * np.pi))) ** DEGREE)
            for limit, usual in ((self.shortest, 1.0), (self.longest, 0.0))
        )
        return np.asarray(above - longer)


@single_threaded_blas()
@takes_progress
def band_pass_into(
    survey: Survey,
    band: Band,
    sink: Writable,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Keep a band of wavelengths of any grid. A plane counts as the longest wave.

    Args:
        survey, progress: As in `transform`.
        band: The wavelengths to keep.
        sink: Takes the map, as a `Target`'s does.
        options: Only the memory budget is used.
        findings: Takes any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> short, long = (np.sin(2 * np.pi * np.indices((60, 80))[1] / cells) for cells in (5, 40))
    >>> survey, kept = core.Survey(short + long, core.Site(core.Cell.north_up(100))), np.empty((60, 80))
    >>> findings = core.band_pass_into(survey, core.Band(shortest=1400), kept)
    >>> bool((kept - long).std() < 0.05)
    True
    """
    options, findings = options or Options(), findings or Findings()
    spacing = survey.site.cell.spacing
    _check(survey, band, findings)
    values = without_fill(survey.values)
    require_values(values)
    margins = [
        min(math.ceil(2 * max(band.limits) / step), size) + FAR_CELLS for step, size in zip(spacing, survey.shape)
    ]
    shape = tuple(fft.next_fast_len(size + 2 * margin, True) for size, margin in zip(survey.shape, margins))

    with span(0, 0.1):
        far = FarField(values, margins)
    with Workspace(options.memory_budget_mb * MEGABYTE / 2) as workspace:
        store, boxes = workspace.zeros(shape), blocks(shape, (512, 1024))
        complete = partial(_completed, Extrapolated(Detrended(values, far), KRIGED_CELLS), far)
        on_grid = [shifted(box, -margins[0], -margins[1]) for box in boxes]
        for box, block in zip(boxes, streamed(complete, on_grid, 0.1, 0.6)):
            store[box] = block
        with span(0.6, 0.9):
            _filter(store, band, spacing)
        with span(0.9, 1):
            for box in reporting(blocks(survey.shape)):
                kept = store[shifted(box, *margins)] + (0 if band.longest else far.plane.on(box))
                sink[box] = np.where(np.isnan(values[box]), np.nan, kept)
    findings.warn_all(values.warnings)
    return findings


def _check(survey: Survey, band: Band, findings: Findings) -> None:
    """Raise or warn where the band does not suit the grid's cells or its size."""
    finest = 2 * min(survey.site.cell.spacing)
    widest = max(step * size for step, size in zip(survey.site.cell.spacing, survey.shape))
    if band.longest and band.longest < finest:
        raise InputError(f"The grid holds no wavelength under {finest:.4g} m. Give a greater LONGEST, in metres.")
    if band.shortest and band.shortest < finest:
        findings.warn(f"The grid holds no wavelength under {finest:.4g} m, so SHORTEST has little effect. It is in m.")
    if max(band.limits) > widest:
        findings.warn(
            f"A wavelength of {max(band.limits):,.0f} m is longer than the grid, {widest:,.0f} m. "
            "Little more than a plane is separated there."
        )
    stretch = survey.variation()[1]
    if stretch > NOTABLE_STRETCH_SHARE:
        findings.warn(
            f"The cells differ from the centre's by up to {stretch:.0%} on the ground, and so do the wavelengths "
            "kept. For even ones, warp the grid to a local projection."
        )


def _completed(values: Extrapolated, far: FarField, box: Box) -> np.ndarray:
    """The block less the plane, with a value in every cell."""
    wide = grown(box, FAR_CELLS, FAR_CELLS)
    block = values.read(wide).astype(np.float32)
    if np.isnan(block).any():
        distant = np.nonzero(~ndimage.maximum_filter(np.isfinite(block), 2 * (FAR_CELLS - KRIGED_CELLS) + 1))
        block[distant] = far.rest(distant[0] + wide[0].start, distant[1] + wide[1].start)
        fill_gaps(block)
    return block[FAR_CELLS:-FAR_CELLS, FAR_CELLS:-FAR_CELLS]


def _filter(store: Store, band: Band, spacing: tuple[float, float]) -> None:
    """Filter the grid in place, by cosine transforms of a few rows or columns at a time. `spacing` is in metres."""
    height, width = store.shape
    strips = blocks(store.shape, (CELLS_AT_ONCE // width + 1, width))
    columns = blocks(store.shape, (height, CELLS_AT_ONCE // height + 1))
    down, across = (np.pi * np.arange(size) / (size * step) for size, step in zip(store.shape, spacing))
    with span(0, 0.25):
        for box in reporting(strips):
            store[box] = fft.dct(store[box], axis=1, workers=THREADS)
    with span(0.25, 0.75):
        for box in reporting(columns):
            spectrum = fft.dct(store[box], axis=0, workers=THREADS)
            spectrum *= band.response(np.hypot(down[:, None], across[box[1]]))
            store[box] = fft.idct(spectrum, axis=0, workers=THREADS)
    with span(0.75, 1):
        for box in reporting(strips):
            store[box] = fft.idct(store[box], axis=1, workers=THREADS)


class FarField:
    """The data's plane, and a smooth surface through the rest that reaches across all gaps and margins."""

    def __init__(self, values: Readable, margins: list[int]) -> None:
        self._step = step = -(-max(values.shape) // FAR_FIELD_SIDE_CELLS)
        shape = [-(-size // step) for size in values.shape]
        sums = np.zeros((4, *shape))
        boxes = blocks(values.shape, (step * (FAR_CELLS_AT_ONCE // (step * values.shape[1]) + 1), values.shape[1]))
        for box in reporting(boxes):
            block = values[box].astype(float)
            for total, part in zip(sums, (np.ones(1), *np.ogrid[box], block)):
                part = np.where(np.isnan(block), 0, part)
                for axis in (0, 1):
                    part = np.add.reduceat(part, np.arange(0, part.shape[axis], step), axis)
                total[box[0].start // step :][: len(part)] = part
        known = sums[0] > 0
        terms = sums[:, known] / sums[0, known]
        middle = terms[1:3].mean(axis=1)
        terms[1:3] -= middle[:, None]
        fitted = np.linalg.lstsq(terms[:3].T, terms[3], rcond=None)[0]
        self.plane = Plane(fitted[0], fitted[1:], middle)
        rest = np.full(shape, np.nan, np.float32)
        rest[known] = terms[3] - fitted @ terms[:3]
        self._borders = [margin // step + 1 for margin in margins]
        self._rest = fill_gaps(np.pad(rest, [(border,) * 2 for border in self._borders], constant_values=np.nan))

    def rest(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the smooth surface without the plane, at rows and columns that may lie in the margins."""
        places = [(axis + 0.5) / self._step - 0.5 + border for axis, border in zip((rows, columns), self._borders)]
        return np.asarray(ndimage.map_coordinates(self._rest, places, order=1, mode="nearest"))


class Detrended:
    """A grid that reads without its plane."""

    def __init__(self, values: Readable, far: FarField) -> None:
        self.shape, self._values, self._far = values.shape, values, far

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.asarray(self._values[box] - self._far.plane.on(box))
