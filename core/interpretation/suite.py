"""The standard maps of a magnetic survey, from one fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..findings import Findings
from ..geometry import DOWN
from ..job import Options, Target
from ..maps import KEPT_SHARE
from ..rocks.maps import RockTarget
from ..run import transform_into
from ..runtime.progress import Progress, span, streamed, takes_progress
from ..runtime.storage import MEGABYTE, Box, Workspace, Writable, blocks
from ..survey.grid import Survey
from ..transformations.base import Transformation
from ..transformations.derivative import AXES
from .edges import EdgeMap


def _of_the_pole_map(direction: str) -> Transformation:
    return Transformation(
        f"derivative {direction} at the pole",
        "nT/m",
        lambda layer: replace(layer.source, axes=(AXES[direction], DOWN, DOWN)),
        level_gain=0.0,
    )


POLE_GRADIENT = tuple(map(_of_the_pole_map, ("east", "north", "down")))
VERTICAL_DERIVATIVE = EdgeMap("vertical derivative", lambda east, north, down: down)


@takes_progress
def map_suite_into(
    survey: Survey,
    targets: Sequence[Target],
    edge_maps: Mapping[EdgeMap, Writable],
    *,
    options: Options | None = None,
    rocks: RockTarget | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Compute magnetic maps, and edge maps of the field at the pole, from one whole-grid layer.

    Args:
        survey, options, progress: As in `transform`.
        targets: Maps that need the directions, such as `reduction_to_pole()`.
        edge_maps: A sink for `VERTICAL_DERIVATIVE`, or for any of the first three `EDGE_MAPS`.
        rocks: As in `transform_into`.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> survey, (pole, tilt) = core.Survey(scene.fields(field)[0], core.Site(scene.cell, field)), np.empty((2, 41, 41))
    >>> findings = core.map_suite_into(survey, [core.Target(core.reduction_to_pole(), pole)], {core.EDGE_MAPS[0]: tilt})
    >>> bool(tilt[20, 20] > 85)  # over the middle of the body
    True
    """
    options, findings = options or Options(), findings or Findings()
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        parts = [workspace.zeros(survey.shape) for _ in POLE_GRADIENT if edge_maps]
        wanted = [*targets, *map(Target, POLE_GRADIENT, parts)]
        with span(0, 0.95):
            transform_into(survey, wanted, options=options, rocks=rocks, findings=findings)

        def write(box: Box) -> None:
            gradient = [part[box] for part in parts]
            for kind, sink in edge_maps.items():
                sink[box] = kind.combine(*gradient)

        list(streamed(write, blocks(survey.shape), 0.95, 1))
    return findings
