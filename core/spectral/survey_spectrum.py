"""The spectrum S(k) of a survey of any size: short waves from patches of its cells, and long ones from block means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tuning
from ..geometry import Cell
from ..runtime.blas import single_threaded_blas
from ..runtime.storage import SAMPLE_SIDE_CELLS, Readable, box_shape, each_block, sample_boxes
from ..survey.lines import FlightLines
from ..survey.observations import Observations
from .periodogram import Periodogram
from .sensitivity import Sensitivity
from .spectrum import Spectrum
from .spectrum_fit import Band, fit_spectrum

Coarser = Sequence[tuple[Readable, Cell]]

MIN_WAVES = 8  # A patch measures the waves that it holds at least this often. Block means measure the rest.
MISSED_ROUGHNESS_RATIO = 4.0  # A place that is this much rougher than all the samples gets one of its own.


@single_threaded_blas()
def fit_sampled_spectrum(
    observations: Observations, coarser: Coarser = (), lines: FlightLines | None = None
) -> Spectrum:
    """Return the signal and the noise of a grid, from patches of it.

    coarser: block means of the grid, finest first, which give the long waves of a large one.
    """
    bands, patches, spread = _sampled(observations, coarser)
    least = (tuning.MIN_MAGNETIC_NOISE_SHARE if observations.magnetic else tuning.MIN_NOISE_SHARE) * spread
    return fit_spectrum(bands, patches, Sensitivity(observations), spread, least**2, lines)


def _sampled(observations: Observations, coarser: Coarser) -> tuple[list[Band], list[np.ndarray], float]:
    """Return the periodograms from short waves to long, the patches behind the first, and their standard deviation."""
    patches = [observations.data[box] for box in observations.samples]
    spread = math.sqrt(np.mean([np.nanvar(patch, dtype=float) for patch in patches]))
    spread = spread or max(float(np.nanmax(np.abs(patch))) for patch in patches) or 1.0
    periodograms = [Periodogram(patches, observations.cell)]
    complete = patches[0].shape == observations.shape
    for index, (values, cell) in enumerate(coarser):
        if complete:
            break
        boxes = sample_boxes(values, count=4)
        whole, is_due = box_shape(boxes[0], values.shape) == values.shape, index % 3 == 2
        complete = whole and (is_due or math.prod(values.shape) <= SAMPLE_SIDE_CELLS**2 or index == len(coarser) - 1)
        if complete or is_due:
            periodograms.append(Periodogram([values[box] for box in boxes], cell))
    periodograms = periodograms[:1] + [other for other in periodograms[1:] if not other.is_empty]
    limits = [2 * math.pi * MIN_WAVES / periodogram.extent for periodogram in periodograms[:-1]]
    bands = list(map(Band, periodograms, [*limits, 0.0], [math.inf, *limits]))
    return bands, patches, spread


def with_roughest_sample(observations: Observations) -> Observations:
    """Return the observations with one more sample, if some place is far rougher than the rest and would pass for
    noise.
    """
    shape, data, samples = observations.shape, observations.data, observations.samples
    if box_shape(samples[0], shape) == shape:
        return observations
    bar, found = MISSED_ROUGHNESS_RATIO * max(_roughest(data[box])[0] for box in samples), []
    for box in each_block(shape):
        roughness, place = _roughest(data[box])
        if roughness > bar:
            starts = (
                min(max(cut.start + at - SAMPLE_SIDE_CELLS // 2, 0), max(size - SAMPLE_SIDE_CELLS, 0))
                for cut, at, size in zip(box, place, shape)
            )
            rows, columns = (slice(start, min(start + SAMPLE_SIDE_CELLS, size)) for start, size in zip(starts, shape))
            bar, found = roughness, [(rows, columns)]
    return replace(observations, samples=(*samples, *found))


def _roughest(values: np.ndarray) -> tuple[float, tuple[int, int]]:
    """The greatest step between diagonal neighbours, on every other row and column, and where it lies."""
    steps = np.nan_to_num(np.abs(values[1::2, 1::2] - values[:-1:2, :-1:2]), copy=False)
    if not steps.size:
        return 0.0, (0, 0)
    row, column = divmod(int(steps.argmax()), steps.shape[1])
    return float(steps[row, column]), (2 * row, 2 * column)
