"""Leão and Silva's (1989) method: one small operator, slid over the grid block by block.

result(x) = Σⱼ cⱼ d(x + xⱼ) over the window's cells, with the weights c of `window_operator`
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..errors import InputError
from ..job import Job, Method, Outcome, Output
from ..physics.green import Kernel, Strength
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import cancellable, in_threads, reporting, span
from ..runtime.storage import Box, Readable, blocks, grown, read_padded
from ..survey.observations import Layer, Observations
from .damping_search import TRIED
from .point_layer import choose_damping, choose_depth
from .window_operator import WindowOperator

DEPTH_CELLS = 2
DOUBLET_CELLS = 0.1
MIN_COMPARED_CELLS = 100
FFT_COLUMNS = 512
RIM_BATCH_ELEMENTS = 2**19
REMEMBERED_ELEMENTS = 2**21


class Slider:
    """One operator, applied to blocks that carry a border of half a window."""

    def __init__(self, operator: WindowOperator, kernel: Kernel, gain: float | None, damping: float) -> None:
        """`gain` is the response to a constant, which the weights must sum to."""
        self._operator, self._kernel, self._damping = operator, kernel, damping
        if gain and isinstance(self._kernel, Strength):
            # Free weights overrate a very wide body by 30 %; weights exact for a slab underrate a narrower one by 20 %.
            gain = (gain + operator.weights(self._kernel, damping).sum()) / 2
        self.weights = operator.weights(self._kernel, damping, gain)
        self._spectra: dict[tuple[int, int], np.ndarray] = {}
        self._by_pattern: dict[bytes, np.ndarray] = {}

    def correlate(self, filled: np.ndarray) -> np.ndarray:
        """Return the full operator's result at every inner cell, by FFTs of pieces that fit the processor's cache."""
        tall, wide = (size - 1 for size in self.weights.shape)
        result = np.empty((filled.shape[0] - tall, filled.shape[1] - wide), np.float32)
        shape = fft.next_fast_len(len(filled), True), fft.next_fast_len(min(filled.shape[1], FFT_COLUMNS + wide), True)
        if shape not in self._spectra:
            self._spectra[shape] = fft.rfft2(self.weights, shape).conj().astype(np.complex64)
        step = shape[1] - wide
        for left in range(0, result.shape[1], step):
            piece = result[:, left : left + step]
            spectrum = fft.rfft2(filled[:, left : left + shape[1]], shape)
            spectrum *= self._spectra[shape]
            piece[:] = fft.irfft2(spectrum, shape, overwrite_x=True)[: len(piece), : piece.shape[1]]
        return result

    def at_rim(self, filled: np.ndarray, missing: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Return the result at `cells`, which are flat indices of inner cells whose windows lack some data."""
        values, gaps = (sliding_window_view(block, self.weights.shape) for block in (filled, missing))
        result = np.empty(len(cells), np.float32)
        batch = max(1, RIM_BATCH_ELEMENTS // self.weights.size)
        for start in reporting(range(0, len(cells), batch)):
            where = np.divmod(cells[start : start + batch], values.shape[1])
            present = ~gaps[where].reshape(-1, self.weights.size)
            weights = self._weights_for(present)
            result[start : start + batch] = np.einsum("ij,ij->i", weights, values[where].reshape(weights.shape))
        return result

    def _weights_for(self, present: np.ndarray) -> np.ndarray:
        """An outline repeats few patterns of gaps, so each is solved once."""
        packed = np.packbits(present, axis=1)
        keys, first, inverse = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], True, True)
        names = [key.tobytes() for key in keys]
        known = self._by_pattern if len(self._by_pattern) * self.weights.size < REMEMBERED_ELEMENTS else {}
        self._by_pattern = known
        new = [index for index, name in enumerate(names) if name not in known]
        batch = max(1, 2**28 // self.weights.size**3)
        for start in cancellable(range(0, len(new), batch)):
            some = new[start : start + batch]
            solved = self._operator.partial_weights(
                self._kernel, self._damping, self.weights.sum(), present[first[some]]
            )
            known.update(zip((names[index] for index in some), solved))
        return np.array([known[name] for name in names])[inverse]


@single_threaded_blas()
def apply(job: Job) -> Outcome:
    """Slide the operator over the grid, write the job's maps, and return the depth and the damping as findings."""
    observations, options = job.observations, job.options
    depth, findings = choose_depth(observations, job.outputs, options.depth, DEPTH_CELLS)
    layer = doublet_layer(observations, depth)
    operator = WindowOperator(layer.source, observations.cell, depth, options.window_size, options.layer_size)
    if options.trim_edges and any(size < needed for size, needed in zip(observations.shape, operator.shape)):
        raise InputError("Trimming the edges would leave nothing of so small a grid. Turn trimming off.")

    def slider(output: Output, damping: float) -> Slider:
        return Slider(operator, output.kernel(layer), output.transformation.level_gain, damping)

    def trials() -> list[np.ndarray]:
        with span(0, 0.03):
            return _on_samples(observations, [slider(job.maps[0], damping) for damping in TRIED])

    damping, search = choose_damping(options.damping, trials)
    findings.include(search)
    sliders = [slider(output, damping) for output in job.outputs]

    def process(box: Box) -> None:
        for output, result in zip(job.outputs, _slide(observations.data, box, sliders, options.trim_edges)):
            output.write(box, result, observations.base_level)

    with span(0.03, 1):
        in_threads(process, blocks(observations.shape))
    return Outcome(findings)


def doublet_layer(observations: Observations, depth: float) -> Layer:
    """Return the layer of short doublets that this method uses, `depth` metres down."""
    return observations.layer(depth, doublet_length=DOUBLET_CELLS * min(observations.cell.spacing))


def _on_samples(observations: Observations, sliders: list[Slider]) -> list[np.ndarray]:
    """Return each slider's results on a few patches, flattened.

    The rim is left out, unless too few windows are full.
    """

    def finite_results(trim: bool, box: Box) -> list[np.ndarray]:
        return [result[np.isfinite(result)] for result in _slide(observations.data, box, sliders, trim)]

    boxes = observations.samples[:: 1 + len(observations.samples) // 5]
    for trim in (True, False):
        maps = [np.concatenate(pieces) for pieces in zip(*in_threads(partial(finite_results, trim), boxes))]
        if maps[0].size >= MIN_COMPARED_CELLS:
            break
    return maps


def _slide(data: Readable, box: Box, sliders: list[Slider], trim: bool) -> list[np.ndarray]:
    """Return each slider's result on a box. With `trim`, cells whose window is not full are NaN."""
    rows, columns = (size // 2 for size in sliders[0].weights.shape)
    filled = read_padded(data, grown(box, rows, columns))
    missing = np.isnan(filled)
    absent = missing[rows:-rows, columns:-columns]
    if absent.all():
        return [np.full(absent.shape, np.nan, np.float32) for _ in sliders]
    filled[missing] = 0
    incomplete = _any_within(_any_within(missing, 2 * rows + 1).T, 2 * columns + 1).T
    rim = np.flatnonzero(incomplete & ~absent)
    results = []
    for slider in sliders:
        result = slider.correlate(filled)
        result[incomplete] = np.nan
        if not trim:
            result.ravel()[rim] = slider.at_rim(filled, missing, rim)
        results.append(result)
    return results


def _any_within(flags: np.ndarray, length: int) -> np.ndarray:
    """Whether any of `length` successive rows is set, by doubling the reach."""
    reach = 1
    while reach < length:
        step = min(reach, length - reach)
        flags = flags[:-step] | flags[step:]
        reach += step
    return flags


METHOD = Method(
    "Window operator",
    apply,
    frozenset({"damping", "depth", "window_size", "layer_size", "trim_edges", "residual", "search"}),
    in_space=True,
)
