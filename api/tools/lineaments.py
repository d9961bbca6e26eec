"""Lineaments, or worms: the ridges of the horizontal gradient."""

import re
from typing import Annotated, Any, Optional

from ..fitting import open_survey, settings
from ..lazy import core, gridio, np
from ..options import CONTACT_OUTPUTS, REPORT, Contacts, PoleOrGravity, Wanted
from ..parameters import TableOut, Text
from ..report import sections
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool


class ListOfMetres(Text):
    def converted(self, value: Any) -> Optional[list[float]]:
        typed = value if isinstance(value, str) else " ".join(map(str, np.ravel(value)))
        # 0,100,200 is a list, but 1,000 could be one too, and 12,5 a fraction.
        is_ambiguous = re.search(r",0\d", typed) or (re.search(r"\d,\d", typed) and re.search(r"\d[\s;]+\d", typed))
        heights = list(map(core.parse_number, re.findall(r"[^\s;,\[\]]+", typed.replace("m", " "))))
        if is_ambiguous or not all(height >= 0 for height in heights):
            raise core.InputError(f"HEIGHTS is '{typed}'. Give metres from 0 up, between spaces, such as 0 250.5 1000.")
        return heights or None


class Options(Contacts, total=False):
    heights: Annotated[
        Any, ListOfMetres("Heights above the survey (m)", "Such as 0 200 500. Unset: 0, 2, 5 and 10 cells.")
    ]
    output: Annotated[
        Wanted,
        TableOut(
            "Lineaments",
            "With height in m, strength as the mean gradient in the map's unit per m, and azimuth from 0° up to "
            "180° east of true north.",
            required=True,
            kind="LineString",
        ),
    ]
    report: Annotated[Wanted, REPORT]


@tool(
    "lineaments",
    "Lineaments",
    "interpret",
    "lineaments, worms, rose diagram, multiscale edges, ridges, horizontal gradient, contacts, faults, "
    "gravity, aeromagnetic",
    CONTACT_OUTPUTS,
)
def lineaments(run: Run, grid: PoleOrGravity, **options: Unpack[Options]) -> None:
    """Traces the ridges of the horizontal gradient of a pole map or a gravity map, at several heights. Such lines are
    also called worms.

    Over a vertical contact, the lines of all heights coincide. Over a dipping one they move down the dip, and those
    that last to a great height belong to large, deep structures. Around a narrow body they move outward.

    The report has a rose diagram for each height, weighted by length.

    Returns:
        A table of lines, with their "height", their mean gradient as "strength", and their "azimuth" from true north.

    >>> import eqlayer, numpy as np
    >>> contact = 200 * np.arctan((np.indices((60, 60))[1] - 30) / 4)  # from north to south
    >>> lines = eqlayer.lineaments(contact, heights=[0, 200], cell_size=100)
    >>> lines["height"].tolist(), [round(azimuth) % 180 for azimuth in lines["azimuth"].tolist()]
    ([0.0, 200.0], [0, 0])
    """
    survey, least = open_survey(run, grid, options, "CENTRED"), options["least_strength"]
    contacts = core.find_contacts(survey, options["heights"], least_strength=least, **settings(run, options))
    pieces = core.pieces(contacts, survey)
    run.findings.notes.append(f"{len(contacts):,} lines were traced.")
    rows = [
        ((one.rows, one.columns), (one.height, one.strength.sum() / len(one.rows), core.azimuth(steps)))
        for one, steps in zip(contacts, pieces)
    ]
    types = dict.fromkeys(("height", "strength", "azimuth"), float)
    run.table("OUTPUT", gridio.Table.of_features("LineString", run.frame, types, rows), "lineaments", Style.LINEAMENTS)
    if run.page.wanted:
        sections.add_roses(run.page, contacts, pieces)
