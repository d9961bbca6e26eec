"""One tile's inversion under the learned prior (an unrolled inversion, as in Adler and Öktem 2018).

    data = G pole + rest + the survey's errors

`rest` is the anomaly that one direction cannot explain, which is mostly remanence. Each stage takes a damped step of
least squares on the misfit, and then lets a network correct both fields. So the physics is exact, and only the idea of
what rocks look like is learned. At the end, the misfit that the networks believe is reduced linearly and put back.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ...progress import reporting, span
from ...storage import EVERYTHING, Box
from ..frame import Frame, Operator, improve
from . import network as networks
from .clues import (
    BLOCK_CELLS,
    FIRST_DAMPING,
    Bands,
    Polygons,
    damped_inverse,
    filled_spectrum,
    fixed_pictures,
    setting_of,
)
from .network import Network, enlarged

# These belong to the weights, and change only with a new training.
GENTLE_DAMPING = 0.2
BOLD_DAMPING = 0.01
DETAIL_SHARE = np.float32(0.4)
SHUT_GATE = -3.0  # Added to a gate's verdict, so that an untrained one lets little through.
DIRECTION_GAIN = 4.0

CHECKER_CELLS = 4.0  # The pattern of the networks' blocks swells and fades over this distance or more.
STEEP_SLOPE = 0.2  # Rise over run. A steeper surface turns G so far that a level survey's step would overshoot.
STEEP_STEPS = 6


@dataclass(frozen=True, eq=False)
class Answer:
    """Grids have the frame's shape, and the data's unit.

    pole, rest: the spectra of the pole field, and of the anomaly that one direction cannot explain.
    linear: the spectrum of the damped reduction that the stages started from.
    predicted: the anomaly of the pole field and of the remanent bodies, at the sensors.
    doubt: the expected size of the pole field's error.
    verdicts: on blocks of 4 x 4 cells, the chances of an induced body, a remanent one and an isolated low. Then a
        body's magnetization along the columns, against the rows and down, as κ μ of a von Mises-Fisher distribution.
    """

    pole: np.ndarray
    rest: np.ndarray
    linear: np.ndarray
    predicted: np.ndarray
    doubt: np.ndarray
    verdicts: np.ndarray


def infer(frame: Frame, data: np.ndarray, polygons: Polygons, seeks_remanence: bool) -> Answer:
    """Return the answer for data that are NaN off the survey. The frame must lie as `orientation` turns it."""
    operator, bands, known = Operator(frame), Bands(frame.shape, frame.waves), np.isfinite(data).astype(np.float32)
    level, unit = np.float32(np.nanmean(data, dtype=float)), np.float32(np.nanstd(data, dtype=float) or 1)
    data, forward = np.nan_to_num((data - level) / unit), operator.response
    network = Network(networks.load_weights(networks.WEIGHTS_PATH), setting_of(frame.site, seeks_remanence))
    gentle, bold = (damped_inverse(forward, damping) for damping in (GENTLE_DAMPING, BOLD_DAMPING))

    def levelled(spectrum: np.ndarray, damping: float) -> np.ndarray:
        return _as_if_level(spectrum, frame, operator, known, damping) if is_steep(frame) else spectrum

    def predicted() -> np.ndarray:
        strength = strength_of(pole, frame)
        anomaly = operator.with_excess(bands.grid(forward * strength + rest), strength)
        return anomaly + np.float32(np.vdot(data - anomaly, known) / known.sum())

    spectrum = levelled(filled_spectrum(data, known, bands), FIRST_DAMPING)
    fixed = fixed_pictures(spectrum, known, polygons, frame.site, frame.waves, bands)
    # The first five pictures change from stage to stage.
    pictures = [np.concatenate([part[:3], part]) for part in fixed]
    linear = spectrum * damped_inverse(forward, FIRST_DAMPING)
    pole, rest = linear.copy(), np.zeros_like(spectrum)
    for index, (of_gentle, of_rest, of_bold) in enumerate(reporting(list(network.steps))):
        misfit = levelled(fft.rfft2((data - predicted()) * known), BOLD_DAMPING)
        reduced = bold * misfit
        pole += of_gentle * gentle * misfit + of_bold * reduced
        rest += of_rest * misfit
        for place, field in enumerate((pole, 2 * rest, 3 * misfit, 2 * reduced)):
            pictures[0][place], pictures[1][place] = bands.parted(field)
        pictures[0][4], pictures[1][4] = (part[index % 2] for part in fixed)
        detail, broad = network.stage(index, *pictures)
        for field, fine, coarse in zip((pole, rest), detail, broad):
            field += fft.rfft2(DETAIL_SHARE * fine) + fft.rfft2(enlarged(coarse, BLOCK_CELLS)) * bands.blur

    shares, kinds, direction = np.split(network.verdicts(), [4, 8])
    shares = interpolated(shares, EVERYTHING)
    of_detail, of_broad, of_rest = special.expit(shares[:3] + np.float32(SHUT_GATE))
    left = bands.grid(levelled(fft.rfft2((data - predicted()) * known), BOLD_DAMPING))
    smooth = bands.grid(fft.rfft2(left) * bands.blur)
    # With one direction for all rocks, the whole rest is reduced in that direction.
    moved = fft.rfft2(of_rest * bands.grid(rest)) if seeks_remanence or polygons.outlined.any() else rest
    pole += bands.seamless(bold) * (fft.rfft2(of_detail * (left - smooth) + of_broad * smooth) + moved)
    rest = rest - moved
    doubt = DETAIL_SHARE * np.abs(detail[2]) + enlarged(np.abs(broad[2]), BLOCK_CELLS)
    doubt = np.maximum(bands.grid(fft.rfft2(doubt) * bands.blur), 0) * np.exp(2 * np.tanh(shares[3] / 2))
    verdicts = np.concatenate([special.softmax(kinds, axis=0)[1:], DIRECTION_GAIN * direction])
    return Answer(unit * pole, unit * rest, unit * linear, unit * predicted() + level, unit * doubt, verdicts)


def without_checker(answer: Answer, known: np.ndarray) -> np.ndarray:
    """Return the pole field's spectrum without the alternate rows and columns that the networks' blocks leave.

    Coarse cells hold true waves that short. So they stay as far as they correlate with the `known` data's.
    """
    steps = 2 * np.pi * np.abs(fft.fftfreq(known.shape[0])), 2 * np.pi * fft.rfftfreq(known.shape[1])
    (long_down, short_down), (long_across, short_across) = (
        np.exp(-np.minimum((CHECKER_CELLS * np.array([step, np.pi - step])) ** 2 / 2, 25)).astype(np.float32)
        for step in steps
    )
    notch = np.outer(long_down + short_down, short_across) + np.outer(short_down, long_across)
    own, measured = (fft.irfft2(notch * one, known.shape)[known].astype(float) for one in (answer.pole, answer.linear))
    correlation = own @ measured / (np.linalg.norm(own) * np.linalg.norm(measured) + 1e-300)
    return answer.pole * (1 - np.float32(1 - correlation**2) * notch)


def strength_of(pole: np.ndarray, frame: Frame) -> np.ndarray:
    """Return the spectrum of the layer's strength, from that of the pole field as the networks draw it.

    Under a smooth field, the strength ripples with the surface. The networks would take those ripples for errors and
    leave them out, which would put them into the map.
    """
    return frame.relief.strength_where_gentle(pole) if frame.relief else pole


def is_steep(frame: Frame) -> bool:
    """Return whether the surface slopes too much to be taken for level."""
    return frame.relief is not None and frame.relief.slope > STEEP_SLOPE


def interpolated(blocks: np.ndarray, box: Box) -> np.ndarray:
    """Return grids that are given on blocks of 4 x 4 cells, on a box of the cells, by linear interpolation."""

    def weights(cut: slice, count: int) -> np.ndarray:
        places = np.clip((np.arange(4 * count)[cut] - 1.5) / 4, 0, count - 1)
        return np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0).astype(np.float32)

    down, across = map(weights, box, blocks.shape[1:])
    return down @ (blocks @ across.T)


def _as_if_level(
    spectrum: np.ndarray, frame: Frame, operator: Operator, known: np.ndarray, damping: float
) -> np.ndarray:
    """Return the spectrum that a level survey would have measured, over the layer that explains this one best."""
    forward, slope = operator.response, frame.relief.slope if frame.relief else 0.0

    def excess(layer: np.ndarray) -> np.ndarray:
        return fft.rfft2(known * operator.with_excess(np.zeros_like(known), layer))

    def transposed(field: np.ndarray) -> np.ndarray:
        return forward.conj() * field + operator.excess_transposed(known * fft.irfft2(field, frame.shape))

    def normal(layer: np.ndarray) -> np.ndarray:
        return transposed(forward * layer + excess(layer))

    layer, preconditioner = np.zeros_like(spectrum), 1 / (np.abs(forward) ** 2 + np.float32(damping + 0.3 * slope**2))
    with span(0, 0):
        improve(
            layer,
            transposed(spectrum),
            normal,
            np.float32(damping),
            lambda left: preconditioner * left,
            STEEP_STEPS,
        )
    return spectrum - excess(layer)
