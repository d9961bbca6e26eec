"""The field direction as typed or from the IGRF, the check of one by the other, and the survey that it makes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Callable, Protocol, cast

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..geometry import Cell, Direction, middle_of, place_name
from ..physics.main_field import FIRST_YEAR, LAST_YEAR, field_elements, igrf
from ..storage import Readable
from .grid import Grid, Site, Survey

IGRF_REASON = "IGRF-14 at the grid's centre"
TOLERANCE_DEGREES = 4.0  # Angles are rounded, read off maps, or given from grid north.
# The likeliest come first, since the search ends at the first that fits.
YEARS = sorted(np.arange(FIRST_YEAR, LAST_YEAR + 1, 10).tolist(), key=lambda year: abs(year - 2005))


class Ground(Protocol):
    """Where a grid's cells lie on the Earth."""

    def cell(self, row: float, column: float) -> Cell:
        """Return the steps on the ground, in metres, at a fractional row and column."""

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return both in degrees, at fractional rows and columns."""

    @property
    def place(self) -> Callable[[float, float], str]:
        """Names a row and a column in messages, as the user knows that place."""

    def mistakes(self) -> Iterable[tuple[str, tuple[float, float]]]:
        """Return each usual mistake in coordinates in words, and the longitude and latitude that are then meant."""


@dataclass(frozen=True)
class FieldRequest:
    """The directions as the user gave them. A typed angle wins over the IGRF of `year`."""

    inclination: float | None = None
    declination: float | None = None
    year: float | None = None
    mag_inclination: float | None = None
    mag_declination: float | None = None

    def __post_init__(self) -> None:
        Direction(self.inclination or 0, self.declination or 0)
        if (self.mag_inclination, self.mag_declination) != (None, None) and self.magnetization is None:
            raise InputError(
                "The magnetization direction is incomplete. Give both MAG_INCLINATION and MAG_DECLINATION, "
                "or neither for induced magnetization."
            )

    @property
    def is_complete(self) -> bool:
        """Whether the field's direction follows from it."""
        return self.year is not None or _typed(self.inclination, self.declination) is not None

    def require_complete(self) -> FieldRequest:
        """Return the request, or raise if it leaves the field's direction open."""
        if not self.is_complete:
            raise InputError("The field direction is missing. Give both INCLINATION and DECLINATION, or the DATE.")
        return self

    @property
    def magnetization(self) -> Direction | None:
        return _typed(self.mag_inclination, self.mag_declination)

    def field_at(self, ground: Ground, row: float, column: float) -> Direction:
        """Return the main field's direction at a cell: the angles that were typed, and the IGRF's for any other."""
        typed = _typed(self.inclination, self.declination)
        if typed:
            return typed
        model = Direction.of(*map(float, igrf(*ground.longitude_latitude(row, column), cast(float, self.year))))
        return Direction(
            model.inclination if self.inclination is None else self.inclination,
            model.declination if self.declination is None else self.declination,
        )

    def findings(self, site: Site, reason: str = "given") -> Findings:
        """Return the angles that are used at the grid's centre. `reason` is where those of the request are from."""
        findings = Findings()
        for angle in ("inclination", "declination"):
            own = getattr(self, angle)
            why = reason if own is not None or self.year is None else IGRF_REASON
            findings.record(angle, getattr(site.field, angle) if own is None else own, "°", why)
            if site.magnetization:
                findings.record(f"mag_{angle}", getattr(site.magnetization, angle), "°", reason)
        return findings


def _typed(inclination: float | None, declination: float | None) -> Direction | None:
    """A vertical direction needs no declination."""
    if inclination is None or (declination is None and abs(inclination) != 90):
        return None
    return Direction(inclination, declination or 0.0)


def grid_on(ground: Ground, shape: tuple[int, ...], request: FieldRequest | None, cell: Cell | None = None) -> Grid:
    """Return cells of this `shape` with their sizes and directions. A `cell` stands for the ground's own everywhere."""

    @lru_cache(maxsize=256)
    def site_at(row: float, column: float) -> Site:
        own = cell or ground.cell(row, column)
        return Site(own, request.field_at(ground, row, column), request.magnetization) if request else Site(own)

    return Grid(shape, site_at(*middle_of(shape)), site_at, ground.place)


def survey_on(
    ground: Ground, values: Readable, request: FieldRequest | None = None, height: Readable | None = None
) -> Survey:
    """Return the survey that the `values`, and any sensor elevations in metres, make on this ground."""
    grid = grid_on(ground, values.shape, request)
    return Survey(values, grid.site, height, grid.site_at, grid.place_at)


def choose_field_intensity(
    given: float | None, year: float | None, ground: Ground, shape: tuple[int, ...], findings: Findings
) -> float:
    """Return the main field's intensity in nT, and tell of it: the one given, or else the IGRF's at the grid's
    centre.
    """
    if given is not None:
        return findings.record("field_intensity", given, "nT", "given")
    if year is None:
        raise InputError("Susceptibility needs the main field's strength. Give FIELD_INTENSITY or DATE.")
    modelled = math.hypot(*map(float, igrf(*ground.longitude_latitude(*middle_of(shape)), year)))
    return findings.record("field_intensity", modelled, "nT", IGRF_REASON)


def angle_warnings(request: FieldRequest, ground: Ground, shape: tuple[int, ...]) -> list[str]:
    """Return a warning if the IGRF has not had the typed angles anywhere on the grid: on the date, or else ever."""
    typed = request.inclination, request.declination
    if typed == (None, None) or abs(request.inclination or 0) == 90:  # A vertical field marks a map at the pole.
        return []
    rows, columns = np.meshgrid(*(np.linspace(0, size - 1, 3) for size in shape))
    try:
        longitude, latitude = ground.longitude_latitude(rows.ravel(), columns.ravel())
    except InputError:
        return []
    years = YEARS if request.year is None else [request.year]
    here = _Range(longitude, latitude, years)
    if here.holds(*typed):
        return []
    inclination, declination = typed
    opposite = [None if angle is None else -angle for angle in typed]
    mistakes = {
        "the inclination has the wrong sign": (opposite[0], declination),
        "the declination has the wrong sign": (inclination, opposite[1]),
        "the two angles are exchanged": (declination, inclination),
        "both angles have the wrong sign": (opposite[0], opposite[1]),
    }
    fitting = [mistake for mistake, angles in mistakes.items() if here.holds(*angles)][:1]
    fitting += [mistake for mistake, place in ground.mistakes() if _Range(*place, years[::3]).holds(*typed)][:1]
    given = " and ".join(
        f"{name} of {angle:g}°" for name, angle in zip(("an inclination", "a declination"), typed) if angle is not None
    )
    when = f"from {FIRST_YEAR:.0f} to {LAST_YEAR:.0f}" if request.year is None else f"in {math.floor(request.year)}"
    cause = f" Most likely {', or else '.join(fitting)}." if fitting else ""
    return [
        f"The IGRF has not had {given} at {place_name(longitude[4], latitude[4])}: {when} it has {here}.{cause} "
        "The angles are used as they are. Check INCLINATION, DECLINATION and the CRS, unless the survey is synthetic."
    ]


class _Range:
    """The IGRF's angles at some places over some years, which are computed only as far as they are needed."""

    def __init__(self, longitude: np.ndarray | float, latitude: np.ndarray | float, years: Sequence[float]) -> None:
        self._place, self._waiting = (longitude, latitude), list(years)
        self._inclinations, self._declinations = np.zeros(0), np.zeros(0)

    def holds(self, inclination: float | None, declination: float | None) -> bool:
        """Return whether each angle that is given lies within its range."""
        while not (self._inclinations.size and self._is_within(inclination, declination)):
            if not self._waiting:
                return False
            _, inclinations, declinations = field_elements(*igrf(*self._place, self._waiting.pop(0)))
            self._inclinations = np.append(self._inclinations, inclinations)
            turned = np.append(self._declinations, declinations)
            self._declinations = turned[0] + (turned - turned[0] + 180) % 360 - 180
        return True

    def __str__(self) -> str:
        ends = ([round(angles.min()), round(angles.max())] for angles in (self._inclinations, self._declinations))
        inclinations, declinations = (" to ".join(f"{end}°" for end in dict.fromkeys(pair)) for pair in ends)
        return f"an inclination of {inclinations} and a declination of {declinations}"

    def _is_within(self, inclination: float | None, declination: float | None) -> bool:
        def beyond(angle: float | None, angles: np.ndarray) -> float:
            middle = (angles.max() + angles.min()) / 2
            return 0 if angle is None else abs(math.remainder(angle - middle, 360)) - (angles.max() - middle)

        # The steeper the field, the less its declination matters.
        horizontal = math.cos(math.radians(np.abs(self._inclinations).min()))
        turn = beyond(declination, self._declinations) * horizontal
        return max(beyond(inclination, self._inclinations), turn) <= TOLERANCE_DEGREES
