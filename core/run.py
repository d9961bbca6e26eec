"""Run a method on a transformation: the bookkeeping that all methods share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .checks import check_supported, input_warnings
from .errors import InputError
from .findings import DampingCurve, Findings
from .job import Job, Options, Output, Target
from .methods import DEFAULT_METHOD
from .methods.fits import apply_method
from .runtime.progress import Progress, cancel_check, silent, span
from .runtime.storage import MEGABYTE, Box, Readable, Workspace, Writable, each_block, value_range
from .runtime.summaries import Preview
from .survey.fill import without_fill
from .survey.grid import Survey
from .survey.heights import CredibleHeights
from .survey.observations import Observations, observe
from .survey.readings import profiles_of
from .transformations.base import PREDICTED, Transformation
from .transformations.contrast import write_contrast
from .transformations.pole import reduction_to_pole

# The rest of the budget is for the blocks in hand.
SCRATCH_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Result:
    """Float32 maps with the survey's no-data, and what the run found.

    Args:
        values: The map, in the transformation's unit.
        findings: What was chosen, and any warnings.
        residual, uncertainty: None unless they were asked for.
    """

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
    """Fit a layer to a survey, and compute one map from it: B A⁺ data.

    Args:
        survey: The grid, its cells and its directions.
        transformation: The map, such as `reduction_to_pole()`.
        method: 0 whole-grid layer, 1 window operator, 2 dense layer, 3 iterative layer, 4 Fourier filter.
        options: Settings that are not to be chosen from the data.
        residual: Also give observed minus predicted, in the data's unit.
        uncertainty: Also give one standard deviation, in the map's unit. Method 0 only.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The maps and the findings. Warnings are in the findings, and are not issued.

    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> anomaly, truth = scene.fields(field, noise=0.1)
    >>> survey = core.Survey(anomaly, core.Site(scene.cell, field))
    >>> result = core.transform(survey, core.reduction_to_pole())
    >>> bool((result.values - truth).std() < 0.05 * truth.std())
    True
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
    share_damping: bool = False,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> Findings:
    """Compute several maps, and write them block by block to arrays or files.

    Maps share a fit where they can. Those that need a direction and those that need none have a fit each, and so has
    every map whose λ is searched. Where a later fit chose another value than the first, the value's name begins with
    `fit_2_`, and so on.

    Args:
        survey, method, options, progress: As in `transform`.
        targets: Each map, and where it goes.
        residual: Takes observed minus predicted, by the first fit.
        uncertainty: Takes the standard deviation of the first target.
        share_damping: With methods 1 and 2, search λ on the first target alone, as suits maps that will be combined.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> anomaly, truth = scene.fields(field, noise=0.1)
    >>> survey = core.Survey(anomaly, core.Site(scene.cell, field))
    >>> higher, pole = np.empty((2, *survey.shape))
    >>> targets = [core.Target(core.continuation(100), higher), core.Target(core.reduction_to_pole(), pole)]
    >>> findings = core.transform_into(survey, targets)
    >>> bool((pole - truth).std() < 0.05 * truth.std())
    True
    """
    if not targets:
        raise InputError("There is no map to make. Give at least one target.")
    wanted = {"height": survey.height, "residual": residual, "uncertainty": uncertainty}
    options, findings = options or Options(), findings or Findings()
    features = [feature for feature, given in wanted.items() if given is not None]
    chosen = check_supported(method, features + ["remanence"] * bool(options.remanence))
    readings = None if profiles_of(survey) else without_fill(survey.values, cancel_check(progress))
    heights = None if survey.height is None else CredibleHeights(survey.height)
    survey = replace(survey, values=readings or survey.values, height=heights)
    observations = observe(survey, any(target.transformation.magnetic for target in targets), cancel_check(progress))
    findings.warn_all(input_warnings(chosen, observations, options))
    upward, draped = 0.0, options.on_flight_surface and options.output_height is None and method == DEFAULT_METHOD
    if survey.height is not None and not draped and any(target.transformation.on_output_level for target in targets):
        lowest, highest = observations.height_range
        upward = (
            findings.choose("output_height", options.output_height, highest, "m", "the highest credible sensor")
            - lowest
        )
    elif survey.height is not None and options.output_height is not None:
        findings.warn("OUTPUT_HEIGHT is ignored, because this map lies on the sources. Leave it unset.")
    with Workspace(SCRATCH_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        contrasts = {target: workspace.zeros(survey.shape) for target in targets if target.transformation.as_contrast}
        outputs = [
            Output(
                target.transformation,
                contrasts.get(target, target.sink),
                upward if target.transformation.on_output_level else 0.0,
                uncertainty if target is targets[0] else None,
                draped and target.transformation.on_output_level,
            )
            for target in targets
        ]
        if residual is not None:
            outputs.append(Output(PREDICTED, _Misfit(survey.readings, residual)))
        job = Job(observations, tuple(outputs), options, workspace)
        fitting = span(progress, 0, 0.95 if contrasts else 1)
        if _is_constant(observations, cancel_check(progress)):
            findings.include(_write_constant(job, fitting))
        else:
            findings.include(apply_method(chosen, job, share_damping, fitting))
        for target, store in contrasts.items():
            write_contrast(store, target.sink, span(progress, 0.95, 1))
    findings.warn_all(warning for screened in (readings, heights) if screened for warning in screened.warnings)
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
    """Search for the λ that reduces this survey to the pole, after Lawal and Osazuwa.

    Args:
        survey, options, progress: As in `transform`.
        method: 1 or 2.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The `dampings` tried, the `correlations` of each one's map with the one before, and the `best`.

    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> anomaly, truth = scene.fields(field, noise=0.1)
    >>> survey = core.Survey(anomaly, core.Site(scene.cell, field))
    >>> curve = core.search_damping(survey)
    >>> curve.dampings[0], curve.dampings[-1], curve.best in curve.dampings
    (1e-05, 0.78125, True)
    """
    check_supported(method, ["search"])
    targets = [Target(reduction_to_pole(), Preview(survey.shape))]
    options = replace(options or Options(), damping=None)
    found = transform_into(survey, targets, method=method, options=options, findings=findings, progress=progress)
    if found.damping_curve is None:
        raise InputError("The grid is constant, so every damping gives the same map. Choose a grid with anomalies.")
    return found.damping_curve


def _is_constant(observations: Observations, progress: Progress) -> bool:
    if any(np.fmax.reduce(np.abs(observations.data[box]), None) > 0 for box in observations.samples):
        return False
    low, high = value_range(observations.survey.readings, progress)
    return low == high


def _write_constant(job: Job, progress: Progress) -> Findings:
    for box in each_block(job.observations.shape, progress):
        zeros = job.observations.data[box]
        for output in job.outputs:
            output.write(box, zeros, job.observations.base_level)
            if output.uncertainty is not None:
                output.uncertainty[box] = zeros
    return Findings(warnings=["Every cell holds the same value, so there is no anomaly and the result is constant."])


class _Misfit:
    """Takes predicted data, and stores observed minus predicted."""

    def __init__(self, observed: Readable, sink: Writable) -> None:
        self._observed, self._sink = observed, sink

    def __setitem__(self, box: Box, predicted: np.ndarray) -> None:
        self._sink[box] = self._observed[box] - predicted
