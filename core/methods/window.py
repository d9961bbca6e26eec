"""Leão and Silva's (1989) method: one small operator, slid over the grid block by block."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..errors import InputError
from ..physics.green import Strength
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, in_threads, silent, span
from ..runtime.storage import Box, blocks, grown, read_padded
from .job import Job, Method, Target
from .point_layer import choose_damping, choose_depth
from .window_operator import WindowOperator

DEPTH_CELLS = 2
DOUBLET_CELLS = 0.1
FFT_COLUMNS = 512
RIM_BATCH_ELEMENTS = 2**19
REMEMBERED_ELEMENTS = 2**21


class Slider:
    """One operator, applied to blocks that carry a border of half a window."""

    def __init__(self, job: Job, operator: WindowOperator, target: Target, depth: float, damping: float) -> None:
        self._operator, self._damping = operator, damping
        self._kernel = job.kernel(target, depth, doublet_length=DOUBLET_CELLS * min(job.cell.spacing))
        gain = target.transformation.level_gain
        if gain and isinstance(self._kernel, Strength):
            # Free weights overrate a very wide body by 30 %; weights exact for a slab underrate a narrower one by 20 %.
            gain = (gain + operator.weights(self._kernel, damping).sum()) / 2
        self.weights = operator.weights(self._kernel, damping, gain)
        self._spectra: dict[tuple[int, int], np.ndarray] = {}
        self._by_pattern: dict[bytes, np.ndarray] = {}

    def correlate(self, filled: np.ndarray) -> np.ndarray:
        """The full operator at every inner cell, by FFTs of pieces that fit the processor's cache."""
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

    def at_rim(self, filled: np.ndarray, missing: np.ndarray, cells: np.ndarray, progress: Progress) -> np.ndarray:
        """The result at `cells` (flat indices), whose windows lack some data."""
        values, gaps = (sliding_window_view(block, self.weights.shape) for block in (filled, missing))
        result = np.empty(len(cells), np.float32)
        batch = max(1, RIM_BATCH_ELEMENTS // self.weights.size)
        for start in range(0, len(cells), batch):
            progress(start / len(cells))
            where = np.divmod(cells[start : start + batch], values.shape[1])
            weights = self._weights_for(~gaps[where].reshape(-1, self.weights.size), progress, start / len(cells))
            result[start : start + batch] = np.einsum("ij,ij->i", weights, values[where].reshape(weights.shape))
        return result

    def _weights_for(self, present: np.ndarray, progress: Progress, done: float) -> np.ndarray:
        """An outline repeats few patterns of gaps, so each is solved once."""
        packed = np.packbits(present, axis=1)
        keys, first, inverse = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], True, True)
        names = [key.tobytes() for key in keys]
        known = self._by_pattern if len(self._by_pattern) * self.weights.size < REMEMBERED_ELEMENTS else {}
        self._by_pattern = known
        new = [index for index, name in enumerate(names) if name not in known]
        batch = max(1, 2**28 // self.weights.size**3)
        for start in range(0, len(new), batch):
            progress(done)
            some = new[start : start + batch]
            solved = self._operator.partial_weights(
                self._kernel, self._damping, self.weights.sum(), present[first[some]]
            )
            known.update(zip((names[index] for index in some), solved))
        return np.array([known[name] for name in names])[inverse]


@single_threaded_blas()
def apply(job: Job) -> None:
    depth = choose_depth(job, DEPTH_CELLS)
    operator = operator_for(job, depth)
    if job.options.trim_edges and any(size < least for size, least in zip(job.shape, operator.shape)):
        raise InputError("Trimming the edges would leave nothing of so small a grid. Turn trimming off.")

    def maps_for(dampings: Sequence[float]) -> list[np.ndarray]:
        sliders = [Slider(job, operator, job.targets[0], depth, damping) for damping in dampings]
        # Whole windows show the operator itself; the rim serves only where they are few.
        for trim in (True, False):
            maps = _sampled(job, sliders, trim)
            if maps[0].size >= 100:
                break
        return maps

    damping = choose_damping(job, maps_for)
    sliders = [Slider(job, operator, target, depth, damping) for target in job.targets]

    def process(box: Box, progress: Progress) -> None:
        for target, result in zip(job.targets, _slide(job, box, sliders, job.options.trim_edges, progress)):
            job.write(target, box, result)

    in_threads(process, blocks(job.shape), span(job.progress, 0.03, 1))


def operator_for(job: Job, depth: float) -> WindowOperator:
    source = job.source(doublet_length=DOUBLET_CELLS * min(job.cell.spacing))
    return WindowOperator(source, job.cell, depth, job.options.window_size, job.options.layer_size)


def _sampled(job: Job, sliders: list[Slider], trim: bool) -> list[np.ndarray]:
    def finite_results(box: Box, progress: Progress) -> list[np.ndarray]:
        return [result[np.isfinite(result)] for result in _slide(job, box, sliders, trim, progress)]

    pieces = in_threads(finite_results, job.samples[:: 1 + len(job.samples) // 5], span(job.progress, 0, 0.03))
    return [np.concatenate(same_damping) for same_damping in zip(*pieces)]


def _slide(job: Job, box: Box, sliders: list[Slider], trim: bool, progress: Progress = silent) -> list[np.ndarray]:
    rows, columns = (size // 2 for size in sliders[0].weights.shape)
    filled = read_padded(job.data, grown(box, rows, columns))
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
            result.ravel()[rim] = slider.at_rim(filled, missing, rim, progress)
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
