"""Gunn's (1975) filter: divide the spectrum by that of the source, and multiply by that of the target."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from ..geometry import Direction, Waves
from ..runtime.progress import THREADS, Progress, in_threads, span
from ..runtime.storage import Box, blocks, each_block
from ..spectral.spectrum import Spectrum
from ..spectral.survey_spectrum import fit_sampled_spectrum
from ..survey.grid import Site
from .job import Job, Method, Target
from .periodic import UNSTABLE_BELOW_DEGREES, flattest_inclination, read_periodic, refuse_past_budget, stable_response

# Keeps the division finite on the waves that the equator hides entirely.
MIN_FACTOR = 1e-4
BYTES_PER_CELL = 22


def apply(job: Job) -> None:
    refuse_past_budget(job, "Fourier filter", BYTES_PER_CELL)
    stabilized = _stabilized_site(job)
    _warn_of_low_latitude(job, stabilized)
    statistics, depth = _statistics_for_downward(job)
    padded, missing, inner, level = read_periodic(job, span(job.progress, 0.05, 0.3))
    shape = padded.shape
    spectrum = fft.rfft2(padded, workers=THREADS)
    del padded
    for index, target in enumerate(job.targets):
        progress = span(job.progress, *(0.4 + 0.6 * (index + end) / len(job.targets) for end in (0, 1)))
        filtered = spectrum if target is job.targets[-1] else spectrum.copy()
        _filter(job, target, filtered, Waves.of(shape, job.cell), stabilized, statistics, depth, span(progress, 0, 0.4))
        filtered = fft.ifft(filtered, axis=0, overwrite_x=True, workers=THREADS)
        for rows, _ in each_block((job.shape[0], 1), span(progress, 0.6, 1)):
            result = fft.irfft(filtered[rows], shape[1], workers=THREADS)[:, inner[1]]
            result[missing[rows]] = np.nan
            job.write(target, (rows, inner[1]), result, level)


def _filter(
    job: Job,
    target: Target,
    spectrum: np.ndarray,
    all_waves: Waves,
    stabilized: Site,
    statistics: Spectrum | None,
    depth: float,
    progress: Progress,
) -> None:
    source, kernel = job.source(), job.kernel(target, depth)

    def filter_rows(box: Box, _: Progress) -> None:
        waves = replace(all_waves, per_row=all_waves.per_row[box[0]])
        factor = source.response(waves, source)
        power = factor.real**2 + factor.imag**2 + MIN_FACTOR**2
        if stabilized != job.survey.site:
            power = np.sqrt(power) * (np.abs(job.source(stabilized).response(waves, source)) + MIN_FACTOR**2)
        spectrum[box[0]] *= factor.conj() * (stable_response(kernel, source, waves, statistics) / power)

    in_threads(filter_rows, blocks((len(spectrum), 1), (max(1, 2**16 // spectrum.shape[1]), 1)), progress)
    spectrum[0, 0] *= target.transformation.level_gain or 0


def _statistics_for_downward(job: Job) -> tuple[Spectrum | None, float]:
    """Only a result below the sensor needs the noise level, and only one on the layer needs a depth."""
    on_layer = any(target.transformation.as_contrast for target in job.targets)
    if job.options.depth is not None and not on_layer:
        job.findings.warn("The Fourier filter has no layer, so the depth is ignored. Leave it unset.")
    if not on_layer and all(job.kernel(target, 0.0).lift >= 0 for target in job.targets):
        return None, 0.0
    statistics = fit_sampled_spectrum(job)
    if not on_layer:
        return statistics, 0.0
    return statistics, job.findings.choose("depth", job.options.depth, statistics.top_depth, "m", statistics.TOP_REASON)


def _stabilized_site(job: Job) -> Site:
    """The amplitude correction pretends to a steeper field, and leaves the phase as it is."""
    least = job.options.amplitude_inclination
    if least is None or not job.magnetic:
        return job.survey.site
    job.findings.record("amplitude_inclination", least, "°", "given")
    field, magnetization = (
        Direction(math.copysign(max(abs(d.inclination), abs(least)), d.inclination), d.declination)
        for d in job.survey.site.directions
    )
    return Site(job.cell, field, magnetization)


def _warn_of_low_latitude(job: Job, stabilized: Site) -> None:
    if not job.magnetic:
        return
    flattest, effective = flattest_inclination(job.survey.site), flattest_inclination(stabilized)
    if effective < UNSTABLE_BELOW_DEGREES:
        job.findings.warn(
            f"At an inclination of {flattest:.1f}° the Fourier filter is unstable: expect stripes along the "
            "declination, and at the equator no usable map. Use the whole-grid layer (method 0)."
        )
    elif flattest < UNSTABLE_BELOW_DEGREES:
        job.findings.warn(
            f"At an inclination of {flattest:.1f}° the amplitude inclination keeps the filter stable by weakening "
            "features that strike along the meridian. The whole-grid layer (method 0) recovers more of them."
        )


METHOD = Method("Fourier filter", apply, frozenset({"amplitude_inclination", "depth"}))
