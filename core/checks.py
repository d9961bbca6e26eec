"""What is refused, or warned of, before any method starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields

from .errors import InputError
from .job import Method, Options
from .methods import METHODS
from .survey.observations import Observations
from .survey.total_field import MAIN_FIELD_NT

NOTABLE_DEGREES = 3.0  # A greater turn of the direction draws a warning from methods that ignore it.
NOTABLE_STRETCH_SHARE = 0.05  # A greater change of the cell's size draws a warning too.
# Every method keeps to the budget, and REMANENCE=0 asks only for the one direction that the other methods take.
NEVER_IGNORED = ("memory_budget_mb", "remanence")
FEATURES = {
    "height": "use a HEIGHT raster",
    "residual": "give a RESIDUAL",
    "uncertainty": "give an UNCERTAINTY",
    "remanence": "give bodies their own directions, as KNOWN_BODIES, BODIES and the maps of directions need",
    "rocks": "give the rocks' own values, or use their top or thickness",
    "search": "search for a damping λ",
}


def check_supported(method: int, features: Sequence[str]) -> Method:
    """Return the method of this number, or raise if there is none or it lacks one of these `FEATURES`."""
    if method not in METHODS:
        raise InputError(f"There is no method {method}. Choose one of {', '.join(map(str, METHODS))}.")
    for feature in features:
        if feature not in METHODS[method].honours:
            able = " or ".join(str(index) for index, one in METHODS.items() if feature in one.honours)
            raise InputError(f"The method '{METHODS[method].name}' cannot {FEATURES[feature]}. Use method {able}.")
    return METHODS[method]


def input_warnings(method: Method, observations: Observations, options: Options) -> Iterator[str]:
    """Yield a warning for each thing that the method will ignore, of the options and of the survey."""
    survey = observations.survey
    for option in fields(options):
        if getattr(options, option.name) != option.default and option.name not in {*method.honours, *NEVER_IGNORED}:
            yield f"The method '{method.name}' has no use for {option.name.upper()}, and ignores it."
    if options.known_bodies and not observations.magnetic:
        yield "KNOWN_BODIES is ignored, because this map needs no direction."
    if options.output_height is not None and survey.height is None and "output_height" in method.honours:
        yield (
            "OUTPUT_HEIGHT is ignored, because the sensor's height is unknown. Give a HEIGHT raster, "
            "or continue the result by a distance."
        )
    if "region" not in method.honours:
        degrees, stretch = survey.variation()
        if degrees > NOTABLE_DEGREES or stretch > NOTABLE_STRETCH_SHARE:
            yield (
                f"Away from the grid's centre the field direction varies by up to {degrees:.1f}° and the cell by "
                f"{stretch:.0%}, but this method uses the centre's. Methods 0 and 5 follow both."
            )
    if observations.magnetic and observations.base_level > MAIN_FIELD_NT:
        yield (
            f"The values are near {observations.base_level:,.0f} nT, so they seem to hold the main field. Its level is "
            "removed, but its slope is treated as an anomaly: give DATE, and the IGRF is removed."
        )
