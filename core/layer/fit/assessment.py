"""Look a grid over before it is fitted: its lines, its blemishes, its spectrum, and the variance of each cell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, cast

import numpy as np

from ...findings import Findings
from ...geometry import Waves
from ...job import Options
from ...runtime.progress import Progress, in_threads, span
from ...runtime.storage import (
    EVERYTHING,
    Box,
    Field,
    Readable,
    Store,
    Workspace,
    blocks,
    each_block,
    value_range,
    with_halo,
)
from ...spectral.sensitivity import Sensitivity
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import fit_sampled_spectrum, with_roughest_sample
from ...survey.lines import FlightLines
from ...survey.observations import Observations
from ...survey.readings import Profiles, Readings, profiles_of
from ...survey_errors import aliasing, gridding
from ...survey_errors.blemishes import remove_blemishes
from ...survey_errors.flight_lines import check_spacing, choose_lines, with_levelling
from ..mesh.pyramid import Mesh, build_pyramid
from ..mesh.terrain import check_slope, flattened, is_rugged

BLOCK_SHAPE = (640, 640)
MAX_PATCHES = 4


@dataclass(frozen=True, eq=False)
class Assessment:
    """The `observations` lack their spikes and steps, and the `meshes` come finest first.

    `uneven_variance` is the mean of the errors that differ from cell to cell.
    """

    observations: Observations
    meshes: list[Mesh]
    spectrum: Spectrum
    sensitivity: Sensitivity
    aliasing: aliasing.Aliasing | None
    uneven_variance: float

    @cached_property
    def highest_ground(self) -> float | None:
        """Above the lowest sensor. None unless the layer follows the ground."""
        ground = self.meshes[0].ground
        return None if ground is None else value_range(ground)[1]

    @property
    def datum(self) -> str:
        """What depths are measured from."""
        if self.highest_ground is not None:
            return "the lowest sensor nearby, because the layer follows the ground"
        if self.observations.relief:
            return f"the lowest sensor, at an elevation of {self.observations.height_range[0]:.5g} m"
        return "the sensor"


def assess(
    observations: Observations, options: Options, workspace: Workspace, progress: Progress
) -> tuple[Assessment, Findings]:
    profiles = profiles_of(observations.survey)
    reading = span(progress, 0, 0.4)
    finest, lines, findings = (
        _on_readings(observations, profiles) if profiles else _on_cells(observations, options, workspace, reading)
    )
    observations = replace(observations, corrected=finest.data)
    if finest.height is not None:
        level = replace(observations, height_range=(0.0, 0.0))
        depth = fit_sampled_spectrum(level, (), lines).decay_depth
        if is_rugged(observations, finest, depth):
            observations, finest = flattened(observations, finest, depth, workspace, span(progress, 0.4, 0.45))
            findings.warn_all(check_slope(observations, finest))
    assessed, found = _measure(observations, finest, lines, options, workspace, span(progress, 0.45, 1))
    findings.include(found)
    return assessed, findings


def _on_cells(
    observations: Observations, options: Options, workspace: Workspace, progress: Progress
) -> tuple[Mesh, FlightLines | None, Findings]:
    cell = observations.cell
    check_spacing(options.line_spacing, observations.shape, cell)
    # Tiles read out of order, which compressed and text files do slowly.
    data = _copied(observations.data, workspace, span(progress, 0, 0.25))
    height = None if observations.height is None else _copied(observations.height, workspace, span(progress, 0.25, 0.4))
    patches = _patches(replace(observations, corrected=data))
    lines, findings = choose_lines(patches, cell, options.line_spacing, options.line_heading)
    findings.include(remove_blemishes(data, observations.samples, cell, lines, span(progress, 0.4, 1)))
    return Mesh(data, height, cell), lines, findings


def _on_readings(observations: Observations, profiles: Profiles) -> tuple[Mesh, FlightLines | None, Findings]:
    data = np.where(profiles.surveyed, observations.data[EVERYTHING], np.float32(np.nan))
    height = None if observations.height is None else observations.height[EVERYTHING]
    readings, checks = (
        replace(one, values=one.values - observations.base_level, height=one.height - observations.height_range[0])
        for one in (profiles.readings, profiles.checks)
    )
    variance = gridding.reading_variance(observations.data[EVERYTHING], observations.cell, profiles.spacing)
    readings = replace(readings, variance=readings.variance + readings.nearest(variance))
    return Mesh(data, height, observations.cell, readings=readings, checks=checks), profiles.lines, Findings()


def assess_without(
    anomaly: Field,
    anomaly_at: Callable[[Readings], np.ndarray],
    error: Field,
    assessed: Assessment,
    options: Options,
    workspace: Workspace,
    progress: Progress,
) -> tuple[Assessment, Findings]:
    """Take a known `anomaly` off the cells, in place, and off any readings, and measure the rest.

    The errors of gridding it stay in each cell's variance, and its own `error` variance joins them.
    """
    finest = assessed.meshes[0]
    data, variance = cast(Store, finest.data), cast(Store, finest.variance)
    if finest.variance is None:
        variance = workspace.zeros(data.shape)
    total, count = 0.0, 0
    for box in each_block(data.shape, span(progress, 0, 0.3)):
        data[box] = rest = data[box] - anomaly(box)
        variance[box] = block = np.where(np.isnan(rest), 0, variance[box] + error(box))
        total, count = total + float(block.sum()), count + int(np.count_nonzero(np.isfinite(rest)))
    finest, progress = replace(finest, variance=variance, aliasing=None), span(progress, 0.3, 1)
    if finest.readings and finest.checks:
        readings, checks = (
            replace(one, values=one.values - anomaly_at(one)) for one in (finest.readings, finest.checks)
        )
        readings = replace(readings, variance=readings.variance + readings.nearest(variance[EVERYTHING]))
        finest = replace(finest, variance=None, readings=readings, checks=checks)
    measured, findings = _measure(assessed.observations, finest, assessed.spectrum.lines, options, workspace, progress)
    return replace(measured, uneven_variance=measured.uneven_variance + total / count), findings


def _measure(
    observations: Observations,
    finest: Mesh,
    lines: FlightLines | None,
    options: Options,
    workspace: Workspace,
    progress: Progress,
) -> tuple[Assessment, Findings]:
    findings, data, cell = Findings(), finest.data, finest.cell
    if lines and finest.readings and lines.levelling:
        findings.record("levelling_error", lines.levelling, "", "from the misties where the lines cross")
    elif lines:
        lines = with_levelling(lines, _patches(observations), cell)
        findings.record("levelling_error", lines.levelling, "", "from the stripes that persist along the lines")

    observations = with_roughest_sample(observations, span(progress, 0, 0.1))
    coarser = build_pyramid(finest, workspace, span(progress, 0.1, 0.2))[1:]
    spectrum = fit_sampled_spectrum(observations, [(mesh.data, mesh.cell) for mesh in coarser], lines)
    sensitivity, beads, mean = Sensitivity(observations), None, 0.0
    progress = span(progress, 0.35, 1)
    if finest.readings:
        mean = float(finest.readings.variance.mean())
    elif lines and lines.interpolated:
        if finest.variance is None:
            flown, variance = lines, workspace.zeros(data.shape)
            reach = gridding.reach(flown, cell)
            mean = _fill(variance, data, lambda block: gridding.gridding_variance(block, cell, flown), reach, progress)
            finest = replace(finest, variance=variance)
    elif options.line_spacing != 0 and (beads := aliasing.find_aliasing(_patches(observations), spectrum, sensitivity)):
        strength = workspace.zeros(data.shape)
        mean = _fill(strength, data, beads.variance, aliasing.REACH_CELLS, progress)
        mean *= float(beads.density(Waves.of((64, 64), cell)).mean())
        finest = replace(finest, aliasing=strength)
        findings.notes.append(
            "Short waves across the meridian are stronger than the ground can give, as where lines were gridded and "
            "then resampled. Where they occur, they are taken for aliasing. LINE_SPACING=0 keeps them."
        )
    return Assessment(observations, [finest, *coarser], spectrum, sensitivity, beads, mean), findings


def _copied(values: Readable, workspace: Workspace, progress: Progress) -> Store:
    copy = workspace.zeros(values.shape)
    for box in each_block(values.shape, progress):
        copy[box] = values[box]
    return copy


def _patches(observations: Observations) -> list[np.ndarray]:
    """The fullest of the samples, spread over the grid where they are equally full."""
    patches = [observations.data[box] for box in observations.samples[::2] + observations.samples[1::2]]
    return sorted(patches, key=lambda patch: np.count_nonzero(np.isnan(patch)) // 4096)[:MAX_PATCHES]


def _fill(
    result: Store, data: Readable, measure: Callable[[np.ndarray], np.ndarray], reach: int, progress: Progress
) -> float:
    """With a local `measure` of the data, block by block. Returns its mean."""

    def fill(box: Box, _: Progress) -> tuple[float, int]:
        wider, inner = with_halo(box, reach, data.shape)
        block = data[wider]
        valid = np.isfinite(block[inner])
        if not valid.any():
            return 0.0, 0
        result[box] = values = np.where(valid, measure(block)[inner], 0)
        return float(values.sum(dtype=float)), int(np.count_nonzero(valid))

    total, count = np.sum(in_threads(fill, blocks(data.shape, BLOCK_SHAPE), progress), axis=0)
    return float(total / count)
