"""Seeded scenes with known fields. Each is cut from the middle of a larger one, so sources lie beyond its edges."""

import numpy as np
from scipy import fft, special

from eqlayer.core import Cell, Site, Survey

CELL = 100.0
KINDS = ("blocks", "plutons", "dykes", "fractal", "smooth", "patchy")


class Geology:
    """A pole field held as its spectrum, from which any other field follows exactly. Lengths are in cells."""

    def __init__(self, kind, seed, shape=(160, 200), margin=None):
        self.random = np.random.default_rng(seed)
        margin = max(shape) if margin is None else margin
        self.shape, self.full = shape, tuple(fft.next_fast_len(size + 2 * margin, True) for size in shape)
        self.north = (-2 * np.pi * fft.fftfreq(self.full[0])[:, None]).astype(np.float32)
        self.east = (2 * np.pi * fft.rfftfreq(self.full[1])[None, :]).astype(np.float32)
        self.k = np.maximum(np.hypot(self.north, self.east), 1e-9)
        self.spectrum = getattr(self, f"_{kind}")()
        self.spectrum[0, 0] = 0
        self.spectrum *= 100 / self.field().std()

    def field(self, response=1):
        return fft.irfft2(self.spectrum * response, self.full, workers=2)[: self.shape[0], : self.shape[1]].copy()

    def factor(self, direction):
        east, north, down = direction.vector
        return down + 1j * (east * self.east + north * self.north) / self.k

    def anomaly(self, field, magnetization=None, noise=0.02, lift=0):
        """With a base level, and white noise as a share of the anomaly's spread."""
        values = self.field(self.factor(field) * self.factor(magnetization or field) * np.exp(-lift * self.k))
        return values + values.std() * (noise * self.random.standard_normal(self.shape, np.float32) + 0.7)

    def slab(self, top, thickness):
        return np.exp(-self.k * top) * -np.expm1(-self.k * thickness)

    def _white(self):
        return fft.rfft2(self.random.standard_normal(self.full, np.float32), workers=2)

    def _bodies(self, cells_each, sides, strike, outline, reversed_share=0.0):
        total = 0
        for _ in range(max(4, self.shape[0] * self.shape[1] // cells_each)):
            row, column = self.random.uniform(-0.25, 1.25, 2) * self.shape
            (width, length), angle = sides(), strike()
            across = width / 2 * (self.east * np.cos(angle) - self.north * np.sin(angle))
            along = length / 2 * (self.east * np.sin(angle) + self.north * np.cos(angle))
            strength = self.random.lognormal(0, 0.7) * (-1 if self.random.random() < reversed_share else 1)
            depths = self.slab(self.random.uniform(2, 7), self.random.uniform(5, 35))
            place = np.exp(1j * self.north * row) * np.exp(-1j * self.east * column)
            total = total + strength * width * length * outline(across, along) * depths * place
        return total

    def _compact(self):
        return np.exp(self.random.uniform(np.log(4), np.log(32), 2))

    def _blocks(self):
        return self._bodies(650, self._compact, lambda: self.random.uniform(0, np.pi), _rectangle)

    def _plutons(self):
        return self._bodies(500, self._compact, lambda: self.random.uniform(0, np.pi), _ellipse, reversed_share=0.4)

    def _dykes(self):
        swarm = self.random.uniform(0.3, 2.8)
        sides = lambda: (self.random.uniform(1, 3), self.random.uniform(40, 160))  # noqa: E731
        return self._bodies(1300, sides, lambda: swarm + self.random.normal(0, 0.25), _rectangle)

    def _fractal(self):
        return self._white() * np.maximum(self.k, 0.01) ** -1.4 * self.slab(2.5, 40)

    def _smooth(self):
        return self._white() * np.exp(-((4 * self.k) ** 2) / 2) * self.slab(3, 30)

    def _belt(self):
        """Folded, dipping strata, cut by a fault and by two weakly magnetic granites, with a few dykes."""
        rows, columns = (
            (index + size // 3) % size - size // 3 for index, size in zip(np.indices(self.full), self.full)
        )
        strike, fault = self.random.uniform(0, np.pi, 2)
        folds = fft.irfft2(self._white() * np.exp(-((28 * self.k) ** 2) / 2), self.full)
        across = rows * np.sin(strike) + columns * np.cos(strike) + 12 * folds / folds.std()
        across += 9 * ((rows - self.shape[0] / 2) * np.sin(fault) > (columns - self.shape[1] / 2) * np.cos(fault))
        contacts = np.cumsum(self.random.lognormal(1.4, 0.7, sum(self.full))) - 2 * sum(self.full)
        beds = self.random.lognormal(0, 0.8, contacts.size + 1) * (self.random.random(contacts.size + 1) < 0.4)
        rock = np.exp(0.25 * self._fractal_map())
        for row, column in self.random.uniform(0, 1, (2, 2)) * self.shape:
            rock *= np.hypot(rows - row, 0.8 * (columns - column)) > self.random.uniform(10, 25)
        shift, total = self.random.uniform(-0.7, 0.7), 0
        for top, thickness in ((2, 2), (4, 4), (8, 8), (16, 14)):
            level = [beds[np.searchsorted(contacts, across + shift * top + part)] for part in (-0.33, 0, 0.33)]
            total = total + fft.rfft2(rock * np.mean(level, axis=0)) * self.slab(top, thickness)
        dykes = self._dykes()
        return total + 0.3 * dykes * np.linalg.norm(total * self.k) / np.linalg.norm(dykes * self.k)

    def _fractal_map(self):
        values = fft.irfft2(self._white() * np.maximum(self.k, 0.01) ** -1.4, self.full, workers=2)
        return values / values.std()

    def _patchy(self):
        """Log-normal magnetization, as in real terrains. It costs n log n, so it serves for large grids."""
        return fft.rfft2(np.exp(1.1 * self._fractal_map()), workers=2) * self.slab(2, 25)


def _rectangle(across, along):
    return np.sinc(across / np.pi) * np.sinc(along / np.pi)


def _ellipse(across, along):
    radius = np.maximum(np.hypot(across, along), 1e-9)
    return 2 * special.j1(radius) / radius


def survey_of(values, field=None, magnetization=None, cell=None, **more):
    return Survey(values, Site(cell or Cell.north_up(CELL), field, magnetization), **more)


def ragged(shape, seed=0):
    """True outside a wavy outline and in a few holes."""
    random = np.random.default_rng(seed)
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    outside = np.hypot(x, y) > 1 + 0.12 * np.sin(5 * np.arctan2(y, x) + seed)
    for row, column in random.uniform(-0.7, 0.7, (5, 2)):
        outside |= np.hypot(y - row, x - column) < random.uniform(0.04, 0.09)
    return outside


def flight_lines(spacing=400.0, size=8000.0, sampling=16.0, seed=0):
    """North-south lines that wander a little, over 280 m of relief: rows of (easting, northing, upward)."""
    random = np.random.default_rng(seed)
    east, north = np.meshgrid(np.arange(-size / 2, size / 2 + 1, spacing), np.arange(-size / 2, size / 2, sampling))
    east = east + 15 * np.sin(north / 700 + random.uniform(0, 6, east.shape[1]))
    upward = 140 + 140 * np.sin(east / 1300 + 1) * np.cos(north / 1700)
    return np.column_stack([axis.T.ravel() for axis in (east, north, upward)])
