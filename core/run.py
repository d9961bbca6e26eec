"""Run a method on a transformation: the bookkeeping that all methods share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .errors import InputError
from .findings import DampingCurve, Findings
from .fitting import KEPT_SHARE, check_supported, make_maps
from .job import Options, Outcome, Target
from .methods import DEFAULT_METHOD
from .progress import Progress, span, takes_progress
from .rocks.maps import RockMapping, RockTarget
from .storage import MEGABYTE, Preview, Workspace, Writable, each_block
from .survey.grid import Survey
from .survey.observations import observe_grid
from .transformations import CLEANED, ON_A_LEVEL, Transformation, reduction_to_pole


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


@takes_progress
def transform(
    survey: Survey,
    transformation: Transformation,
    *,
    method: int = DEFAULT_METHOD,
    options: Options | None = None,
    residual: bool = False,
    uncertainty: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Fit a layer to a survey, and compute one map from it: B A⁺ data.

    Args:
        survey: The grid, its cells and its directions.
        transformation: The map, such as `reduction_to_pole()`.
        method: 0 whole-grid layer, 1 window operator, 2 dense layer, 3 iterative layer, 4 Fourier filter,
            5 linear layer. Method 0 is the learned prior for maps that need a direction, and else the linear layer.
        options: Settings that are not to be chosen from the data.
        residual: Also give observed minus predicted, in the data's unit.
        uncertainty: Also give one standard deviation, in the map's unit. Methods 0 and 5 only.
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
    )
    return Result(values, findings, misfit, spread)


@takes_progress
def transform_into(
    survey: Survey,
    targets: Sequence[Target],
    *,
    method: int = DEFAULT_METHOD,
    options: Options | None = None,
    residual: Writable | None = None,
    uncertainty: Writable | None = None,
    share_damping: bool = False,
    rocks: RockTarget | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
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
        rocks: Maps of the rocks themselves, from the same fit. The residual is then that of their magnetization, and
            there may be no targets. Methods 0 and 5 only.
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
    findings = findings or Findings()
    more = {"residual": residual, "uncertainty": uncertainty, "share_damping": share_damping}
    if rocks is None:
        _grid_maps(survey, targets, options or Options(), findings, method, **more)
    else:
        check_supported(method, ["rocks", "remanence"] if options and options.known_bodies else ["rocks"])
        if uncertainty is not None:
            raise InputError(
                "There is no UNCERTAINTY with SOURCES=1, because it would leave out the errors of the top and the "
                "thickness. Leave it unset, and see that of 'Depth to basement'; or set SOURCES=0."
            )
        _rock_maps(survey, targets, rocks, residual, options or Options(), findings, method)
    return findings


def _grid_maps(
    survey: Survey,
    targets: Sequence[Target],
    options: Options,
    findings: Findings,
    method: int = DEFAULT_METHOD,
    **more: Any,
) -> Outcome:
    """Return `make_maps` of a grid. What the method cannot do is refused before the grid is read."""
    given = {"height": survey.height, **more}
    features = [feature for feature in ("height", "residual", "uncertainty") if given.get(feature) is not None]
    check_supported(method, [*features, "remanence"] if options.known_bodies else features)
    observations = observe_grid(survey, any(target.transformation.magnetic for target in targets))
    return make_maps(observations, targets, options, findings, method, **more)


def _rock_maps(
    survey: Survey,
    targets: Sequence[Target],
    rocks: RockTarget,
    residual: Writable | None,
    options: Options,
    findings: Findings,
    method: int,
) -> None:
    """Fit the layer to a grid for the targets and for a pole map, and then the rocks to that."""
    observations = observe_grid(survey, True)
    values, sensor = observations.survey.known_values, observations.survey.height
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        mapping = RockMapping(rocks, survey, values, sensor, options, workspace, findings)
        if sensor is None and mapping.sensor is not None:
            observations = observe_grid(replace(survey, height=mapping.sensor), True)
        left = None if residual is None else workspace.zeros(survey.shape)
        targets, options = [*targets, mapping.pole], replace(options, depth=None)  # DEPTH is the top of the rocks.
        with span(0, rocks.layer_share):
            outcome = make_maps(observations, targets, options, findings, method, left, wants_spectrum=True)
        with span(rocks.layer_share, 1):
            mapping.finish(outcome, left)
        if residual is not None and left is not None:
            for box in each_block(survey.shape):
                residual[box] = left[box]


def map_into(
    survey: Survey,
    wanted: Transformation,
    sink: Writable,
    *,
    options: Options,
    findings: Findings,
    **more: Any,
) -> None:
    """Make one map for a user of the toolbox or a notebook, and warn where it does less than its name says.

    The other arguments are those of `transform_into`.
    """
    if wanted is ON_A_LEVEL and survey.height is None:
        findings.warn("The distance is 0, so the result is the input, less any noise that the method removes.")
    outcome = _grid_maps(survey, [Target(wanted, sink)], options, findings, **more)
    if wanted is CLEANED and outcome.lacks_lines and options.line_spacing is None:
        findings.warn(
            "The grid shows no flight lines, so any stripes remain. Give LINE_SPACING and LINE_HEADING, "
            "or the grid as it was before any resampling."
        )


@takes_progress
def search_damping(
    survey: Survey,
    *,
    method: int = 1,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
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
    found = transform_into(survey, targets, method=method, options=options, findings=findings)
    if found.damping_curve is None:
        raise InputError("The grid is constant, so every damping gives the same map. Choose a grid with anomalies.")
    return found.damping_curve
