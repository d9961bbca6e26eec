"""The spectrum of a job's survey."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..geometry import Cell, Waves
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import span
from ..runtime.storage import SAMPLE_SIDE, Box, Readable, box_shape, each_block, sample_boxes
from .periodogram import Periodogram
from .spectrum import Spectrum
from .spectrum_fit import Band, fit_spectrum

if TYPE_CHECKING:
    from ..methods.job import Job

# The noise assumed at least, as a share of the data's spread. A magnetic layer needs more,
# because a direction that is slightly wrong acts as noise.
MIN_NOISE = {True: 2e-3, False: 2e-4}
# A patch measures waves that it holds at least this many of; coarser levels measure the rest.
MIN_WAVES = 8
MISSED_ROUGHNESS = 4.0
# The direction factor across the meridian at an inclination of 30°.
LOW_LATITUDE_FACTOR = 0.25


@single_threaded_blas()
def fit_sampled_spectrum(job: Job, coarser: Sequence[tuple[Readable, Cell]] = ()) -> Spectrum:
    """Fit patches of the grid and, for the long waves of a large grid, of its `coarser` block means."""
    job.samples += _missed_anomaly(job)
    patches = [job.data[box] for box in job.samples]
    spread = math.sqrt(np.mean([np.nanvar(patch, dtype=float) for patch in patches]))
    spread = spread or max(float(np.nanmax(np.abs(patch))) for patch in patches) or 1.0
    periodograms = [Periodogram(patches, job.cell)]
    complete = patches[0].shape == job.shape
    for index, (values, cell) in enumerate(coarser):
        if complete:
            break
        boxes = sample_boxes(values, count=4)
        complete = box_shape(boxes[0], values.shape) == values.shape
        if complete or index % 3 == 2:
            periodograms.append(Periodogram([values[box] for box in boxes], cell))
    periodograms = periodograms[:1] + [other for other in periodograms[1:] if not other.is_empty]
    limits = [2 * math.pi * MIN_WAVES / periodogram.extent for periodogram in periodograms[:-1]]
    bands = list(map(Band, periodograms, [*limits, 0.0], [math.inf, *limits]))
    return fit_spectrum(bands, Sensitivity(job), spread, MIN_NOISE[job.magnetic])


def _missed_anomaly(job: Job) -> list[Box]:
    """A patch around the roughest place, if that is far rougher than anything in the samples."""
    if box_shape(job.samples[0], job.shape) == job.shape:
        return []
    bar, found = MISSED_ROUGHNESS * max(_roughest(job.data[box])[0] for box in job.samples), []
    for block in each_block(job.shape, span(job.progress, 0, 0)):
        roughness, place = _roughest(job.data[block])
        if roughness > bar:
            starts = (
                min(max(cut.start + at - SAMPLE_SIDE // 2, 0), max(size - SAMPLE_SIDE, 0))
                for cut, at, size in zip(block, place, job.shape)
            )
            rows, columns = (slice(start, min(start + SAMPLE_SIDE, size)) for start, size in zip(starts, job.shape))
            bar, found = roughness, [(rows, columns)]
    return found


def _roughest(values: np.ndarray) -> tuple[float, tuple[int, int]]:
    """The greatest step between diagonal neighbours, on every other row and column, and where it lies."""
    steps = np.nan_to_num(np.abs(values[1::2, 1::2] - values[:-1:2, :-1:2]), copy=False)
    if not steps.size:
        return 0.0, (0, 0)
    row, column = divmod(int(steps.argmax()), steps.shape[1])
    return float(steps[row, column]), (2 * row, 2 * column)


class Sensitivity:
    """Averaged over the survey's directions and flight heights."""

    def __init__(self, job: Job) -> None:
        sites = [job.survey.site]
        if job.survey.variation()[0] > 1:
            rows, columns = ((np.arange(3) + 0.5) * size / 3 for size in job.shape)
            sites = [job.survey.local(row, column) for row in rows for column in columns]
        self._sources = [job.source(site) for site in sites]
        self._rises = np.zeros(1)
        if job.rise is not None:
            flown = np.concatenate([job.rise[box][np.isfinite(job.data[box])] for box in job.samples])
            self._rises = np.quantile(flown, (np.arange(8) + 0.5) / 8)

    @property
    def is_low_latitude(self) -> bool:
        return any(abs(source.axes[0][2] * source.axes[-1][2]) < LOW_LATITUDE_FACTOR for source in self._sources)

    def __call__(self, waves: Waves) -> np.ndarray:
        return self.of_direction(waves) * self._of_height(waves)

    def of_direction(self, waves: Waves) -> np.ndarray:
        return np.mean([np.abs(source.response(waves, source)) ** 2 for source in self._sources], axis=0)

    def of_random_magnetization(self, waves: Waves) -> np.ndarray:
        """For rocks magnetized in any other direction, which only the field's own direction can hide."""
        powers = [np.abs(waves.direction_factor(source.axes[0])) ** 2 for source in self._sources]
        return np.mean(powers, axis=0) * self._of_height(waves)

    def _of_height(self, waves: Waves) -> np.ndarray:
        return np.mean([np.exp(-2 * rise * waves.radial) for rise in self._rises], axis=0)
