"""Regional trends: a polynomial, Σ cᵢⱼ xⁱ yʲ, in a CRS's coordinates, and a plane on a grid's cells."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..storage import Box
from ..text import parse_number

MAX_DEGREE = 6


def _exponents(degree: int) -> list[tuple[int, int]]:
    return [(total - of_y, of_y) for total in range(degree + 1) for of_y in range(total + 1)]


@dataclass(frozen=True)
class Polynomial:
    """A regional trend, to be called with x and y. `Polynomial.fit(x, y, values, degree)` finds one.

    Args:
        coefficients: Of 1, x, y, x², xy, y², ...
        origin, scale: In those terms, (x, y) = (position - origin) / scale.

    >>> from eqlayer import core
    >>> float(core.Polynomial((1, 2, 3), origin=(10, 20), scale=10)(20, 40))
    9.0
    """

    coefficients: tuple[float, ...]
    origin: tuple[float, float] = (0.0, 0.0)
    scale: float = 1.0

    def __post_init__(self) -> None:
        counts = [len(_exponents(degree)) for degree in range(MAX_DEGREE + 1)]
        if len(self.coefficients) not in counts or not all(map(math.isfinite, self.coefficients)):
            raise InputError(
                "The polynomial's coefficients cannot be read. Give numbers for 1, x, y, x², xy, y², ... with spaces "
                f"between: {', '.join(map(str, counts[:4]))} or more of them, with 0 for a missing term."
            )

    @classmethod
    def parse(cls, text: str, origin: tuple[float, float] = (0.0, 0.0), scale: float = 1.0) -> Polynomial:
        """Return the polynomial whose coefficients are typed in `text`.

        Spaces, semicolons or commas separate them. Beside either of the first two, a comma between digits is decimal.
        """
        text = text.strip(" []()")
        words = re.split(r"\s*;\s*|,?\s+" if re.search(r"[;\s]", text) else ",", text)
        return cls(tuple(parse_number(word) for word in words if word), origin, scale)

    @classmethod
    def fit(cls, x: np.ndarray, y: np.ndarray, values: np.ndarray, degree: int) -> Polynomial:
        """Return the polynomial that fits the values by least squares, about the points' centre. The arrays are 1-D."""
        exponents = _exponents(degree)
        if len(values) < len(exponents):
            raise InputError(f"There are too few values for a polynomial of degree {degree}. Give a lower degree.")
        origin, scale = (float(x.mean()), float(y.mean())), float(max(np.ptp(x), np.ptp(y)) / 2) or 1.0
        matrix = np.column_stack(
            [((x - origin[0]) / scale) ** a * ((y - origin[1]) / scale) ** b for a, b in exponents]
        )
        return cls(tuple(np.linalg.lstsq(matrix, values.astype(float), rcond=1e-10)[0].tolist()), origin, scale)

    def __call__(self, x: Any, y: Any) -> np.ndarray:
        x, y = (
            (np.asarray(x, float) - self.origin[0]) / self.scale,
            (np.asarray(y, float) - self.origin[1]) / self.scale,
        )
        return np.asarray(sum(c * x**a * y**b for c, (a, b) in zip(self.coefficients, _exponents(MAX_DEGREE))))

    def __str__(self) -> str:
        coefficients = " ".join(f"{value:.10g}" for value in self.coefficients)
        return (
            f"coefficients {coefficients}; origin {self.origin[0]:.12g} {self.origin[1]:.12g}; scale {self.scale:.12g}"
        )


@dataclass(frozen=True, eq=False)
class Plane:
    """A `base_level` at the row and column `middle`, and `slopes` per row and per column."""

    base_level: float
    slopes: np.ndarray
    middle: np.ndarray

    def on(self, box: Box) -> np.ndarray:
        """Return the plane's values on a box of cells."""
        rows, columns = (axis - middle for axis, middle in zip(np.ogrid[box], self.middle))
        return np.asarray(self.base_level + self.slopes[0] * rows + self.slopes[1] * columns)
