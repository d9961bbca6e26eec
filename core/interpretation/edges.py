"""Edge maps, from the three derivatives of one fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..findings import Findings
from ..methods.job import Options, Target
from ..run import transform_into
from ..runtime.progress import Progress, silent, span
from ..runtime.storage import MEGABYTE, Store, Workspace, Writable, each_block
from ..survey.grid import Survey
from ..transformations.base import Transformation
from ..transformations.derivative import derivative

GRADIENT = tuple(derivative(direction) for direction in ("east", "north", "down"))
# The rest of the budget is the fit's.
KEPT_SHARE = 0.25


@dataclass(frozen=True)
class EdgeMap:
    """`combine` takes the derivatives east, north and down."""

    name: str
    combine: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    is_angle: bool = False

    def unit_for(self, data_unit: str) -> str:
        return "°" if self.is_angle else GRADIENT[0].unit_for(data_unit)


# Saved models hold positions in this table, so only append.
EDGE_MAPS = (
    EdgeMap("tilt angle", lambda east, north, down: np.degrees(np.arctan2(down, np.hypot(east, north))), True),
    EdgeMap("total gradient", lambda east, north, down: np.hypot(np.hypot(east, north), down)),
    EdgeMap("horizontal gradient", lambda east, north, down: np.hypot(east, north)),
)


def edge_map_into(
    survey: Survey,
    kind: EdgeMap,
    sink: Writable,
    *,
    method: int = 0,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> Findings:
    """Compute an edge map from the three derivatives of one fit.

    Args:
        survey, method, options, progress: As in `transform`.
        kind: One of `EDGE_MAPS`: the tilt angle in degrees, or the total or horizontal gradient per metre.
        sink: Takes the map, as a `Target`'s does.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, tilt = core.single_prism(), np.empty((41, 41))
    >>> survey = core.Survey(scene.fields(core.Direction(90))[1], core.Site(scene.cell))
    >>> findings = core.edge_map_into(survey, core.EDGE_MAPS[0], tilt)
    >>> round(float(tilt[20, 20]))
    90
    """
    options, findings = options or Options(), findings or Findings()
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        parts = fields_in(workspace, survey, GRADIENT, method, options, findings, span(progress, 0, 0.95))
        for box in each_block(survey.shape, span(progress, 0.95, 1)):
            sink[box] = kind.combine(*(part[box] for part in parts))
    return findings


def fields_in(
    workspace: Workspace,
    survey: Survey,
    transformations: Sequence[Transformation],
    method: int,
    options: Options,
    findings: Findings,
    progress: Progress,
) -> list[Store]:
    """Several maps from one fit, as scratch grids."""
    stores = [workspace.zeros(survey.shape) for _ in transformations]
    targets = list(map(Target, transformations, stores))
    transform_into(
        survey, targets, method=method, options=options, share_damping=True, findings=findings, progress=progress
    )
    return stores
