"""The steps of a run of the learned prior: assess the survey, infer each tile, write the maps, and name the bodies."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...assessment.periodogram import measure_roughness
from ...blas import single_threaded_blas
from ...bodies import Body
from ...findings import DATA_UNIT, Findings
from ...job import Job, Options, Outcome
from ...progress import span
from ...storage import add_to, each_block
from ...survey.grid import Survey
from ...transformations import reduction_to_pole
from ..assessment import RANDOM_NOISE_PLACE, Assessment
from ..linear import Powers, variance_by_distance
from ..maps import Map, judge_fit, plan_map, write_maps
from ..tiling import Tiling
from . import network
from .bodies import FIELDS, Verdicts, named, outlines_of_found, outlines_on, usable_bodies
from .tile import TileInference

MAX_VERDICT_CELLS = 1_000_000  # A larger survey keeps its verdicts on every few rows and columns.
TILE_TURN_DEGREES = 6.0  # Between a tile's centre and its corners, at the equator.
MIN_TILE_CELLS = 96
SIGMA_PER_DOUBT = 2.2  # On seeded surveys, 95 % of the errors then lie within two standard deviations.
NAMED_BODIES = 5
NOTABLE_POWER_SHARE = 0.2  # Bodies with more of the map's squared slope are worth a warning.
SETTLING = (
    "If you know the rocks to be remanent, outline them in KNOWN_BODIES, or change their status in BODIES and give "
    "that."
)


@single_threaded_blas()
def apply(job: Job) -> Outcome:
    """Infer the pole field under the job's observations, write its maps, and return what was found."""
    network.load_weights(network.WEIGHTS_PATH)  # A damaged file fails before any work is done.
    observations, options, findings = job.observations, job.options, Findings()
    with span(0, 0.08):
        assessed = Assessment(job, seeks_lines=False)
    maps = [plan_map(output, job, assessed, findings, is_denoised=False) for output in job.maps]
    known = usable_bodies(assessed.meshes[0], options.known_bodies, findings)
    outlines = {mesh: outlines_on(mesh, known) for mesh in assessed.meshes}
    inference = TileInference(assessed, maps, outlines, options)
    *stores, doubt, predicted = (job.workspace.zeros(observations.shape) for _ in range(len(maps) + 2))
    step = math.ceil(math.sqrt(math.prod(observations.shape) / MAX_VERDICT_CELLS))
    verdicts = Verdicts(observations.shape, step, observations.survey.nearest_site)
    sinks = [partial(add_to, store) for store in (*stores, doubt, predicted)]
    sinks += [partial(verdicts.add, index) for index in range(FIELDS)]
    bodies = list[Body]()

    def name_bodies() -> None:
        # Left to itself, a coarser mesh might judge a small body otherwise, and its long waves would then undo it.
        bodies.extend(verdicts.bodies(outlines[assessed.meshes[0]]))
        if inference.seeks_remanence:
            for mesh in assessed.meshes[1:]:
                outlines[mesh] = [*outlines_of_found(mesh, bodies), *outlines[mesh]]

    tiling = Tiling(
        inference.fields, len(maps) + 1, job.workspace, True, _longest_side(observations.survey), name_bodies
    )
    with span(0.08, 0.95):
        tiling.add_fields(assessed.meshes, sinks)

    with span(0.95, 1):
        write_maps(job, stores, predicted)
    for output, wanted in zip(job.maps, maps):
        if output.uncertainty is not None:
            gain = np.float32(SIGMA_PER_DOUBT * _error_ratio(wanted, job, assessed))
            for box in each_block(observations.shape):
                output.uncertainty[box] = np.where(np.isnan(observations.data[box]), np.nan, gain * np.abs(doubt[box]))
    spectrum = assessed.spectrum if job.wants_spectrum else None
    findings.include(assessed.findings)
    if not (spectrum or observations.from_readings):
        _tell_of_noise(assessed, findings)
    if (options.line_spacing, options.line_heading) != (None, None) and not assessed.has_spectrum:
        findings.notes.append("LINE_SPACING and LINE_HEADING are not used: the learned prior needs neither.")
    findings.include(report_bodies(bodies, observations.survey, options, inference.seeks_remanence))
    return Outcome(findings, judge_fit(assessed, predicted, findings), spectrum=spectrum)


def _tell_of_noise(assessed: Assessment, findings: Findings) -> None:
    """The map does not depend on this number, which is there to judge the misfit by. A tiny grid has none."""
    white = measure_roughness([assessed.meshes[0].data[box] for box in assessed.observations.samples]).white
    if math.isfinite(white):
        noise = findings.record("noise", math.sqrt(white), DATA_UNIT, "the random part of the shortest waves")
        findings.errors["Random noise"] = noise, RANDOM_NOISE_PLACE


def _longest_side(survey: Survey) -> float:
    """Return the cells across which the direction is about one, as the networks take it to be in a tile.

    At the equator a few degrees change what the data show. Farther from it, more are needed.
    """
    turn = survey.variation()[0]
    allowed = TILE_TURN_DEGREES + max(abs(survey.site.directions[0].inclination) - turn, 0) / 2
    return max(max(survey.shape) * allowed / (turn + 1e-9), MIN_TILE_CELLS)


def _error_ratio(wanted: Map, job: Job, assessed: Assessment) -> float:
    """Return a map's error over the pole field's, as the linear layer has both."""
    observations = job.observations
    pole = Map(lambda site: reduction_to_pole().kernel(observations.layer(0, site)))
    if wanted.level is None and wanted.kernel_at(observations.survey.site) == pole.kernel_at(observations.survey.site):
        return 1.0
    powers, metres = Powers.of(assessed.spectrum, is_magnetic=True), np.array([assessed.spectrum.extent / 6])
    own, usual = (variance_by_distance(one, observations, powers, metres)[0] for one in (wanted, pole))
    return math.sqrt(own / usual)


def report_bodies(bodies: list[Body], survey: Survey, options: Options, seeks: bool) -> Findings:
    """Return the findings on the `bodies`, which come strongest first. `seeks`: undrawn ones may be remanent."""
    findings = Findings()
    unsought = [body for body in bodies if body.is_remanent and not (seeks or body.drawn)]
    if options.remanence:
        findings.bodies = [body for body in bodies if seeks or body.drawn or body.status == "induced"]
    remanent = [body for body in findings.bodies if body.is_remanent]
    if not options.remanence:
        findings.measure(
            "remanent_bodies", len(unsought), "", "magnetized in other directions, but reduced in the one given"
        )
    else:
        findings.measure("remanent_bodies", len(remanent), "", "each reduced in its own direction")
        findings.notes.append(
            f"Taken as remanent: {_listed(remanent, survey)}. Each is a high on the map, as if magnetized vertically."
            if remanent
            else "No body is clearly magnetized in another direction."
        )
    if unsought and not options.remanence:
        findings.warn(
            f"Remanence: bodies are magnetized far from the direction given, at {_listed(unsought, survey)}. Around "
            "them the map has false lows and tails. Leave REMANENCE at 1, which gives each body its own direction."
        )
    doubtful = [body for body in bodies if body.is_doubtful and not body.drawn]
    tell = findings.warn if sum(body.power for body in doubtful) > NOTABLE_POWER_SHARE else findings.notes.append
    if lows := [body for body in doubtful if body.angle > 90]:
        tell(
            f"Doubtful bodies stay lows, at {_listed(lows, survey)}. A reversed body looks just like a hole in "
            f"magnetic ground. {SETTLING}"
        )
    if highs := [body for body in doubtful if body.angle <= 90 and seeks]:
        tell(
            f"Doubtful bodies keep the field's direction, at {_listed(highs, survey)}. They may be magnetized another "
            f"way, but a dip or a wrong date would look alike. {SETTLING}"
        )
    if unproven := [body.drawn for body in remanent if body.drawn and body.angle < 2 * body.error]:
        findings.notes.append(
            "Some of KNOWN_BODIES are taken as remanent only because they are outlined. Induced rock explains the "
            f"data as well: {named(unproven)}."
        )
    if overruled := [body.drawn for body in remanent if body.drawn and body.overrules]:
        findings.warn(
            f"The data contradict the direction given for some of KNOWN_BODIES, so it was fitted: {named(overruled)}. "
            "Give the total magnetization, induced plus remanent, and check the outline."
        )
    return findings


def _listed(bodies: list[Body], survey: Survey) -> str:
    first, more = bodies[:NAMED_BODIES], len(bodies) - NAMED_BODIES
    places = [f"{survey.place(body.row, body.column)} ({body.angle:.0f}° from the field)" for body in first]
    return "; ".join([*places, f"and {more:,} more places"] if more > 0 else places)
