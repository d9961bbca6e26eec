"""The steps of a run of the whole-grid layer: assess, separate remanent bodies, choose the prior, fit, write, judge.

    map = B m + the remanent bodies' map,    where m minimizes the objective of `solver.problem`

The layer is Dampney's (1969) equivalent source, inverted for the pole field as Silva (1986) proposed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..findings import DATA_UNIT, Findings
from ..job import Job, Method, Options, Outcome, Output
from ..physics.green import Kernel
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, cancel_check, span
from ..runtime.storage import Field, each_block
from ..spectral.sensitivity import Sensitivity
from ..survey.grid import Site
from .fit.assessment import Assessment, assess
from .fit.checks import check_depth, check_levels, judge_fit
from .fit.direction_error import STRAY_REASON, fit_with_direction_error
from .fit.error_budget import report_errors
from .fit.multigrid import Fit, Multigrid
from .forward.maps import Map
from .forward.prior import Prior
from .mesh.terrain import lay_surfaces
from .remanence.separation import Separation
from .remanence.warning import look_for_remanence, report_bodies, warn_of_remanence
from .uncertainty import bootstrap

MIN_DAMPING = 1e-10
MAX_DESCENT_DEPTHS = 0.7  # Over high ground, how far a level map may sink below the sensor.


@single_threaded_blas()
def apply(job: Job, progress: Progress) -> Outcome:
    """Fit the layer to the job's observations, write its maps, and return what was found."""
    wants_uncertainty = any(output.uncertainty is not None for output in job.maps)
    share = 1 / (1 + bootstrap.RELATIVE_COST) if wants_uncertainty else 1
    fitting = span(progress, 0, share)
    assessed, findings = assess(job.observations, job.options, job.workspace, span(fitting, 0, 0.1))
    separation, searched, whole_spread = None, None, assessed.spectrum.data_spread
    if assessed.observations.magnetic and job.options.remanence:
        assessed, separation = _separate(assessed, job, findings, span(fitting, 0.1, 0.7))
        fitting = span(fitting, 2 / 3, 1)
    elif assessed.observations.magnetic:
        searched = look_for_remanence(assessed, span(fitting, 0.1, 0.15))
    findings.include(assessed.observed.findings())
    prior = _choose_prior(assessed, job.options, findings)
    maps = [_map_for(output, assessed, prior) for output in job.maps]
    findings.warn_all(check_depth(prior, max(wanted.below for wanted in maps)))
    findings.warn_all(check_levels(maps, assessed.highest_ground))

    solving, observations, observed = span(fitting, 0.15, 0.97), assessed.observations, assessed.observed
    surfaces = lay_surfaces(
        assessed.meshes,
        observations.relief,
        observed.dip,
        prior.spectrum.band_limit,
        job.workspace,
        cancel_check(solving),
    )
    multigrid = Multigrid(
        observations, observed, assessed.meshes, surfaces, maps, job.workspace, keeps_layer=wants_uncertainty
    )
    if observations.magnetic:
        prior, fit = fit_with_direction_error(multigrid, prior, solving)
        remanent_share = warn_of_remanence(searched, prior, observations.survey, findings)
        findings.record("stray_share", max(prior.direction_error, remanent_share), "", STRAY_REASON)
    else:
        fit = multigrid.fit(prior, solving)

    remanent = None
    if separation:
        remanent = [separation.anomaly, *(separation.map(wanted, cancel_check(fitting, 0.97)) for wanted in maps)]
    _write(job, fit, prior.unit, remanent, span(fitting, 0.97, 1))
    at_checks = np.concatenate([tile.misfits for tile in fit.history], axis=1)
    misfit = observed.rms_misfit(fit.predicted, at_checks[1], prior.unit, cancel_check(fitting, 1))
    findings.include(report_errors(prior, observed))
    findings.include(judge_fit(prior, fit, misfit, observed, whole_spread))
    summary = bootstrap.FitSummary.of(fit, job.workspace, cancel_check(progress, share)) if wants_uncertainty else None
    del fit  # Its grids make room for those of the uncertainty.
    for index, (output, wanted) in enumerate(zip(job.maps, maps)):
        if summary and output.uncertainty is not None:
            spread = bootstrap.standard_deviation(multigrid, prior, summary, wanted, index, span(progress, share, 1))
            turned = separation.map_variance(wanted, cancel_check(progress, 1)) if separation else None
            for box in each_block(observations.shape, cancel_check(progress, 1)):
                block = np.hypot(prior.unit * spread(box), np.sqrt(turned(box))) if turned else prior.unit * spread(box)
                output.uncertainty[box] = np.where(np.isnan(job.observations.data[box]), np.nan, block)
    if job.workspace.spilled:
        findings.notes.append("The grid is past the memory budget, so its meshes were kept on disk.")
    return Outcome(
        findings,
        prior.spectrum.noise,
        misfit,
        lacks_lines=observed.lines is None,
        spectrum=prior.spectrum,
        follows_ground=assessed.highest_ground is not None,
        at_checks=at_checks * [[1], [prior.unit], [prior.unit]],
    )


def _separate(
    assessed: Assessment, job: Job, findings: Findings, progress: Progress
) -> tuple[Assessment, Separation | None]:
    """Return the survey without its remanent bodies, and those bodies. Where there are none, the second is None."""
    separation = Separation(assessed, job.options, job.workspace, span(progress, 0, 0.9))
    findings.include(separation.findings)
    findings.include(report_bodies(separation.bodies, job.observations.survey))
    if not any(body.is_remanent for body in separation.bodies):
        return assessed, None
    return assessed.without(separation, job.workspace, span(progress, 0.9, 1)), separation


def _choose_prior(assessed: Assessment, options: Options, findings: Findings) -> Prior:
    """Return the prior, with the user's damping and depth or else the spectrum's, and tell which were used."""
    spectrum = assessed.spectrum
    findings.record(
        "noise", spectrum.noise, DATA_UNIT, "the part of the spectrum that sources in the ground cannot explain"
    )
    damping = findings.choose("damping", options.damping, spectrum.damping, "", spectrum.DAMPING_REASON)
    depth = findings.choose("depth", options.depth, spectrum.top_depth, "m", spectrum.TOP_REASON)
    if assessed.observations.survey.height is not None:
        findings.notes.append(f"Depths are measured down from {assessed.datum}.")
    white = max(damping, MIN_DAMPING) * spectrum.data_spread**2
    return Prior(spectrum, depth, white, Sensitivity(assessed.observations))


def _map_for(output: Output, assessed: Assessment, prior: Prior) -> Map:
    """Return what the layer must compute for an output, and the surface on which that lies."""

    def kernel_at(site: Site) -> Kernel:
        return output.kernel(assessed.observations.layer(prior.depth, site))

    gain, lift = output.transformation.level_gain or 0, kernel_at(assessed.observations.survey.site).lift
    if assessed.highest_ground is None or output.draped or not output.transformation.on_output_level:
        draped = output.draped or assessed.highest_ground is not None
        return Map(kernel_at, gain, -lift, draped, is_sketch=output.transformation.is_sketch)
    below = min(assessed.highest_ground - lift, MAX_DESCENT_DEPTHS * prior.spectrum.top_depth)
    return Map(lambda site: replace(kernel_at(site), lift=0.0), gain, below, level=lift)


def _write(job: Job, fit: Fit, unit: float, remanent: list[Field] | None, progress: Progress) -> None:
    """Write every output in its own unit. Cells that were set aside as spikes or seams get a value too.

    remanent: what the remanent bodies add, first to the predicted data and then to each map.
    """
    stores, maps = [fit.predicted, *fit.maps], job.maps
    indices = [0 if output.is_predicted else 1 + maps.index(output) for output in job.outputs]
    for box in each_block(fit.mesh.shape, progress):
        scale = np.where(np.isnan(job.observations.data[box]), np.float32(np.nan), np.float32(unit))
        for output, index in zip(job.outputs, indices):
            block = stores[index][box] * scale
            output.write(box, block + remanent[index](box) if remanent else block, job.observations.base_level)


METHOD = Method(
    "Whole-grid equivalent layer",
    apply,
    frozenset({"damping", "depth", "output_height", "line_spacing", "line_heading", "remanence", "on_flight_surface"})
    | {"height", "residual", "uncertainty", "region", "rocks", "known_bodies", "only_known_bodies"},
)
