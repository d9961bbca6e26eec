"""Run a method on a transformation: the bookkeeping that all methods share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .checks import check_supported, height_range, require_values, warn_of_ignored
from .errors import InputError
from .findings import Findings
from .methods import DEFAULT_METHOD
from .methods.damping_search import DampingCurve
from .methods.job import Job, Method, Options, Target
from .runtime.progress import Progress, silent, span
from .runtime.storage import (
    MEGABYTE,
    Box,
    Readable,
    Workspace,
    Writable,
    each_block,
    value_range,
)
from .runtime.summaries import Preview, thinned
from .survey.grid import Survey
from .transformations.base import PREDICTED, Transformation
from .transformations.pole import reduction_to_pole

MAIN_FIELD_NT = 15_000
# The rest of the budget is for the blocks in hand.
SCRATCH_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Result:
    """Float32 maps with the survey's no-data, and what the run found."""

    values: np.ndarray
    findings: Findings
    residual: np.ndarray | None = None
    uncertainty: np.ndarray | None = None


def transform(
    survey: Survey,
    transformation: Transformation,
    *,
    method: int = DEFAULT_METHOD,
    options: Options | None = None,
    residual: bool = False,
    uncertainty: bool = False,
    progress: Progress = silent,
) -> Result:
    """Return B A⁺ data as arrays. `residual` is observed minus predicted; `uncertainty` is one standard deviation.

    >>> from eqlayer.core import Cell, Direction, Site, Survey, reduction_to_pole
    >>> survey = Survey(np.full((8, 8), 25.0), Site(Cell.north_up(100), Direction(5, -20)))
    >>> float(np.ptp(transform(survey, reduction_to_pole()).values))
    0.0
    """
    values = np.empty(survey.shape, np.float32)
    misfit, spread = (np.empty_like(values) if wanted else None for wanted in (residual, uncertainty))
    findings = transform_into(
        survey,
        [Target(transformation, values)],
        method=method,
        options=options,
        residual=misfit,
        uncertainty=spread,
        progress=progress,
    )
    return Result(values, findings, misfit, spread)


def transform_into(
    survey: Survey,
    targets: Sequence[Target],
    *,
    method: int = DEFAULT_METHOD,
    options: Options | None = None,
    residual: Writable | None = None,
    uncertainty: Writable | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> Findings:
    """Like `transform`, for several maps from one fit, written block by block to arrays or files."""
    wanted = {"height": survey.height, "residual": residual, "uncertainty": uncertainty}
    chosen = check_supported(method, [feature for feature, given in wanted.items() if given is not None])
    options, findings = options or Options(), findings or Findings()
    warn_of_ignored(chosen, survey, options, findings)
    with Workspace(SCRATCH_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        contrasts = [(target, workspace.zeros(survey.shape)) for target in targets if target.transformation.as_contrast]
        direct = [target for target in targets if not target.transformation.as_contrast]
        direct = [Target(target.transformation, store) for target, store in contrasts] + direct
        if residual is not None:
            direct.append(Target(PREDICTED, _Misfit(survey.values, residual)))
        fitting = span(progress, 0, 0.95 if contrasts else 1)
        job = prepare_job(survey, direct, options, findings, fitting, workspace)
        job.uncertainty = uncertainty
        if _is_constant(job):
            _write_constant(job)
        else:
            _apply_in_stages(chosen, job)
        for target, store in contrasts:
            background = _background(store, span(progress, 0.95, 0.97))
            for box in each_block(survey.shape, span(progress, 0.97, 1)):
                target.sink[box] = store[box] - background
    progress(1.0)
    return findings


def search_damping(
    survey: Survey,
    *,
    method: int = 1,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> DampingCurve:
    """Lawal and Osazuwa's curve for reducing this survey to the pole."""
    check_supported(method, ["search"])
    targets = [Target(reduction_to_pole(), Preview(survey.shape))]
    options = replace(options or Options(), damping=None)
    found = transform_into(survey, targets, method=method, options=options, findings=findings, progress=progress)
    if found.damping_curve is None:
        raise InputError("The grid is constant, so every damping gives the same map. Choose a grid with anomalies.")
    return found.damping_curve


def prepare_job(
    survey: Survey,
    targets: list[Target],
    options: Options,
    findings: Findings,
    progress: Progress,
    workspace: Workspace,
) -> Job:
    """Sample the data, and settle the base level and the heights."""
    samples, sampled = require_values(survey.values)
    job = Job(survey, targets, options, findings, progress, workspace, samples, float(np.median(sampled)))
    if job.magnetic:
        job.source()  # Fails now if the direction is missing.
        if job.base_level > MAIN_FIELD_NT:
            findings.warn(
                f"The values are near {job.base_level:,.0f} nT, so they seem to hold the main field. Its level is "
                "removed, but its slope is treated as an anomaly: on a wide survey, subtract the IGRF first."
            )
    if survey.height is not None:
        job.height_range = height_range(survey.values, survey.height, span(progress, 0, 0))
    if survey.height is not None and any(target.transformation.on_output_level for target in targets):
        level = findings.choose("output_height", options.output_height, job.height_range[1], "m", "the highest sensor")
        job.output_lift = level - job.height_range[0]
    return job


def _apply_in_stages(method: Method, job: Job) -> None:
    """Each stage's map is the next one's data."""
    last, others = job.targets[0], job.targets[1:]
    if not (method.in_space and last.transformation.stages):
        method.apply(job)
        return
    stages, whole, findings = last.transformation.stages(job.survey.site), job.progress, job.findings
    for index, stage in enumerate(stages):
        store = job.workspace.zeros(job.shape) if stage is not stages[-1] else None
        job.targets = [Target(stage, last.sink if store is None else store), *(others if index == 0 else [])]
        job.progress = span(whole, index / len(stages), (index + 1) / len(stages))
        job.output_lift = 0.0
        method.apply(job)
        if index:
            findings.chosen["monopole_damping"] = job.findings.chosen["damping"]
        if store is not None:
            options = replace(job.options, depth=findings.chosen["depth"].value, trim_edges=False)
            job = prepare_job(Survey(store, job.survey.site), job.targets, options, Findings(), whole, job.workspace)


def _is_constant(job: Job) -> bool:
    if any(np.fmax.reduce(np.abs(job.data[box]), None) > 0 for box in job.samples):
        return False
    low, high = value_range(job.survey.values, span(job.progress, 0, 0))
    return low == high


def _write_constant(job: Job) -> None:
    job.findings.warn("Every cell holds the same value, so there is no anomaly and the result is constant.")
    for box in each_block(job.shape, job.progress):
        blank = job.data[box]
        for target in job.targets:
            job.write(target, box, blank)
        if job.uncertainty is not None:
            job.uncertainty[box] = blank


def _background(values: Readable, progress: Progress) -> float:
    """The median of the map's outer frame: a body that fills the middle does not shift it."""
    sample, _ = thinned(values, progress)
    frame = sample.copy()
    rows, columns = (max(1, size // 8) for size in sample.shape)
    frame[rows:-rows, columns:-columns] = np.nan
    outer, every = frame[np.isfinite(frame)], sample[np.isfinite(sample)]
    return float(np.median(outer if outer.size > every.size / 10 else every)) if every.size else 0.0


class _Misfit:
    """Takes predicted data, and stores observed minus predicted."""

    def __init__(self, observed: Readable, sink: Writable) -> None:
        self._observed, self._sink = observed, sink

    def __setitem__(self, box: Box, predicted: np.ndarray) -> None:
        self._sink[box] = self._observed[box] - predicted
