"""The steps of a run of the linear layer: assess the survey, fit it tile by tile, write the maps, and judge the fit.

The layer is Dampney's (1969) equivalent source, inverted for the pole field as Silva (1986) proposed.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ...findings import DATA_UNIT, Findings
from ...job import Job, Outcome
from ...runtime.blas import single_threaded_blas
from ...runtime.progress import Progress, cancel_check, span
from ...runtime.storage import Box, Store, add_to, each_block
from ...survey.readings import Profiles, Readings
from ..assessment import Assessment
from ..frame import Frame, Operator
from ..maps import Map, judge_fit, plan_map, write_maps
from ..mesh import Mesh
from ..tiling import Tiling
from .fit import fit_cells, fit_readings
from .powers import Powers
from .uncertainty import standard_deviation

CLIFF_CELLS = 1.0  # Where the sensor lies farther above the surface, the ground was too steep for that to follow.
NOTABLE_MISFIT_SIGMAS = 2.0
NOTABLE_MISFIT_SHARE = 0.01  # A share of the data's spread.


@single_threaded_blas()
def apply(job: Job, progress: Progress) -> Outcome:
    """Fit the layer to the job's observations, write its maps, and return what was found."""
    observations, findings = job.observations, Findings()
    assessed = Assessment(job, span(progress, 0, 0.1), seeks_lines=True)
    powers = Powers.chosen(assessed.spectrum, job.options, observations.magnetic, findings)
    maps = [plan_map(output, job, assessed, findings, is_denoised=True) for output in job.maps]
    layer, fitting = LinearLayer(job, assessed, powers), span(progress, 0.1, 0.95)
    if observations.profiles and observations.magnetic:
        layer.grid_readings(span(fitting, 0, 0.6))
        fitting = span(fitting, 0.6, 1)
    gains = [output.transformation.level_gain or 0 for output in job.maps]
    *stores, predicted = layer.fit(maps, gains, fitting)
    write_maps(job, stores, predicted, span(progress, 0.95, 1))
    for output, wanted in zip(job.maps, maps):
        if output.uncertainty is not None:
            spread = standard_deviation(wanted, observations, powers, assessed.meshes[0].data)
            for box in each_block(observations.shape, cancel_check(progress, 1)):
                output.uncertainty[box] = np.where(np.isnan(observations.data[box]), np.nan, spread(box))

    findings.include(assessed.findings)
    misfit, spectrum = judge_fit(assessed, predicted, findings, cancel_check(progress, 1)), assessed.spectrum
    outcome = layer.with_checks(Outcome(findings, misfit, spectrum.lines is None, spectrum=spectrum))
    is_set = job.options.damping is not None or job.options.depth is not None
    if is_set and outcome.misfit > NOTABLE_MISFIT_SIGMAS * spectrum.noise + NOTABLE_MISFIT_SHARE * spectrum.data_spread:
        findings.warn(
            f"The layer does not fit the data: the RMS misfit is {outcome.misfit:.3g} against noise of "
            f"{spectrum.noise:.3g}. Look at the residual, or leave DAMPING and DEPTH unset."
        )
    return outcome


class LinearLayer:
    """The fit of one survey. It rests on the readings, if there are any, until they have been gridded."""

    def __init__(self, job: Job, assessed: Assessment, powers: Powers) -> None:
        self._assessed, self._powers, self._workspace = assessed, powers, job.workspace
        self._observations = observations = job.observations
        self._profiles, self._checked = observations.profiles, list[np.ndarray]()

    def fit(self, maps: list[Map], gains: list[float], progress: Progress) -> list[Store]:
        """Return the maps, each with its share in `gains` of the base level, and then the predicted data."""
        stores = [self._workspace.zeros(self._observations.shape) for _ in range(len(maps) + 1)]
        tiling = Tiling(partial(self._fit_tile, maps, gains), len(maps), self._workspace)
        tiling.add_fields(self._assessed.meshes, [partial(add_to, store) for store in stores], progress)
        return stores

    def grid_readings(self, progress: Progress) -> None:
        """Give the assessment the layer's grid of the readings, on the flight surface. That needs no direction."""
        (grid,) = self.fit([], [], progress)
        grid[:, :] = np.where(np.isnan(self._assessed.meshes[0].data[:, :]), np.nan, grid[:, :])
        self._assessed.regrid(grid)
        self._profiles = None

    def with_checks(self, outcome: Outcome) -> Outcome:
        """Return the outcome with the misfit at the points that were set apart as checks, if there are any."""
        if not self._checked:
            return outcome
        checks = np.concatenate(self._checked, axis=1)
        # Where tiles overlap, a check counts in the one whose rim is farthest.
        checks = checks[:, np.argsort(-checks[2], kind="stable")]
        checks = checks[:2, np.unique(checks[0], return_index=True)[1]]
        misfit = math.sqrt(np.mean(checks[1] ** 2)) if checks.size else 0.0
        outcome.findings.measure("misfit", misfit, DATA_UNIT, "RMS of observed minus predicted")
        return replace(outcome, misfit=misfit, at_checks=checks)

    def _fit_tile(
        self, maps: list[Map], gains: list[float], mesh: Mesh, box: Box, progress: Progress
    ) -> list[np.ndarray]:
        data, profiles = mesh.data[box], self._profiles
        observations = replace(self._observations, magnetic=self._observations.magnetic and profiles is None)
        height = None if mesh.height is None else np.where(np.isnan(data), np.nan, mesh.height[box])
        frame = Frame(data.shape, partial(self._assessed.site_on, mesh, box), observations.source, height)
        # Without a direction, p is the measured field itself, and only the maps have to allow for the relief.
        operator = Operator(frame, is_bent=observations.magnetic)
        if profiles and mesh.is_finest and len(profiles.readings.within(box)) > 1:
            field, level = self._fit_readings(frame, profiles, box, np.count_nonzero(np.isfinite(data)), progress)
        else:
            field, level = fit_cells(frame, operator, frame.padded(data), self._powers, mesh.coarsening.cells, progress)
        predicted, strength = operator.field(field)[frame.inner] + np.float32(level), field
        others = [wanted for wanted in maps if not wanted.is_measured_field(frame)]
        if others and frame.relief and not observations.magnetic:
            if frame.stand_off() < CLIFF_CELLS:
                strength = frame.relief.strength(field)
            else:  # The surface passes far under the sensor, and the field there cannot be told without the relief.
                smooth = frame.padded(np.where(np.isnan(data), np.nan, predicted))
                strength, level = fit_cells(frame, Operator(frame), smooth, self._powers, 1, cancel_check(progress, 1))
        fields = [
            wanted.on(frame, strength) + np.float32(gain * level) if wanted in others else predicted.copy()
            for wanted, gain in zip(maps, gains)
        ]
        return [*fields, predicted]

    def _fit_readings(
        self, frame: Frame, profiles: Profiles, box: Box, covered: int, progress: Progress
    ) -> tuple[np.ndarray, float]:
        observations = self._observations
        corner = np.array([[inner.start - cut.start] for inner, cut in zip(frame.inner, box)])

        def on_frame(readings: Readings) -> Readings:
            part = readings.take(readings.within(box))
            places, height = part.places + corner, part.height - observations.height_range[0]
            if frame.surface is not None:
                height = height - ndimage.map_coordinates(frame.surface, places, order=1)
            return replace(part, places=places, height=height, values=part.values - observations.base_level)

        checks, powers = on_frame(profiles.checks), replace(self._powers, is_magnetic=False)
        field, level, left = fit_readings(frame, on_frame(profiles.readings), checks, covered, powers, progress)
        from_rims = [np.minimum(at - cut.start, cut.stop - at) for at, cut in zip(checks.places, frame.inner)]
        self._checked.append(np.vstack([profiles.checks.within(box), left, np.minimum(*from_rims)]))
        return field, level
