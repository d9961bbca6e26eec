"""Gunn's (1975) filter: divide the spectrum by that of the source, and multiply by that of the target.

    F[pole] = F[data] / (Θ_f Θ_m)

With an amplitude inclination, the phase of Θ_f Θ_m is kept and its modulus is that of the steeper field.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft

from ..findings import Findings
from ..geometry import Direction, Waves
from ..job import Job, Method, Outcome
from ..physics.green import Kernel
from ..runtime.progress import THREADS, in_threads, nth_span, reporting, span
from ..runtime.storage import Box, blocks
from ..spectral.spectrum import Spectrum
from ..spectral.survey_spectrum import fit_sampled_spectrum, with_roughest_sample
from ..survey.grid import Site
from .periodic import UNSTABLE_BELOW_DEGREES, flattest_inclination, read_periodic, refuse_past_budget, stable_response

MIN_FACTOR = 1e-4  # Added to |Θ_f Θ_m|. It keeps the division finite on the waves that the equator hides entirely.
BYTES_PER_CELL = 22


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
