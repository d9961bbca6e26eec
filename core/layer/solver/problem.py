"""The objective of one tile, in its parts.

    φ(m) = ‖G m + b - d‖²_C⁻¹  +  Σ ∇mᵀ W_smooth ∇m  +  Σ w_small (m - m_ref)²
           data misfit            smoothness            smallness

m is the layer, G its forward operator, b a free base level, and C the covariance of the noise. The terms are named as
in SimPEG. Grids have the tile's shape, spectra are those of its real FFT, and fields are in the prior's units.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import Waves
from ..forward.expansion import Term
from ..forward.relief import Bending
from .irls import Reweighting
from .sampling import Sampling


@dataclass(frozen=True, eq=False)
class Noise:
    """C = diag(white + extra) + Fᴴ diag(correlated) F, with F the Fourier transform. Its tails are heavy.

    white: the variance that every cell has.
    extra: what each cell has on top of that, independently of the others.
    correlated: by wavenumber, the power that is alike all over the map.
    """

    white: float
    extra: np.ndarray | float
    correlated: np.ndarray


@dataclass(frozen=True, eq=False)
class Misfit:
    """The data misfit.

    sampling: holds the data d, and takes a field to the places where they were observed.
    terms, bending: G is the sum of the terms, and of the bending where the layer follows the ground.
    noise: C, which holds everything in the data that the layer is not to explain.
    """

    sampling: Sampling
    terms: list[Term]
    noise: Noise
    bending: Bending | None = None


@dataclass(frozen=True, eq=False)
class Regularization:
    """The smoothness and the smallness.

    spacing: of the rows and of the columns, in units of `Prior.length`.
    layer_variance: the variance of m that the prior expects.
    resolution: the share of the waves that the data determine, which is the mean diagonal of the resolution matrix.
    reweighting: how the weights of both terms follow from m.
    long_wave_weight: by wavenumber, an L2 penalty on the update, which leaves long waves to the coarser meshes.
    """

    spacing: tuple[float, ...]
    layer_variance: float
    resolution: float
    reweighting: Reweighting
    long_wave_weight: np.ndarray | float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the update to the `start` model that minimizes φ. The coarsest mesh has no start.

    in_band: by wavenumber, from 1 where the layer's pole field exceeds the noise to 0. Convergence is judged there.
    is_final: no finer mesh follows, so the data must be met here.
    """

    misfit: Misfit
    regularization: Regularization
    waves: Waves
    start: np.ndarray | None
    in_band: np.ndarray
    is_final: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """The minimum, as far as the solver reached it.

    change: the spectrum of the model's update.
    weighted_residual: the spectrum of C⁻¹ (d - G m). Times the power of one part of the noise, it gives that part.
    last_change: by how much the last round moved the model, as a share of its expected spread.
    """

    change: np.ndarray
    weighted_residual: np.ndarray
    base_level: float
    steps: int
    last_change: float
