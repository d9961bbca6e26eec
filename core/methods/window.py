"""Leão and Silva's (1989) method: one small operator, slid over the grid block by block.

    result(x) = Σⱼ cⱼ d(x + xⱼ)              over the window's cells
    cᵀ = bᵀ Aᵀ D (D A Aᵀ D + λ I)⁻¹ D        their equation 13

A leads from a small layer to a window of data, b from the layer to the map at the window's centre, and D scales the
rows of A to unit length.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from ..blas import single_threaded_blas
from ..errors import InputError
from ..geometry import Cell
from ..job import Job, Method, Outcome, Output
from ..physics.green import Kernel, Strength, green_matrix
from ..progress import cancellable, in_threads, reporting, span
from ..storage import Box, Readable, blocks, grown, read_padded
from ..survey.observations import Layer, Observations
from .point_layer import TRIED, choose_damping, choose_depth

DEPTH_CELLS = 2
DOUBLET_CELLS = 0.1
MIN_COMPARED_CELLS = 100
FFT_COLUMNS = 512
RIM_BATCH_ELEMENTS = 2**19
REMEMBERED_ELEMENTS = 2**21
MAX_WINDOW_CELLS = 1200
MAX_LAYER_CELLS = 20_000
MIN_DAMPING = 1e-12
PATTERN_BATCH_ELEMENTS = 2**20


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


def square_on_ground(size: int, cell: Cell) -> tuple[int, int]:
    """Return the rows and the columns of a square that is `size` cells wide along the coarser axis."""
    rows, columns = (2 * round(size // 2 * max(cell.spacing) / spacing) + 1 for spacing in cell.spacing)
    return rows, columns


class WindowOperator:
    """The inversion of one window, factored once for every λ and b. `depth` is in metres, and sizes are in cells."""

    def __init__(self, source: Kernel, cell: Cell, depth: float, window_size: int, layer_size: int) -> None:
        if window_size < 3 or window_size % 2 == 0 or layer_size % 2 == 0 or layer_size < window_size:
            raise InputError(
                f"A window of {window_size} cells over a layer of {layer_size} cannot be used. Give odd sizes, "
                "a window of at least 3 and a layer no smaller than the window, such as 7 and 15."
            )
        self.shape, layer_shape = square_on_ground(window_size, cell), square_on_ground(layer_size, cell)
        if np.prod(self.shape) > MAX_WINDOW_CELLS or np.prod(layer_shape) > MAX_LAYER_CELLS:
            raise InputError(
                f"The window would hold {np.prod(self.shape):,} cells and its layer {np.prod(layer_shape):,}; the "
                f"limits are {MAX_WINDOW_CELLS:,} and {MAX_LAYER_CELLS:,}. Give smaller sizes, or use method 0."
            )
        self._sources = (*_centred(layer_shape, cell), -depth)
        forward = green_matrix(source, (*_centred(self.shape, cell), 0.0), self._sources)
        self._scaling = 1 / np.linalg.norm(forward, axis=1)
        self._forward = forward * self._scaling[:, None]
        self._gram = self._forward @ self._forward.T
        self._values, self._vectors = linalg.eigh(self._gram)

    def weights(self, kernel: Kernel, damping: float, base_level_gain: float | None = None) -> np.ndarray:
        """Return the weights to correlate with the data, in the window's shape. With a `base_level_gain`, they sum to
        it.
        """
        sides = np.column_stack([self._wanted(kernel), self._scaling])
        inverse = 1 / (np.abs(self._values) + max(damping, MIN_DAMPING))
        solved = self._vectors @ (inverse[:, None] * (self._vectors.T @ sides))
        return self._finished(solved, base_level_gain).reshape(self.shape)

    def partial_weights(
        self, kernel: Kernel, damping: float, base_level_gain: float, present: np.ndarray
    ) -> np.ndarray:
        """One row of weights for each row of `present`: the same inversion, of the cells that hold data.

        All sum to `base_level_gain`, or a base level would show as a rim along every edge.
        """
        size = len(self._gram)
        sides = np.column_stack([self._wanted(kernel), self._scaling])
        ridge = max(damping, MIN_DAMPING) * np.eye(size)
        weights = np.empty(present.shape, np.float32)
        batch = max(1, PATTERN_BATCH_ELEMENTS // size**2)
        for start in range(0, len(present), batch):
            keep = present[start : start + batch, :, None]
            systems = self._gram * (keep & keep.transpose(0, 2, 1)) + ridge
            solved = np.linalg.solve(systems, sides * keep)
            weights[start : start + batch] = self._finished(solved, base_level_gain)
        return weights

    def _wanted(self, kernel: Kernel) -> np.ndarray:
        return self._forward @ green_matrix(kernel, (0.0, 0.0, 0.0), self._sources)[0]

    def _finished(self, solved: np.ndarray, base_level_gain: float | None) -> np.ndarray:
        free, correction = solved[..., 0] * self._scaling, solved[..., 1] * self._scaling
        if base_level_gain is None:
            return free
        return free + correction * (base_level_gain - free.sum(-1, keepdims=True)) / correction.sum(-1, keepdims=True)


def _centred(shape: tuple[int, int], cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.indices(shape)
    return cell.offsets(rows - shape[0] // 2, columns - shape[1] // 2)
