"""From observations to written maps, result = B A⁺ data: the checks and bookkeeping that all methods share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from .errors import InputError
from .findings import Findings
from .job import Job, Method, Options, Outcome, Output, Target
from .methods import DEFAULT_METHOD, METHODS
from .methods.fits import apply_method
from .progress import report, reporting, span
from .storage import MEGABYTE, Box, Readable, Workspace, Writable, blocks, value_range
from .survey.intake import MAIN_FIELD_NT
from .survey.observations import Observations
from .transformations import CLEANED, PREDICTED, write_contrast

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
SCRATCH_SHARE = 0.5  # A share of the memory budget. The rest is for the blocks in hand.
KEPT_SHARE = 0.25  # A share of the memory budget, for maps that are kept for a later step. The rest is the fit's.


def check_supported(method: int, features: Sequence[str]) -> Method:
    """Return the method of this number, or raise if there is none or it lacks one of these `FEATURES`."""
    if method not in METHODS:
        raise InputError(f"There is no method {method}. Choose one of {', '.join(map(str, METHODS))}.")
    for feature in features:
        if feature not in METHODS[method].supports:
            able = " or ".join(str(index) for index, one in METHODS.items() if feature in one.supports)
            raise InputError(f"The method '{METHODS[method].name}' cannot {FEATURES[feature]}. Use method {able}.")
    return METHODS[method]


def input_warnings(method: Method, observations: Observations, options: Options) -> Iterator[str]:
    """Yield a warning for each thing that the method will ignore, of the options and of the survey."""
    survey = observations.survey
    for option in fields(options):
        if getattr(options, option.name) != option.default and option.name not in {*method.supports, *NEVER_IGNORED}:
            yield f"The method '{method.name}' has no use for {option.name.upper()}, and ignores it."
    if options.known_bodies and not observations.magnetic:
        yield "KNOWN_BODIES is ignored, because this map needs no direction."
    if options.output_height is not None and survey.height is None and "output_height" in method.supports:
        yield (
            "OUTPUT_HEIGHT is ignored, because the sensor's height is unknown. Give a HEIGHT raster, "
            "or continue the result by a distance."
        )
    if "region" not in method.supports:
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


def make_maps(
    observations: Observations,
    targets: Sequence[Target],
    options: Options | None,
    findings: Findings,
    method: int = DEFAULT_METHOD,
    residual: Writable | None = None,
    uncertainty: Writable | None = None,
    share_damping: bool = False,
    wants_spectrum: bool = False,
) -> Outcome:
    """Fit a grid's or a point survey's observations, write the targets, and return the first fit's outcome.

    The other arguments are those of `transform_into` and of a `Job`, and the method must support them. The `findings`
    take what the user is told.
    """
    if not targets:
        raise InputError("There is no map to make. Give at least one target.")
    survey, options = observations.survey, options or Options()
    observations = replace(observations, magnetic=any(target.transformation.magnetic for target in targets))
    findings.warn_all(input_warnings(METHODS[method], observations, options))
    draped = (
        options.on_flight_surface and options.output_height is None and "on_flight_surface" in METHODS[method].supports
    )
    (lowest, highest), output_height = observations.height_range, None
    if survey.height is not None and not draped and any(target.transformation.on_output_level for target in targets):
        output_height = findings.choose(
            "output_height", options.output_height, highest, "m", "the highest credible sensor"
        )
    elif survey.height is not None and options.output_height is not None:
        findings.warn("OUTPUT_HEIGHT is ignored, because this map lies on the sources. Leave it unset.")
    with Workspace(SCRATCH_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        contrasts = {target: workspace.zeros(survey.shape) for target in targets if target.transformation.as_contrast}
        outputs = [
            Output(
                target.transformation,
                contrasts.get(target, target.sink),
                output_height - lowest if output_height is not None and target.transformation.on_output_level else 0.0,
                uncertainty if target is targets[0] else None,
                target.transformation.is_draped or (draped and target.transformation.on_output_level),
            )
            for target in targets
        ]
        if residual is not None:
            outputs.append(Output(PREDICTED, _Misfit(survey.known_values, residual)))
        job = Job(observations, tuple(outputs), options, workspace, wants_spectrum)
        if _is_constant(observations):
            outcome = _write_data(job)
            findings.warn("Every cell holds the same value, so there is no anomaly and the result is constant.")
        elif observations.from_readings and all(_is_the_grid(output, observations) for output in outputs):
            outcome = _write_data(job)
        else:
            with span(0, 0.95):
                outcome = apply_method(METHODS[method], job, share_damping)
        for target, store in contrasts.items():
            with span(0.95, 1):
                write_contrast(store, target.sink)
    findings.include(outcome.findings)
    if workspace.spilled_bytes:
        findings.notes.append("The scratch grids did not fit into the memory budget, so some were kept on disk.")
    findings.warn_all(observations.warnings)
    report(1.0)
    return replace(outcome, output_height=output_height)


def _is_constant(observations: Observations) -> bool:
    if any(np.fmax.reduce(np.abs(observations.data[box]), None) > 0 for box in observations.samples):
        return False
    low, high = value_range(observations.survey.known_values)
    return low == high


def _is_the_grid(output: Output, observations: Observations) -> bool:
    """Return whether the map is the measured field, on the surface where it was measured."""
    return output.transformation is CLEANED and (output.draped or not (output.upward or observations.relief))


def _write_data(job: Job) -> Outcome:
    """Write maps that need no fit, since they equal the data without their base level. Those of a constant are 0."""
    for box in reporting(blocks(job.observations.shape)):
        data = job.observations.data[box]
        for output in job.outputs:
            output.write(box, data, job.observations.base_level)
            if output.uncertainty is not None:
                output.uncertainty[box] = 0 * data
    return Outcome(Findings())


class _Misfit:
    """Takes predicted data, and stores observed minus predicted."""

    def __init__(self, observed: Readable, sink: Writable) -> None:
        self._observed, self._sink = observed, sink

    def __setitem__(self, box: Box, predicted: np.ndarray) -> None:
        self._sink[box] = self._observed[box] - predicted
