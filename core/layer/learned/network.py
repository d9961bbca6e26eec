"""The prior's convolutional networks, in numpy. Features have the shape (channels, rows, columns), in float32.

The stages' networks have no biases, so their answers scale exactly with the data (Mohan and others 2020).
"""

from __future__ import annotations

import zipfile
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...errors import InputError

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
WEIGHT_COUNT = 1_804_447
LEVELS = 4  # At a half, a quarter, an eighth and a sixteenth of the resolution.
BROAD_LEVEL = 2  # The broad shapes enter and leave at an eighth.
MEMORY_SHARE = np.float32(0.6)  # How much of the last stage's features a stage starts from.
STRIP_CELLS = 1536  # A convolution works on this many cells at a time, which stay in the processor's cache.
# What numpy raises for a file that is missing, cut short, altered, or of another kind.
UNREADABLE = (OSError, EOFError, ValueError, TypeError, AttributeError, RuntimeError, zipfile.BadZipFile, zlib.error)

Weights = dict[str, np.ndarray]


@lru_cache(maxsize=1)
def load_weights(path: Path) -> Weights:
    """Return the weights by name. Each kernel is a matrix, in the form that `_convolved` or `_mixed` takes."""
    try:
        with np.load(path, allow_pickle=False) as file:
            weights = {name: file[name].astype(np.float32) for name in file.files}
    except UNREADABLE:
        weights = {}
    if sum(np.count_nonzero(np.isfinite(values)) for values in weights.values()) != WEIGHT_COUNT:
        raise InputError(
            f"The learned prior's weights are missing or damaged: {path}. Install EqLayer again, or use method 5."
        )
    for name, kernel in weights.items():
        if kernel.shape[2:] == (3, 3):
            weights[name] = kernel.transpose(3, 0, 2, 1).reshape(3 * len(kernel), -1)
        elif kernel.ndim == 4:
            weights[name] = kernel.reshape(len(kernel), -1)
    return weights


class Network:
    """The networks for one `setting`: the numbers that describe a tile's directions and cells.

    steps: for each stage, the lengths of its three steps of least squares.
    """

    def __init__(self, weights: Weights, setting: np.ndarray) -> None:
        self._weights, self.steps = weights, weights["steps"]
        hidden = self._linear("code.0", setting)
        self._code = self._linear("code.2", hidden * (1 + np.tanh(hidden / 2)) / 2)
        self._levels: list[np.ndarray] = []

    def stage(self, index: int, detail: np.ndarray, broad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a U-Net's corrections on the cells and on blocks of 8 x 8, from its pictures on both."""
        name, memory, levels = f"stages.{index}", self._levels, []
        features = detail
        for level in range(LEVELS):
            features = self._mixed(f"{name}.halve.{level - 1}" if level else f"{name}.detail_in", _folded(features))
            if level == BROAD_LEVEL:
                features += _convolved(self._weights[f"{name}.broad_in.weight"], broad)
            if memory:
                features += np.multiply(memory[level], MEMORY_SHARE, out=memory[level])
            if level:
                self._add_block(f"{name}.down.{level - 1}", features)
            levels.append(features)
        for level in reversed(range(LEVELS)):
            if level < LEVELS - 1:
                levels[level] += enlarged(self._mixed(f"{name}.narrow.{level}", levels[level + 1]), 2)
            self._add_block(f"{name}.up.{level}", levels[level])
        self._levels = levels
        on_cells = _unfolded(self._mixed(f"{name}.detail_out", levels[0]))
        return on_cells, self._mixed(f"{name}.broad_out", levels[BROAD_LEVEL])

    def verdicts(self) -> np.ndarray:
        """Return the judgement of the last stage's features, on blocks of 4 x 4 cells. It has no unit."""
        total = self._linear("judge.bias", self._code)[:, None, None]
        for level, features in enumerate(self._levels):
            size = np.sqrt(np.einsum("cij,cij->ij", features, features) / len(features) + np.float32(1e-12))
            seen = self._mixed(f"judge.read.{level}", features / size)
            total = total + (enlarged(seen, 2 ** (level - 1)) if level else block_means(np.maximum(seen, 0), 2))
        weighed = _convolved(self._weights["judge.weigh.weight"], np.maximum(total, 0))
        return self._mixed("judge.verdict_out", np.maximum(weighed, 0))

    def _add_block(self, name: str, features: np.ndarray) -> None:
        """Add two convolutions to the features, in place. The setting turns each channel between them up or down."""
        hidden = _convolved(self._weights[f"{name}.first.weight"], features)
        gain = self._linear(f"{name}.gain", self._code)
        features += _convolved(self._weights[f"{name}.second.weight"] * np.tile(gain, 3), hidden, rectifies=True)

    def _mixed(self, name: str, features: np.ndarray) -> np.ndarray:
        return (self._weights[f"{name}.weight"] @ features.reshape(len(features), -1)).reshape(-1, *features.shape[1:])

    def _linear(self, name: str, vector: np.ndarray) -> np.ndarray:
        return self._weights[f"{name}.weight"] @ vector + self._weights[f"{name}.bias"]


def enlarged(features: np.ndarray, times: int) -> np.ndarray:
    """Return each cell repeated along both axes."""
    wide = np.empty((*features.shape[:-1], times * features.shape[-1]), np.float32)
    for start in range(times):  # numpy's own `repeat` copies single cells several times more slowly.
        wide[..., start::times] = features
    return wide.repeat(times, -2)


def block_means(features: np.ndarray, side: int) -> np.ndarray:
    """Return the means over square blocks of cells."""
    rows = features.reshape(*features.shape[:-2], -1, side, features.shape[-1]).sum(axis=-2)
    return sum((rows[..., start::side] for start in range(1, side)), rows[..., ::side]) / np.float32(side**2)


def _convolved(kernel: np.ndarray, features: np.ndarray, rectifies: bool = False) -> np.ndarray:
    """Return a 3 x 3 convolution with zeros beyond the rim, of the features or of their positive parts.

    The rows are laid end to end with a zero between them, so that every neighbour is a fixed step away. One matrix
    product then sums over the channels and the three rows, and gives a part for each of the three columns.
    """
    (channels, rows, columns), pitch = features.shape, features.shape[2] + 1
    padded = np.empty((channels, rows + 4, pitch), np.float32)
    padded[:, :2] = padded[:, -2:] = padded[:, :, -1] = 0
    np.maximum(features, np.float32(0 if rectifies else -np.inf), out=padded[:, 2:-2, :-1])
    start = padded.reshape(channels, -1)[:, pitch - 1 :]
    neighbours = as_strided(start, (3, channels, rows * pitch + 2), (4 * pitch, *start.strides))
    result = np.empty((len(kernel) // 3, rows * pitch), np.float32)
    for first in range(0, rows * pitch, STRIP_CELLS):
        strip, stacked = result[:, first : first + STRIP_CELLS], neighbours[:, :, first : first + STRIP_CELLS + 2]
        left, middle, right = (kernel @ stacked.copy().reshape(3 * channels, -1)).reshape(3, len(result), -1)
        np.add(left[:, :-2], middle[:, 1:-1], out=strip)
        strip += right[:, 2:]
    return result.reshape(-1, rows, pitch)[:, :, :columns]


def _folded(features: np.ndarray) -> np.ndarray:
    """Return the four cells of each 2 x 2 block as four channels."""
    channels, rows, columns = features.shape
    blocks = features.reshape(channels, rows // 2, 2, columns // 2, 2)
    return blocks.transpose(0, 2, 4, 1, 3).reshape(4 * channels, rows // 2, columns // 2)


def _unfolded(features: np.ndarray) -> np.ndarray:
    channels, rows, columns = features.shape
    cells = np.empty((channels // 4, 2 * rows, 2 * columns), np.float32)
    for corner in range(4):
        cells[:, corner // 2 :: 2, corner % 2 :: 2] = features[corner::4]
    return cells
