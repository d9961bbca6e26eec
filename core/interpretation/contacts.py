"""Contacts of a pole map or a gravity map: where they run at several heights, and how deep their tops are.

a contact is a ridge of √(Tₓ² + T_y²), across which tan(tilt) = x / depth        (Salem and others 2007)
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..job import Options
from ..maps import KEPT_SHARE
from ..runtime.progress import Progress, nth_span, span, takes_progress
from ..runtime.storage import MEGABYTE, Readable, Workspace
from ..runtime.summaries import thinned
from ..survey.grid import Survey
from ..transformations.base import Transformation
from .edges import GRADIENT, fields_in
from .ridges import ridges

USUAL_HEIGHTS_CELLS = (0, 2, 5, 10)
MAX_HEIGHTS = 12
LEAST_SHARE = 0.02  # A share of the strongest ridge. Weaker ones are mostly ripples, even on a map without noise.
STRENGTH_REASON = "the greater of the median gradient and a fiftieth of the strongest"
MAX_DEPTH_ERROR_SHARE = 0.25  # Where the two sides' depths differ by more, the source is no lone contact.


@dataclass(frozen=True, eq=False)
class Contact:
    """A ridge of the horizontal gradient. Each array has one value for about each cell along it.

    Args:
        height: Metres above the survey at which it was traced.
        rows, columns: Its course, in cells. The higher field lies to one side throughout.
        strength: The horizontal gradient, in the data's unit per metre.
        depth, depth_error: Of the top of a vertical contact, in metres below the survey. NaN where none fits.
    """

    height: float
    rows: np.ndarray
    columns: np.ndarray
    strength: np.ndarray
    depth: np.ndarray
    depth_error: np.ndarray


@takes_progress
def find_contacts(
    survey: Survey,
    heights: Sequence[float] | None = None,
    *,
    least_strength: float | None = None,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> list[Contact]:
    """Trace the ridges of the horizontal gradient, and read depths from the tilt angle. One layer gives all heights.

    Args:
        survey, options, progress: As in `transform`. Depths hold for a pole map.
        heights: Metres above the survey. Unset: 0, 2, 5 and 10 cells.
        least_strength: The weakest gradient to follow, per metre. Unset: chosen at each height.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The contacts, from the lowest height up.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> cell, (rows, columns) = core.Cell.north_up(100), np.indices((60, 60))
    >>> values = 200 * np.arctan((columns - 30) * 100 / 400)  # a contact at column 30, 400 m down
    >>> (contact,) = core.find_contacts(core.Survey(values, core.Site(cell)), [0])
    >>> round(float(np.median(contact.columns))), round(float(np.nanmedian(contact.depth)), -2)
    (30, 400.0)
    """
    options, findings = options or Options(), findings or Findings()
    heights = _heights(survey, heights)
    findings.notes.append(f"The gradient is traced at heights of {', '.join(f'{one:g}' for one in heights)} m.")
    maps = [_lifted(derivative, height) for height in heights for derivative in GRADIENT]
    contacts: list[Contact] = []
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        with span(0, 0.8):
            fields = fields_in(workspace, survey, maps, options=options, findings=findings)
        for index, height in enumerate(heights):
            with span(0.8, 1), nth_span(index, len(heights)):
                gradient = fields[3 * index : 3 * index + 3]
                least = _usual_strength(gradient) if least_strength is None else least_strength
                if not index:
                    findings.choose("least_strength", least_strength, least, f"{DATA_UNIT} per m", STRENGTH_REASON)
                contacts += _contacts(ridges(survey, gradient, least), height)
    if not contacts:
        findings.warn("No contact was found. Check that the grid is a pole or gravity map, or lower LEAST_STRENGTH.")
    return contacts


def _heights(survey: Survey, given: Sequence[float] | None) -> list[float]:
    if given is None:
        return [float(f"{cells * survey.site.cell.size:.2g}") for cells in USUAL_HEIGHTS_CELLS]
    if not 0 < len(given) <= MAX_HEIGHTS or not all(0 <= height < math.inf for height in given):
        raise InputError(f"The heights cannot be used. Give 1 to {MAX_HEIGHTS} of 0 m or more, such as 0 200 500.")
    return sorted(set(map(float, given)))


def _lifted(derivative: Transformation, height: float) -> Transformation:
    return replace(derivative, kernel=lambda layer: derivative.kernel(layer).lifted(height))


def _usual_strength(gradient: Sequence[Readable]) -> float:
    strength = np.hypot(*(thinned(part)[0] for part in gradient[:2]))
    median, strongest = np.quantile(np.append(strength[np.isfinite(strength)], 0), (0.5, 0.999))
    return float(max(median, LEAST_SHARE * strongest))


def _contacts(chains: list[np.ndarray], height: float) -> Iterator[Contact]:
    for points in chains:
        depth = points["depth"] - height
        fits = (depth > 0) & (points["error"] <= MAX_DEPTH_ERROR_SHARE * depth)
        depth, error = (np.where(fits, part, np.nan) for part in (depth, points["error"]))
        yield Contact(height, points["place"][:, 0], points["place"][:, 1], points["strength"], depth, error)
