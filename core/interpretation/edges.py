"""Edge maps, from the three derivatives of one fit.

horizontal gradient H = √(Tₓ² + T_y²)        total gradient = √(H² + T_z²)        tilt = atan(T_z / H)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np

from ..errors import InputError
from ..filters.gain import gain_control_into
from ..findings import Findings
from ..job import Options, Target
from ..maps import KEPT_SHARE
from ..run import transform_into
from ..runtime.progress import Progress, reporting, span, takes_progress
from ..runtime.storage import MEGABYTE, Workspace, Writable, blocks
from ..survey.grid import Survey
from ..survey.provenance import Need
from ..transformations.base import Transformation
from ..transformations.derivative import derivative

GRADIENT = tuple(derivative(direction) for direction in ("east", "north", "down"))
GAIN_WINDOW_CELLS = 25
MIN_GAIN_WINDOW_CELLS = 3


@dataclass(frozen=True)
class EdgeMap:
    """`combine` takes the derivatives east, north and down."""

    name: str
    combine: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    is_angle: bool = False
    has_gain_control: bool = False

    @property
    def need(self) -> Need:
        """What it wants of its input. The total gradient hardly depends on the field's direction."""
        return Need.FIELD if self.name == "total gradient" else Need.CENTRED

    def unit_for(self, data_unit: str) -> str:
        """Return the map's unit, for data in this one."""
        return "°" if self.is_angle else "" if self.has_gain_control else GRADIENT[0].unit_for(data_unit)


# Saved models hold positions in this table, so only append.
EDGE_MAPS = (
    EdgeMap("tilt angle", lambda east, north, down: np.degrees(np.arctan2(down, np.hypot(east, north))), True),
    EdgeMap("total gradient", lambda east, north, down: np.hypot(np.hypot(east, north), down)),
    EdgeMap("horizontal gradient", lambda east, north, down: np.hypot(east, north)),
    EdgeMap("automatic gain control", lambda east, north, down: down, has_gain_control=True),
)


@takes_progress
def edge_map_into(
    survey: Survey,
    kind: EdgeMap,
    sink: Writable,
    *,
    gain_window: float | None = None,
    method: int = 0,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Compute an edge map from the three derivatives of one fit.

    Args:
        survey, method, options, progress: As in `transform`.
        kind: One of `EDGE_MAPS`: the tilt angle in degrees, the total or horizontal gradient per metre, or the vertical
            derivative over its own local RMS.
        gain_window: For that last, the width in metres over which the RMS is taken. Unset: 25 cells.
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
    if gain_window is not None and not kind.has_gain_control:
        findings.warn("GAIN_WINDOW is ignored, because only automatic gain control has one.")
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        fit = partial(fields_in, workspace, survey, method=method, options=options, findings=findings)
        if kind.has_gain_control:
            window = _gain_window(survey, gain_window, findings)
            with span(0, 0.9):
                (down,) = fit(GRADIENT[2:])
            with span(0.9, 1):
                gain_control_into(down, window, sink)
            return findings
        with span(0, 0.95):
            parts = fit(GRADIENT)
        with span(0.95, 1):
            for box in reporting(blocks(survey.shape)):
                sink[box] = kind.combine(*(part[box] for part in parts))
    return findings


def _gain_window(survey: Survey, given: float | None, findings: Findings) -> tuple[float, float]:
    """Return the window's width in rows and in columns, from the metres `given` or else the usual number of cells."""
    cell = survey.site.cell
    metres = findings.choose("gain_window", given, GAIN_WINDOW_CELLS * cell.size, "m", f"{GAIN_WINDOW_CELLS} cells")
    least = MIN_GAIN_WINDOW_CELLS * max(cell.spacing)
    if given is not None and not metres >= least:
        raise InputError(f"The gain window is under {MIN_GAIN_WINDOW_CELLS} cells. Give at least {least:.4g} m.")
    rows, columns = (min(metres / step, size) for step, size in zip(cell.spacing, survey.shape))
    return rows, columns


def fields_in(workspace: Workspace, survey: Survey, maps: Sequence[Transformation], **more: Any) -> list[np.ndarray]:
    """Return several maps from one fit, as grids of the workspace in the survey's shape. `more` goes to the fit."""
    stores = [workspace.zeros(survey.shape) for _ in maps]
    transform_into(survey, list(map(Target, maps, stores)), share_damping=True, **more)
    return stores
