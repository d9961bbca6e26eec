"""The whole-grid equivalent layer: choose the settings from the data, fit, check, and write."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...errors import InputError
from ...geometry import Waves
from ...runtime.blas import single_threaded_blas
from ...runtime.progress import Progress, span
from ...runtime.storage import Readable, each_block
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import Sensitivity, fit_sampled_spectrum
from ...transformations.base import PREDICTED
from ..job import Job, Method, Target
from . import uncertainty
from .direction_error import estimate_direction_error
from .multigrid import Fit, Multigrid
from .prior import Prior
from .pyramid import Mesh, build_pyramid
from .tile_fit import Map

MIN_DAMPING = 1e-10
# A misfit is notable above this many times the noise, plus this share of the data's spread.
NOTABLE_MISFIT = (2.0, 0.01)
NOTABLE_NOISE_SHARE = 0.7
NOTABLE_DIRECTION_ERROR = 0.06


@single_threaded_blas()
def apply(job: Job) -> None:
    if job.uncertainty is not None:
        uncertainty.refuse_past_budget(job)
    progress = job.progress if job.uncertainty is None else span(job.progress, 0, 1 / (1 + uncertainty.DRAWS / 2))
    data = _copied(job, job.data, span(progress, 0, 0.03))
    height = None if job.rise is None else _copied(job, job.rise, span(progress, 0.03, 0.04))
    meshes = build_pyramid(Mesh(data, height, job.cell), job.workspace, span(progress, 0.04, 0.06))
    prior = _choose_prior(job, fit_sampled_spectrum(job, [(mesh.data, mesh.cell) for mesh in meshes[1:]]))
    targets = [target for target in job.targets if target.transformation is not PREDICTED]
    maps = [Map(partial(job.kernel, target, prior.depth), target.transformation.level_gain or 0) for target in targets]
    _check_depth(job, prior, targets)
    prior = _with_direction_error(job, prior, meshes[0], span(progress, 0.06, 0.1))
    fit = Multigrid(job, prior, maps).fit(meshes, job.workspace, span(progress, 0.1, 0.97))
    misfit = _write(job, prior, fit, targets, span(progress, 0.97, 1))
    _report(job, prior, fit, misfit)
    if job.uncertainty is not None:
        rest = span(job.progress, 1 / (1 + uncertainty.DRAWS / 2), 1)
        spread = prior.unit * uncertainty.standard_deviation(job, prior, maps[0], fit, rest)
        for box in each_block(job.shape):
            job.uncertainty[box] = np.where(np.isnan(data[box]), np.nan, spread[box])


def _copied(job: Job, values: Readable, progress: Progress) -> Readable:
    """Tiles read out of order, which compressed and text files do slowly."""
    copy = job.workspace.zeros(job.shape)
    for box in each_block(job.shape, progress):
        copy[box] = values[box]
    return copy


def _choose_prior(job: Job, spectrum: Spectrum) -> Prior:
    findings, variance = job.findings, spectrum.data_spread**2
    findings.record("noise", spectrum.noise, "", "the part of the spectrum that sources in the ground cannot explain")
    damping = findings.choose(
        "damping",
        job.options.damping,
        spectrum.white_variance / variance,
        "",
        "the white noise's variance over the data's",
    )
    depth = findings.choose("depth", job.options.depth, spectrum.top_depth, "m", spectrum.TOP_REASON)
    if spectrum.noise > NOTABLE_NOISE_SHARE * spectrum.data_spread:
        findings.warn(
            "Most of the grid's variation looks like noise, or like sources shallower than one cell, so the result is "
            "strongly smoothed. Check that the raster is an anomaly grid with cells finer than its anomalies."
        )
    return Prior(spectrum, depth, max(damping, MIN_DAMPING) * variance, Sensitivity(job))


def _with_direction_error(job: Job, prior: Prior, finest: Mesh, progress: Progress) -> Prior:
    if not job.magnetic:
        return prior
    share = estimate_direction_error(job, prior, finest, progress)
    job.findings.record("stray_share", share, "", "of the sources' power that seems magnetized in other directions")
    if share > NOTABLE_DIRECTION_ERROR:
        job.findings.warn(
            "Some sources do not seem magnetized in the direction given, so features along the meridian are damped. "
            "Check the date or the angles, and estimate the magnetization direction of the strongest anomalies."
        )
    return prior.with_direction_error(share)


def _check_depth(job: Job, prior: Prior, targets: list[Target]) -> None:
    top = prior.spectrum.top_depth
    if prior.depth > prior.spectrum.extent:
        raise InputError(
            f"A layer {prior.depth:,.0f} m down is deeper than the survey is wide, and cannot explain the data. "
            f"Give a depth near {top:.3g} m, or leave it unset."
        )
    below = max(-job.kernel(target, prior.depth).lift for target in targets)
    if below > 5 * prior.depth:
        raise InputError(
            f"The result would lie {below:,.0f} m below the sensor, far inside the sources, which begin about "
            f"{prior.depth:.3g} m down. Choose a higher level."
        )
    if below > 1.6 * top:
        job.findings.warn(
            f"The result lies {below:.4g} m below the sensor, but the sources seem to begin {top:.3g} m down. "
            "Expect ringing around the shallowest ones, or choose a smaller depth."
        )


def _write(job: Job, prior: Prior, fit: Fit, targets: list[Target], progress: Progress) -> float:
    """Returns the RMS misfit."""
    stores = {**dict.fromkeys(job.targets, fit.predicted[0]), **dict(zip(targets, fit.maps))}
    squares, count = 0.0, 0
    for box in each_block(job.shape, progress):
        data = fit.mesh.data[box]
        unit = np.where(np.isnan(data), np.float32(np.nan), np.float32(prior.unit))
        for target, store in stores.items():
            job.write(target, box, store[box] * unit)
        misfit = (data - fit.predicted[0][box] * unit)[np.isfinite(data)] / prior.unit
        squares, count = squares + float(np.sum(misfit**2)), count + misfit.size
    return prior.unit * math.sqrt(squares / count)


def _report(job: Job, prior: Prior, fit: Fit, misfit: float) -> None:
    findings, spectrum = job.findings, prior.spectrum
    findings.record("misfit", misfit, "", "RMS of observed minus predicted")
    steps, converged = zip(*((convergence.steps, convergence.converged) for convergence in fit.history))
    findings.notes.append(f"Fitted {len(steps)} tiles on all meshes, in {np.mean(steps):.0f} steps on average.")
    if job.workspace.spilled:
        findings.notes.append("The grid is past the memory budget, so its meshes were kept on disk.")
    if not all(converged):
        findings.warn(
            f"The fit has not converged in {converged.count(False)} of {len(converged)} tiles, so long "
            "waves may be wrong. Check the directions, and leave the damping and the depth unset."
        )
    correlated = float(prior.correlated_noise(Waves.of((512, 512), job.cell)).mean()) * prior.unit**2
    if (
        misfit
        > NOTABLE_MISFIT[0] * math.sqrt(spectrum.white_variance + correlated) + NOTABLE_MISFIT[1] * spectrum.data_spread
    ):
        findings.warn(
            f"The layer does not fit the data: the RMS misfit is {misfit:.3g} against noise of {spectrum.noise:.3g}. "
            "Look at the residual, check the directions, and leave the damping and the depth unset."
        )


METHOD = Method(
    "Whole-grid equivalent layer",
    apply,
    frozenset({"damping", "depth", "height", "output_height", "residual", "uncertainty", "region"}),
)
