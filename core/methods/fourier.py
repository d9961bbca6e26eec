"""Gunn's (1975) filter: divide the spectrum by that of the source, and multiply by that of the target.

    F[pole] = F[data] / (Θ_f Θ_m)

With an amplitude inclination, the phase of Θ_f Θ_m is kept and its modulus is that of the steeper field.
The iterative layer shares its padded, periodic grid.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft

from ..assessment.spectrum import Spectrum
from ..assessment.spectrum_fit import fit_sampled_spectrum, with_roughest_sample
from ..errors import InputError
from ..findings import Findings
from ..geometry import Direction, Waves
from ..job import Job, Method, Outcome
from ..numerics.gaps import fill_gaps, pad, padded_shape
from ..physics.green import Kernel
from ..progress import THREADS, in_threads, nth_span, reporting, span
from ..storage import MEGABYTE, Box, Readable, blocks
from ..survey.grid import Site

MIN_FACTOR = 1e-4  # Added to |Θ_f Θ_m|. It keeps the division finite on the waves that the equator hides entirely.
BYTES_PER_CELL = 22
UNSTABLE_BELOW_DEGREES = 15


def apply(job: Job) -> Outcome:
    """Filter the padded grid, write the job's maps, and return the findings."""
    observations, options, findings = job.observations, job.options, Findings()
    refuse_past_budget(observations.shape, BYTES_PER_CELL, options.memory_budget_mb, "Fourier filter")
    site = steeper = observations.survey.site
    if observations.magnetic:
        if options.amplitude_inclination is not None:
            steeper = _steepened(
                site, findings.record("amplitude_inclination", options.amplitude_inclination, "°", "given")
            )
        findings.warn_all(_low_latitude_warnings(site, steeper))

    # Only a result below the sensor needs the noise's size, and only one on the layer needs a depth.
    on_layer = any(output.transformation.as_contrast for output in job.outputs)
    statistics, depth = None, 0.0
    if on_layer or any(output.kernel(observations.layer(0.0)).lift < 0 for output in job.outputs):
        statistics = fit_sampled_spectrum(with_roughest_sample(observations))
    if statistics and on_layer:
        depth = findings.choose("depth", options.depth, statistics.top_depth, "m", statistics.TOP_REASON)
    elif options.depth is not None:
        findings.warn("The Fourier filter has no layer, so the depth is ignored. Leave it unset.")

    with span(0.05, 0.3):
        padded, missing, inner, base_level = read_periodic(observations.data)
    shape, layer = padded.shape, observations.layer(depth)
    spectrum = fft.rfft2(padded, workers=THREADS)
    del padded
    for index, output in enumerate(job.outputs):
        with span(0.4, 1), nth_span(index, len(job.outputs)):
            filtered = spectrum if index == len(job.outputs) - 1 else spectrum.copy()
            response = partial(_response, output.kernel(layer), layer.source, observations.source(steeper), statistics)
            with span(0, 0.4):
                _multiply(filtered, response, Waves.of(shape, site.cell))
            filtered[0, 0] *= output.transformation.level_gain or 0
            filtered = fft.ifft(filtered, axis=0, overwrite_x=True, workers=THREADS)
            with span(0.6, 1):
                for rows, _ in reporting(blocks((observations.shape[0], 1))):
                    result = fft.irfft(filtered[rows], shape[1], workers=THREADS)[:, inner[1]]
                    result[missing[rows]] = np.nan
                    output.write((rows, inner[1]), result, observations.base_level + base_level)
    return Outcome(findings)


def _response(kernel: Kernel, source: Kernel, steeper: Kernel, statistics: Spectrum | None, waves: Waves) -> np.ndarray:
    factor = source.response(waves, source)
    power = factor.real**2 + factor.imag**2 + MIN_FACTOR**2
    if steeper != source:
        power = np.sqrt(power) * (np.abs(steeper.response(waves, source)) + MIN_FACTOR**2)
    return factor.conj() * (stable_response(kernel, source, waves, statistics) / power)


def _multiply(spectrum: np.ndarray, response: Callable[[Waves], np.ndarray], waves: Waves) -> None:
    """Multiply the spectrum by the response in place, a few rows at a time, so that the whole response is
    never held.
    """

    def multiply_rows(box: Box) -> None:
        spectrum[box[0]] *= response(replace(waves, per_row=waves.per_row[box[0]]))

    in_threads(multiply_rows, blocks((len(spectrum), 1), (max(1, 2**16 // spectrum.shape[1]), 1)))


def _steepened(site: Site, min_inclination: float) -> Site:
    field, magnetization = (
        Direction(math.copysign(max(abs(d.inclination), abs(min_inclination)), d.inclination), d.declination)
        for d in site.directions
    )
    return Site(site.cell, field, magnetization)


def _low_latitude_warnings(site: Site, steeper: Site) -> Iterator[str]:
    flattest = flattest_inclination(site)
    if flattest_inclination(steeper) < UNSTABLE_BELOW_DEGREES:
        yield (
            f"At an inclination of {flattest:.1f}° the Fourier filter is unstable: expect stripes along the "
            "declination, and at the equator no usable map. Use the whole-grid layer (method 0)."
        )
    elif flattest < UNSTABLE_BELOW_DEGREES:
        yield (
            f"At an inclination of {flattest:.1f}° the amplitude inclination keeps the filter stable by weakening "
            "features that strike along the meridian. The whole-grid layer (method 0) recovers more of them."
        )


METHOD = Method("Fourier filter", apply, frozenset({"amplitude_inclination", "depth"}))


def flattest_inclination(site: Site) -> float:
    """Return the lesser size of the field's and the magnetization's inclinations, in degrees."""
    return min(abs(direction.inclination) for direction in site.directions)


def refuse_past_budget(shape: tuple[int, ...], bytes_per_cell: float, budget_mb: float, name: str) -> None:
    """Raise if the padded grid would need more memory than the budget. `name` is the method's, for the message."""
    needed = bytes_per_cell * float(np.prod(padded_shape(shape), dtype=float)) / MEGABYTE
    if needed > budget_mb:
        raise InputError(
            f"The {name} holds the whole grid in memory and would need about {needed:,.0f} MB; the memory budget is "
            f"{budget_mb:,.0f} MB. Use the whole-grid layer (method 0) or the window operator "
            "(method 1), which take any size, or raise the budget."
        )


def read_periodic(values: Readable) -> tuple[np.ndarray, np.ndarray, Box, float]:
    """Return the data filled and padded, the mask of their missing cells, their box, and the base level taken off."""
    data = np.empty(values.shape, np.float32)
    with span(0, 0.5):
        for box in reporting(blocks(values.shape)):
            data[box] = values[box]
    missing = np.isnan(data)
    padded, inner, base_level = pad(fill_gaps(data))
    return padded, missing, inner, base_level


def stable_response(kernel: Kernel, source: Kernel, waves: Waves, spectrum: Spectrum | None) -> np.ndarray:
    """Return the kernel's response by wavenumber. Continued downward, each wave keeps only its share of signal."""
    response = kernel.response(waves, source)
    if kernel.lift < 0 and spectrum is not None:
        response *= spectrum.signal_share(waves.radial, np.abs(source.response(waves, source)) ** 2)
    return response
