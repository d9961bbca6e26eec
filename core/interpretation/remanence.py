"""The total magnetization direction of one anomaly, by the layer of vectors that REMANENCE=1 fits.

spread² = the strongest body's error² + the weighted mean square of the other bodies' angles from it
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..bodies import Body
from ..errors import InputError
from ..findings import Findings
from ..geometry import Direction
from ..job import Options
from ..layer.fit.assessment import assess
from ..layer.mesh.mesh import Mesh
from ..layer.mesh.tiles import tile_on
from ..layer.remanence.search import MARGIN_CELLS, Found, Search
from ..layer.remanence.solver import FULL_SCHEDULE
from ..numerics.padding import fill_gaps
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span
from ..runtime.storage import EVERYTHING, Box, Workspace, with_halo
from ..survey.grid import Survey
from ..survey.observations import observe_grid, require_values

MAX_CELLS = 2**22
ANOMALY_GRADIENT_SHARE = 0.15  # A share of the greatest gradient, at which the anomaly ends.
SURROUNDINGS_SHARE = 0.3  # A share of the anomaly's width, by which its bodies may lie beyond it.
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

    search = Search(assessed)
    box = _around_anomaly(search.mesh.data[EVERYTHING])
    tile = tile_on(with_halo(box, GROUND_CELLS, search.mesh.shape)[0], MARGIN_CELLS)
    found = search.in_tile(tile, FULL_SCHEDULE, span(progress, 0.3, 1))
    if found is None or not found.bodies:
        raise InputError("No body stands out in the area. Give a wider extent, around a whole anomaly.")
    bodies = [body for body in found.bodies.values() if _lies_in(box, body, search.mesh)] or list(found.bodies.values())
    best = max(bodies, key=lambda body: body.power)
    turns = [body.direction.angle_to(best.direction) ** 2 for body in bodies]
    spread = math.sqrt(best.error**2 + np.average(turns, weights=[body.power**2 for body in bodies]))
    estimate = DirectionEstimate(best.direction, spread, _misfit(search, found, best.direction, box))
    findings.notes.append(f"The body lies at {survey.place(best.row, best.column)}.")
    _report(estimate, findings)
    return estimate


def _lies_in(box: Box, body: Body, mesh: Mesh) -> bool:
    return all(
        mesh.coarsening.to_survey(axis, cut.start - 1) < at < mesh.coarsening.to_survey(axis, cut.stop)
        for axis, (cut, at) in enumerate(zip(box, (body.row, body.column)))
    )


def _misfit(search: Search, found: Found, direction: Direction, box: Box) -> float:
    vectors, along = found.segmentation.vectors, np.array(direction.vector, np.float32)
    others = vectors - np.multiply.outer(along, np.maximum(np.tensordot(along, vectors, 1), 0))
    data = search.mesh.data[box]
    return float(
        np.std(search.anomaly(found.tile, others)[found.tile.within(box)][np.isfinite(data)]) / np.nanstd(data)
    )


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
