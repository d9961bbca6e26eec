"""The depths that other methods read from a pole map, beside those of `rocks.depth`.

source parameter imaging: depth = 1 / κ, at the peaks of the local wavenumber κ = |∇ tilt| (Thurston and Smith 1997)
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..job import Options
from ..progress import nth_span
from ..rocks.maps import Basement
from ..storage import EVERYTHING, Workspace, sample_boxes
from ..survey.grid import Site, Survey
from .contacts import find_contacts
from .edges import GRADIENT, fields_in
from .euler import EulerSettings, euler_solutions

MAX_SIDE_CELLS = 500  # A larger survey is compared on a part of this size.
AS_A_GRID = Options(line_spacing=0)  # The layer has already dealt with the lines.


def compare_depths(basement: Basement) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return by each method's name the top that was found under its solutions, and their own depths, in metres."""
    pole = basement.pole
    (box,) = sample_boxes(pole.values, MAX_SIDE_CELLS, 1)
    survey, top = Survey(pole.values[box], Site(pole.site_on(pole.meshes[0], box).cell)), basement.top[box]
    solutions = {}
    with nth_span(0, 3):
        contacts = find_contacts(survey, [0], options=AS_A_GRID)
    solutions["Depth along contacts"] = np.hstack(
        [np.empty((3, 0)), *([one.rows, one.columns, one.depth] for one in contacts)]
    )
    if min(survey.shape) >= EulerSettings().window_size:
        with nth_span(1, 3):
            found = euler_solutions(survey, EulerSettings(), options=AS_A_GRID)
        solutions["Euler deconvolution"] = np.array([found["row"], found["column"], found["depth"]])
    with nth_span(2, 3):
        solutions["Source parameter imaging"] = imaged_depths(survey)
    pairs = {}
    for name, (rows, columns, depths) in solutions.items():
        ours = ndimage.map_coordinates(top, [rows, columns], order=0, cval=np.nan)
        both = (depths > 0) & np.isfinite(ours)
        pairs[name] = ours[both], depths[both]
    return pairs


def imaged_depths(survey: Survey) -> np.ndarray:
    """Return the rows, the columns and the depths in metres of source parameter imaging, which assumes contacts.

    Only peaks on the stronger half of the total gradient are kept. Elsewhere κ shows noise, and where anomalies meet.
    """
    with Workspace(np.inf) as workspace:
        fields = fields_in(workspace, survey, GRADIENT, options=AS_A_GRID)
        east, north, down = (field[EVERYTHING] for field in fields)
    horizontal = np.hypot(east, north)
    wavenumber = np.hypot(*np.gradient(np.arctan2(down, horizontal), *survey.site.cell.spacing))
    # A peak is higher than both its neighbours in three of the four directions (Blakely and Simpson 1986).
    votes = sum(
        (wavenumber > np.roll(wavenumber, step, (0, 1))) & (wavenumber > np.roll(wavenumber, np.negative(step), (0, 1)))
        for step in ((0, 1), (1, 0), (1, 1), (1, -1))
    )
    total = np.hypot(horizontal, down)
    rows, columns = np.nonzero((votes >= 3) & (total > np.nanmedian(total)))
    return np.array([rows, columns, 1 / wavenumber[rows, columns]])
