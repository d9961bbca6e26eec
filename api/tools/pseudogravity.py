"""Pseudogravity, by Poisson's relation."""

from typing import Annotated

from ..fitting import open_survey, transform
from ..lazy import core
from ..options import TRANSFORM_OUTPUTS, Anomaly, Levels, MagneticMethod, Wanted, main_map
from ..parameters import Number
from ..run import Run
from ..tool import Unpack, tool

DENSITY_RATIO = 100  # In kg/m³ per A/m.


class Options(MagneticMethod, Levels, total=False):
    density_ratio: Annotated[
        float, Number("Density per magnetization (kg/m³ per A/m)", "It scales the result.", DENSITY_RATIO)
    ]
    output: Annotated[Wanted, main_map("Pseudogravity")]


@tool(
    "pseudogravity",
    "Pseudogravity",
    "magnetic",
    "pseudogravity, Poisson, gravity, TMI, aeromagnetic, remanence, magnetic",
    TRANSFORM_OUTPUTS,
)
def pseudogravity(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Turns a total-field anomaly into the gravity anomaly, in mGal, that its sources would give if their density
    followed their magnetization. It is dominated by the longest wavelengths, so the grid should reach well beyond the
    anomalies. The base level is arbitrary.

    Returns:
        The downward attraction in mGal. Its base level is arbitrary.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20))
    >>> gravity = eqlayer.pseudogravity(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> divmod(int(gravity.argmax()), 41), gravity.attrs["units"]
    ((20, 20), 'mGal')
    """
    survey = open_survey(run, grid, options, "ANOMALY")
    ratio = run.findings.record("density_ratio", options["density_ratio"], "kg/m³ per A/m", "given")
    transform(run, survey, core.pseudogravity(ratio), options)
