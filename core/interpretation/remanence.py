"""The total magnetization direction of one anomaly, by the layer of vectors that REMANENCE=1 fits.

spread² = the strongest body's error² + the weighted mean square of the other bodies' angles from it
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..errors import InputError
from ..findings import Findings
from ..geometry import Direction
from ..job import Options
from ..known_body import KnownBody
from ..layer.fit.assessment import assess
from ..layer.mesh.tiles import single_tile
from ..layer.remanence.comparison import compare
from ..layer.remanence.search import BORDER_CELLS, Search, choose_mesh, on_stores
from ..layer.remanence.solver import Schedule
from ..numerics.padding import fill_gaps
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span
from ..runtime.storage import EVERYTHING, Box, Workspace, overlap, with_halo
from ..survey.grid import Survey
from ..survey.observations import observe_grid, require_values

MAX_CELLS = 2**22
ANOMALY_GRADIENT_SHARE = 0.15  # A share of the greatest gradient, at which the anomaly ends.
SURROUNDINGS_SHARE = 0.3  # A share of the anomaly's width, by which its bodies may lie beyond it.
SCHEDULE = Schedule(12, 6)  # Longer than a map's, since faint vectors beside the body widen the stated error.
GROUND_CELLS = 48  # The width of the ground around it that is fitted too.
POOR_DEGREES = 15.0  # A greater spread draws a warning.
POOR_MISFIT_SHARE = 0.5  # A greater misfit, over the anomaly's RMS, draws a warning.


@dataclass(frozen=True)
class DirectionEstimate:
    """`spread` is in degrees; `misfit` is the RMS of what other directions explain, over the anomaly's RMS."""

    direction: Direction
    spread: float
    misfit: float


@single_threaded_blas()
def estimate_magnetization_direction(
    survey: Survey, *, options: Options | None = None, findings: Findings | None = None, progress: Progress = silent
) -> DirectionEstimate:
    """Estimate the total magnetization direction of one anomaly.

    Args:
        survey: It should hold the anomaly whole, with some ground around it. Of several, the steepest is taken.
        options: Of these, the flight lines count.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The `direction`, its `spread` in degrees, and the RMS `misfit` over the anomaly's RMS.

    >>> from eqlayer import core
    >>> scene, field, remanent = core.single_prism(), core.Direction(25, -20), core.Direction(-40, 60)
    >>> survey = core.Survey(scene.fields(field, remanent)[0], core.Site(scene.cell, field))
    >>> core.estimate_magnetization_direction(survey).direction.angle_to(remanent) < 5
    True
    """
    findings = findings or Findings()
    if math.prod(survey.shape) > MAX_CELLS:
        raise InputError(f"The area has more than {MAX_CELLS:,} cells. Give an extent around one anomaly.")
    observations = observe_grid(survey, True, progress)
    if not np.ptp(require_values(observations.survey.values)[1]):
        raise InputError("The area is constant, so it shows no direction. Give an extent around an anomaly.")
    with Workspace(math.inf) as workspace:
        assessed, measured = assess(observations, options or Options(), workspace, span(progress, 0, 0.3))
    findings.warn_all(observations.warnings)
    findings.include(measured)

    mesh = choose_mesh(assessed)
    box = _around_anomaly(mesh.data[EVERYTHING])
    part, inner = with_halo(box, GROUND_CELLS, mesh.shape)
    search = Search(assessed, Workspace(math.inf), part, SCHEDULE)
    candidates = search.propose(span(progress, 0.3, 0.9), least_contrast=0)
    if not candidates:
        raise InputError("No body stands out in the area. Give a wider extent, around a whole anomaly.")
    under = [one for one in candidates if overlap(one.region.box, on_stores(inner))] or candidates
    # The strongest is taken as if it were drawn, so that it gets a trial even where it seems induced.
    found = compare(search, [replace(under[0], drawn=KnownBody([])), *under[1:]], span(progress, 0.9, 1))
    best, bodies = found[1], list(found.values())
    turns = [body.direction.angle_to(best.direction) ** 2 for body in bodies]
    spread = math.sqrt(best.error**2 + np.average(turns, weights=[body.power**2 for body in bodies]))
    estimate = DirectionEstimate(best.direction, spread, _misfit(search, best.direction, inner))
    findings.notes.append(f"The body lies at {survey.place(best.row, best.column)}.")
    _report(estimate, findings)
    return estimate


def _misfit(search: Search, direction: Direction, box: Box) -> float:
    """Return the RMS anomaly of the vectors' parts in other directions, over that of the data, on a box of the mesh."""
    tile = single_tile(search.mesh.shape, BORDER_CELLS)
    vectors, along = search.read(EVERYTHING), np.array(direction.vector, np.float32)
    others = vectors - np.multiply.outer(along, np.maximum(np.tensordot(along, vectors, 1), 0))
    anomaly, data = search.anomaly(search.expansion(tile), others, tile.shape), search.mesh.data[box]
    return float(np.std(anomaly[on_stores(box)][np.isfinite(data)]) / np.nanstd(data))


def _report(estimate: DirectionEstimate, findings: Findings) -> None:
    reason = "of the strongest body under the anomaly"
    findings.measure("mag_inclination", estimate.direction.inclination, "°", reason)
    findings.measure("mag_declination", estimate.direction.declination, "°", reason)
    findings.measure("direction_spread", estimate.spread, "°", "nine times in ten, the truth is within twice this")
    findings.measure("relative_misfit", estimate.misfit, "", "what other directions explain, over the anomaly's RMS")
    if estimate.spread > POOR_DEGREES or estimate.misfit > POOR_MISFIT_SHARE:
        findings.warn(
            f"The direction is poorly determined: it may be off by {min(2 * estimate.spread, 180):.0f}°, and "
            f"{estimate.misfit:.0%} of the anomaly needs other directions. Choose an extent that holds one compact "
            "anomaly, whole, with some ground around it; or use REMANENCE=1, which parts the bodies."
        )


def _around_anomaly(values: np.ndarray) -> Box:
    gradient = ndimage.gaussian_gradient_magnitude(fill_gaps(values.astype(float)), 2.0, mode="nearest")
    labels, _ = ndimage.label(ndimage.maximum_filter(gradient, 5) > ANOMALY_GRADIENT_SHARE * gradient.max())
    anomaly = ndimage.find_objects(labels)[labels.flat[gradient.argmax()] - 1]
    reach = int(SURROUNDINGS_SHARE * math.sqrt(math.prod(axis.stop - axis.start for axis in anomaly)))
    return with_halo(anomaly, reach, values.shape)[0]
