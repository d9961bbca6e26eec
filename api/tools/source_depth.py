"""Depths along contacts, from the tilt angle."""

from typing import Annotated, Any

from ..fitting import open_survey, settings
from ..lazy import core, gridio
from ..options import CONTACT_OUTPUTS, Contacts, Wanted, grid_input
from ..parameters import TableOut
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool


class Options(Contacts, total=False):
    output: Annotated[
        Wanted,
        TableOut(
            "Depths",
            "About one point for each cell: depth and depth_error in m, strength per m, and the contact's number.",
            required=True,
            kind="Point",
        ),
    ]


@tool(
    "sourcedepth",
    "Depth along contacts",
    "interpret",
    "depth, tilt-depth, local wavenumber, SPI, source parameter imaging, contacts, basement, RTP, aeromagnetic",
    CONTACT_OUTPUTS,
)
def source_depth(run: Run, grid: Annotated[Any, grid_input("Pole map (nT)")], **options: Unpack[Options]) -> None:
    """Estimates the depth to the top of each steep contact on a pole map. The tilt angle turns from -45° to 45° over
    twice that depth (Salem and others 2007).

    It assumes wide, thick bodies. A sheet as thick as it is deep comes out a third too shallow, and a thin dyke gets no
    points: use 'Euler deconvolution' for those. Nothing shallower than about a cell can be told apart.

    Returns:
        A table of points, with "depth" and "depth_error" in metres, "strength", and the number of their "contact".

    >>> import eqlayer, numpy as np
    >>> contact = 200 * np.arctan((np.indices((60, 60))[1] - 30) / 4)  # four cells down
    >>> round(float(np.median(eqlayer.source_depth(contact, cell_size=100)["depth"])), -2)
    400.0
    """
    survey = open_survey(run, grid, options, "POLE")
    contacts = core.find_contacts(survey, [0], least_strength=options["least_strength"], **settings(run, options))
    rows = [
        ((row, column), (depth, error, strength, number))
        for number, one in enumerate(contacts, 1)
        for row, column, depth, error, strength in zip(one.rows, one.columns, one.depth, one.depth_error, one.strength)
        if depth > 0
    ]
    run.findings.notes.append(f"{len(rows):,} depths were found along {len(contacts):,} contacts.")
    if contacts and not rows:
        run.findings.warn("No ridge has the shape of an isolated contact. Try 'Euler deconvolution'.")
    types = {"depth": float, "depth_error": float, "strength": float, "contact": int}
    points = gridio.Table.of_features("Point", run.frame, types, rows)
    run.table("OUTPUT", points, f"depths of contacts, below {run.surface}", Style.DEPTH_POINTS)
