"""A frame and a field direction, as the core's survey."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

from ..core import Direction, InputError, Site, Survey, igrf
from ..core.runtime.storage import Readable
from .frame import Ground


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
        if self.year is None and _typed(self.inclination, self.declination) is None:
            raise InputError(
                "The field direction is missing. Give both INCLINATION and DECLINATION, or the survey's DATE."
            )
        if (self.mag_inclination, self.mag_declination) != (None, None) and self.magnetization is None:
            raise InputError(
                "The magnetization direction is incomplete. Give both MAG_INCLINATION and MAG_DECLINATION, "
                "or neither for induced magnetization."
            )

    @property
    def magnetization(self) -> Direction | None:
        return _typed(self.mag_inclination, self.mag_declination)

    def field_at(self, ground: Ground, row: float, column: float) -> Direction:
        typed = _typed(self.inclination, self.declination)
        if typed:
            return typed
        model = Direction.of(*map(float, igrf(*ground.longitude_latitude(row, column), cast(float, self.year))))
        return Direction(
            model.inclination if self.inclination is None else self.inclination,
            model.declination if self.declination is None else self.declination,
        )


def _typed(inclination: float | None, declination: float | None) -> Direction | None:
    """A vertical direction needs no declination."""
    if inclination is None or (declination is None and abs(inclination) != 90):
        return None
    return Direction(inclination, declination or 0.0)


def survey_on(
    ground: Ground, values: Readable, request: FieldRequest | None = None, height: Readable | None = None
) -> Survey:
    @lru_cache(maxsize=256)
    def site_at(row: float, column: float) -> Site:
        cell = ground.cell(row, column)
        return Site(cell, request.field_at(ground, row, column), request.magnetization) if request else Site(cell)

    return Survey(values, site_at(*ground.frame.middle), height, site_at)
