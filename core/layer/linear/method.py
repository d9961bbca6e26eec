"""The steps of a run of the linear layer: assess the survey, fit it tile by tile, write the maps, and judge the fit.

The layer is Dampney's (1969) equivalent source, inverted for the pole field as Silva (1986) proposed.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...findings import Findings
from ...job import Job, Outcome
from ...runtime.blas import single_threaded_blas
from ...runtime.progress import span
from ...runtime.storage import Box, add_to, each_block
from ..assessment import Assessment
from ..frame import Frame, Operator
from ..maps import Map, judge_fit, plan_map, write_maps
from ..mesh import Mesh
from ..tiling import Tiling
from .fit import fit_cells
from .powers import Powers
from .uncertainty import standard_deviation

CLIFF_CELLS = 1.0  # Where the sensor lies farther above the surface, the ground was too steep for that to follow.
NOTABLE_MISFIT_SIGMAS = 2.0
NOTABLE_MISFIT_SHARE = 0.01  # A share of the data's spread.


@single_threaded_blas()
def apply(job: Job) -> Outcome:
    """Fit the layer to the job's observations, write its maps, and return what was found."""
    observations, findings = job.observations, Findings()
    with span(0, 0.1):
        assessed = Assessment(job, seeks_lines=True)
    powers = Powers.chosen(assessed.spectrum, job.options, observations.magnetic, findings)
    maps = [plan_map(output, job, assessed, findings, is_denoised=True) for output in job.maps]
    gains = [output.transformation.level_gain or 0 for output in job.maps]
    *stores, predicted = (job.workspace.zeros(observations.shape) for _ in range(len(maps) + 1))
    tiling = Tiling(partial(_fit_tile, assessed, powers, maps, gains), len(maps), job.workspace)
    with span(0.1, 0.95):
        tiling.add_fields(assessed.meshes, [partial(add_to, one) for one in (*stores, predicted)])
    with span(0.95, 1):
        write_maps(job, stores, predicted)
    for output, wanted in zip(job.maps, maps):
        if output.uncertainty is not None:
            spread = standard_deviation(wanted, observations, powers, assessed.meshes[0].data)
            for box in each_block(observations.shape):
                output.uncertainty[box] = np.where(np.isnan(observations.data[box]), np.nan, spread(box))

    findings.include(assessed.findings)
    misfit, spectrum = judge_fit(assessed, predicted, findings), assessed.spectrum
    is_set = job.options.damping is not None or job.options.depth is not None
    if is_set and misfit > NOTABLE_MISFIT_SIGMAS * spectrum.noise + NOTABLE_MISFIT_SHARE * spectrum.data_spread:
        findings.warn(
            f"The layer does not fit the data: the RMS misfit is {misfit:.3g} against noise of "
            f"{spectrum.noise:.3g}. Look at the residual, or leave DAMPING and DEPTH unset."
        )
    return Outcome(findings, misfit, spectrum.lines is None, spectrum=spectrum)


def _fit_tile(
    assessed: Assessment, powers: Powers, maps: list[Map], gains: list[float], mesh: Mesh, box: Box
) -> list[np.ndarray]:
    """Return the maps on a box of a mesh, each with its share in `gains` of the base level, and the predicted data."""
    observations, data = assessed.observations, mesh.data[box]
    height = None if mesh.height is None else np.where(np.isnan(data), np.nan, mesh.height[box])
    frame = Frame(data.shape, partial(assessed.site_on, mesh, box), observations.source, height)
    # Without a direction, p is the measured field itself, and only the maps have to allow for the relief.
    operator = Operator(frame, is_bent=observations.magnetic)
    field, level = fit_cells(frame, operator, frame.padded(data), powers, mesh.coarsening.cells)
    predicted, strength = operator.field(field)[frame.inner] + np.float32(level), field
    others = [wanted for wanted in maps if not wanted.is_measured_field(frame)]
    if others and frame.relief and not observations.magnetic:
        if frame.stand_off() < CLIFF_CELLS:
            strength = frame.relief.strength(field)
        else:  # The surface passes far under the sensor, and the field there cannot be told without the relief.
            smooth = frame.padded(np.where(np.isnan(data), np.nan, predicted))
            with span(0, 0):
                strength, level = fit_cells(frame, Operator(frame), smooth, powers, 1)
    fields = [
        wanted.on(frame, strength) + np.float32(gain * level) if wanted in others else predicted.copy()
        for wanted, gain in zip(maps, gains)
    ]
    return [*fields, predicted]
