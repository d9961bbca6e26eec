"""What a report says of lineaments, and of remanent bodies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import core, gridio
from ...core.interpretation import strike
from ...core.runtime.storage import Readable
from ..features import Shapes
from .page import Report

ROSE_NOTE = (
    "Each petal is the length of all the lines that run within 5° of its direction, from true north. Near the "
    "magnetic equator, contacts along the magnetic meridian give almost no anomaly, so they are under-counted: a gap "
    "there is no evidence that there are none."
)


def write_roses(page: Report, contacts: Sequence[core.Contact], pieces: Sequence[np.ndarray]) -> None:
    """Write the whole page, if it is wanted: a rose of the contacts' `pieces` for each height."""
    if not page.wanted:
        return
    page.add_heading("Directions", ROSE_NOTE)
    rows = []
    for height in sorted({one.height for one in contacts}):
        lines = [steps for one, steps in zip(contacts, pieces) if one.height == height]
        rose = strike.rose(lines) / 1000
        page.add_plot(f"{height:g} m above the survey", "rose_picture", rose)
        rows.append((f"{height:g}", f"{len(lines):,}", f"{rose.sum():,.1f}", 180 * rose.argmax() // len(rose)))
    page.add_table(("Height (m)", "Lines", "Length (km)", "Longest petal (°)"), rows)
    page.write()


def add_bodies(page: Report, bodies: Shapes, result: Readable, frame: gridio.Frame, unit: str) -> None:
    """Add the `body_polygons` to the page: outlined on the `result`, and as a table."""
    if not bodies.rows:
        page.add_heading("Remanent bodies", "No body is clearly magnetized in another direction.")
        return
    page.add_heading(
        "Remanent bodies",
        "Angles are in degrees. Eight times in ten, a direction is within twice its error. The chance "
        "is that of a direction other than the field's. Only a remanent body is reduced in its own direction.",
    )
    outlines = [list(map(np.column_stack, rings)) for rings, _ in bodies.placed(frame.centres).rows]
    page.add_map("The bodies on the result", result, frame, unit, outlines=outlines)
    angles = ("Inclination", "Declination", "Error", "Angle from the field")
    header = ("Body", *angles, "Strength (A/m)", "Area (km²)", "Chance", "Status")
    page.add_table(header, (_as_text(*values) for _, values in bodies.rows))


def _as_text(*values: Any) -> tuple[str, ...]:
    number, *angles, strength, area, chance, status = values
    sizes = f"{strength:.2g}", f"{area / 1e6:.3g}", f"{chance:.2f}"
    return str(number), *(f"{angle:.0f}" for angle in angles), *sizes, status
