"""Look a grid over before it is fitted: its lines, its blemishes, its spectrum, and the variance of each cell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, cast

import numpy as np

from ...findings import Findings
from ...geometry import Waves
from ...runtime.progress import Progress, in_threads, span
from ...runtime.storage import Box, Field, Readable, Store, Workspace, blocks, each_block, with_halo
from ...spectral.sensitivity import Sensitivity
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import fit_sampled_spectrum, with_roughest_sample
from ...survey.lines import FlightLines
from ...survey.observations import Observations
from ...survey_errors import aliasing, gridding
from ...survey_errors.blemishes import remove_blemishes
from ...survey_errors.flight_lines import check_spacing, choose_lines, with_levelling
from ..job import Options
from .pyramid import Mesh, build_pyramid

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


def assess(
    observations: Observations, options: Options, workspace: Workspace, progress: Progress
) -> tuple[Assessment, Findings]:
    cell = observations.cell
    check_spacing(options.line_spacing, observations.shape, cell)
    # Tiles read out of order, which compressed and text files do slowly.
    data = _copied(observations.data, workspace, span(progress, 0, 0.1))
    height = None if observations.height is None else _copied(observations.height, workspace, span(progress, 0.1, 0.15))
    observations = replace(observations, corrected=data)

    lines, findings = choose_lines(_patches(observations), cell, options.line_spacing, options.line_heading)
    findings.include(remove_blemishes(data, observations.samples, cell, lines, span(progress, 0.15, 0.4)))
    assessed, found = _measure(
        observations, Mesh(data, height, cell), lines, options, workspace, span(progress, 0.4, 1)
    )
    findings.include(found)
    return assessed, findings


def assess_without(
    anomaly: Field, error: Field, assessed: Assessment, options: Options, workspace: Workspace, progress: Progress
) -> tuple[Assessment, Findings]:
    """Take a known `anomaly` off the data, in place, and measure the rest.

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
    if lines:
        lines = with_levelling(lines, _patches(observations), cell)
        findings.record("levelling_error", lines.levelling, "", "from the stripes that persist along the lines")

    observations = with_roughest_sample(observations, span(progress, 0, 0.1))
    coarser = build_pyramid(finest, workspace, span(progress, 0.1, 0.2))[1:]
    spectrum = fit_sampled_spectrum(observations, [(mesh.data, mesh.cell) for mesh in coarser], lines)
    sensitivity, beads, mean = Sensitivity(observations), None, 0.0
    progress = span(progress, 0.35, 1)
    if lines and lines.interpolated:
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
