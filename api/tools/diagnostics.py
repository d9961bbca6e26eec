"""A report on a survey and on its reduction to the pole."""

from dataclasses import replace
from typing import Annotated

from ..fitting import open_survey, settings
from ..lazy import core
from ..options import (
    DIRECTION_OUTPUTS,
    LINE_OUTPUTS,
    REPORT,
    Anomaly,
    Directions,
    FlightLines,
    Float,
    OfGrid,
    Wanted,
)
from ..parameters import Number
from ..report import sections
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool


class Options(OfGrid, Directions, FlightLines, total=False):
    damping: Annotated[
        Float,
        Number(
            "Damping of the window operator",
            "The λ whose response is shown. Unset: searched.",
            advanced=True,
            low=0,
            decimals=8,
        ),
    ]
    report: Annotated[Wanted, replace(REPORT, required=True)]


@tool(
    "diagnostics",
    "Survey diagnostics",
    "interpret",
    "spectrum, spectral depth, noise, quality control, profiles, frequency response, RTP, TMI, aeromagnetic",
    {
        **DIRECTION_OUTPUTS,
        "NOISE_USED": "Noise level found (nT)",
        "SHALLOW_DEPTH": "Shallow spectral depth (m)",
        "INTERMEDIATE_DEPTH": "Intermediate spectral depth (m)",
        "DEEP_DEPTH": "Deep spectral depth (m)",
        "THEORETICAL_PEAK": "Greatest gain of the Fourier filter (dB)",
        "OPERATOR_PEAK": "Greatest gain of the window operator (dB)",
        **LINE_OUTPUTS,
    },
)
def diagnostics(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Writes a report on a survey and on its reduction to the pole. It holds the radial power spectrum with depths from
    its slopes, the noise level, average profiles along and across the magnetic meridian before and after reduction, and
    the window operator's frequency response beside the exact filter's.

    Returns:
        A map's `attrs`, with the "noise" and the spectral depths.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=2)
    >>> round(eqlayer.diagnostics(anomaly, inclination=25, declination=-20, cell_size=100)["noise"])
    2
    """
    survey = open_survey(run, grid, options, "ANOMALY")
    found = core.diagnose(survey, damping=options["damping"], **settings(run, {**options, "damping": None}))
    if run.page.wanted:
        run.page.maps.append(("Reduced to the pole", found.reduced, "nT", Style.FIELD))
        sections.add_diagnostics(run.page, found)
