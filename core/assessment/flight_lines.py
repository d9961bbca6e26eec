"""Settle a grid's flight lines from what it shows and what the user gave, and say how."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tuning
from ..errors import InputError
from ..findings import Findings
from ..geometry import Cell
from ..survey.grid import FlightLines
from .line_search import coherence, find_lines, is_interpolated
from .stripes import find_stripes, measure_stripes, stripe_heading

MIN_SIDE_CELLS = 24
LEAST_STRIPES_SHARE = 0.002  # A share of the data's spread. Fainter stripes are no sign of lines.


def choose_lines(
    patches: Sequence[np.ndarray], cell: Cell, spacing: float | None, heading: float | None
) -> tuple[FlightLines | None, Findings]:
    """Return the lines behind these patches of a grid, or None, and what the user is told of them.

    spacing, heading: the user's, in metres and degrees, or None. A spacing of 0 means that there are no lines.
    """
    findings = Findings()
    heading = None if heading is None else heading % 180
    if spacing == 0:
        findings.record("line_spacing", 0, "m", "given")
        if heading is not None:
            findings.warn("LINE_HEADING is ignored, because a LINE_SPACING of 0 means no lines. Leave one unset.")
        return None, findings
    searchable = min(patches[0].shape) >= MIN_SIDE_CELLS
    found = find_lines(patches, cell, spacing, heading) if searchable else None
    reason = "from the pattern that gridding leaves"
    if found is None and spacing is None and searchable:
        found, reason = _by_stripes(patches, cell, heading), "from the levelling stripes, which alone show the lines"
    if found is None and spacing is None:
        findings.record("line_spacing", 0, "m", "the grid shows no flight lines")
        if heading is not None:
            findings.warn("The grid shows no lines at LINE_HEADING, so it is ignored. Give LINE_SPACING as well.")
        return None, findings
    if found is None:
        found, reason = _as_given(patches, cell, spacing or 0, heading, findings)
    lines = replace(
        found,
        spacing=findings.choose("line_spacing", spacing, found.spacing, "m", reason),
        heading=findings.choose("line_heading", heading, found.heading, "°", reason),
    )
    return lines, findings


def with_levelling(lines: FlightLines, patches: Sequence[np.ndarray], cell: Cell) -> FlightLines:
    """Return the lines with the size of their levelling errors, as the patches show it."""
    return replace(lines, levelling=tuning.LEVELLING_GAIN * measure_stripes(patches, cell, lines).size)


def check_spacing(spacing: float | None, shape: tuple[int, ...], cell: Cell) -> None:
    """Raise if the user's line `spacing`, in metres, is too wide for the grid."""
    width = math.hypot(*np.multiply(shape, cell.spacing))
    if spacing and spacing > width / 4:
        raise InputError(
            f"Lines {spacing:,.0f} m apart are too few for a grid {width:,.0f} m across. "
            "Give LINE_SPACING in metres on the ground, or leave it unset."
        )


def _by_stripes(patches: Sequence[np.ndarray], cell: Cell, heading: float | None) -> FlightLines | None:
    lines = find_stripes(patches, cell, heading)
    spread = np.mean([np.nanstd(patch) for patch in patches])
    return lines if lines and measure_stripes(patches, cell, lines).size > LEAST_STRIPES_SHARE * spread else None


def _as_given(
    patches: Sequence[np.ndarray], cell: Cell, spacing: float, heading: float | None, findings: Findings
) -> tuple[FlightLines, str]:
    """Return lines at the user's spacing that the search did not find, and where their heading is from."""
    reason = "from the levelling stripes"
    if heading is None:
        heading = stripe_heading(patches, cell)
    if heading is None:
        heading, reason = 0.0, "assumed"
        findings.warn("The grid does not show the lines' heading, so north-south is assumed. Give LINE_HEADING.")
    lines = FlightLines(spacing, heading)
    return replace(lines, interpolated=is_interpolated(patches, cell, lines, coherence(patches, cell, lines))), reason
