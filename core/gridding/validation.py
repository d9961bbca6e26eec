"""Fits that make no map: one to level the lines, and one to see how well pieces of line are predicted unseen.

validation error = RMS(observed - predicted) on the points that are held out
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..findings import DATA_UNIT, Findings
from ..job import Options, Outcome, Target
from ..maps import make_maps
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span
from ..survey.readings import NO_LINE, Profiles
from ..transformations.cleaning import cleaning
from .mesh import mesh_around
from .observing import ignored_line_options, observe_points
from .points import Bins
from .preparation import PreparedPoints
from .residuals import Residuals

PATCH_SIDE_SPACINGS = 30  # The width of the part that is tested.
PIECE_LENGTH_SPACINGS = 3
HELD_OUT_EVERY = 10


@single_threaded_blas()
def validate_points(
    prepared: PreparedPoints,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> float:
    """Fit a part of the survey that is about as rough as the whole, without a tenth of its pieces of line.

    Args:
        prepared, options, findings, progress: As in `transform_points`.

    Returns:
        The RMS error on those pieces, which are three line spacings long.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> north, east = np.meshgrid(np.arange(-1500, 1501, 50), np.arange(-1500, 1501, 200))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 50 * np.sin(positions[:, 1] / 700) + np.random.default_rng(0).normal(0, 2, east.size)
    >>> round(core.validate_points(core.prepare_points(positions, values)))  # the noise
    2
    """
    findings, options = findings or Findings(), options or Options()
    findings.warn_all(ignored_line_options(options))
    patch = prepared.take(_typical_patch(prepared))
    line, places = patch.tracks.line, patch.points.positions[:, :2]
    offsets = patch.tracks.offsets(places, line) / patch.spacing
    pieces = Bins(
        line,
        offsets.real / np.where(line == NO_LINE, 1, PIECE_LENGTH_SPACINGS) + 0.501,
        offsets.imag * (line == NO_LINE) + 0.501,
    )
    # Errors arise where the field is rough, so pieces are taken evenly from the roughest to the quietest.
    values = patch.points.values
    roughness = pieces.means([(values - pieces.means([values])[0][pieces.index]) ** 2])[0]
    chosen = np.argsort(-roughness, kind="stable")[min(HELD_OUT_EVERY, len(pieces)) // 2 :: HELD_OUT_EVERY]
    error = _fit(patch, options, progress, np.isin(pieces.index, chosen))[0].misfit
    return findings.measure(
        "validation_error", error, DATA_UNIT, "RMS error on held-out pieces of line, in a typical part"
    )


@single_threaded_blas()
def level_points(prepared: PreparedPoints, findings: Findings, progress: Progress = silent) -> Residuals:
    """Fit the whole survey, and return its lines' levels and its residuals."""
    (outcome, profiles), residuals = _fit(prepared, Options(), progress), Residuals()
    residuals.take(outcome, prepared, profiles)
    chosen = outcome.findings.chosen
    findings.chosen.update({name: chosen[name] for name in ("misfit", "levelling_error") if name in chosen})
    return residuals


def _fit(
    prepared: PreparedPoints, options: Options, progress: Progress, held_out: np.ndarray | None = None
) -> tuple[Outcome, Profiles | None]:
    cells, reach = mesh_around(prepared, prepared.spacing).cells, 2 * prepared.spacing
    observations = observe_points(prepared, cells, reach, Findings(), span(progress, 0, 0.1), held_out)
    options = replace(options, output_height=None, known_bodies=(), only_known_bodies=False, on_flight_surface=True)
    targets = [Target(cleaning(), np.empty(observations.shape))]
    return make_maps(observations, targets, options, Findings(), span(progress, 0.1, 1)), observations.profiles


def _typical_patch(prepared: PreparedPoints) -> np.ndarray:
    places, values = prepared.points.positions[:, :2], prepared.points.values
    scaled = (places - places.min(axis=0)) / prepared.spacing
    counts = np.maximum(np.rint(scaled.max(axis=0) / PATCH_SIDE_SPACINGS), 1)
    patches, squares = Bins(*(scaled * counts / (scaled.max(axis=0) + 1e-6)).T), Bins(*(scaled.T / 2))
    detail = (values - squares.means([values])[0][squares.index]) ** 2
    unlike = np.abs(np.sqrt(patches.means([detail])[0]) - np.sqrt(detail.mean()))
    return patches.index == np.argmin(np.where(patches.counts >= patches.counts.max() / 2, unlike, np.inf))
