"""What a backend tells of a CRS and of a band, as plain values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.geometry import WGS84_MAJOR_METRES, WGS84_MINOR_METRES


class Crs(NamedTuple):
    """A coordinate reference system. Its coordinates always come as x, y: longitude first.

    metres, degrees: in its unit of length, and in its unit of angle.
    meridian: the longitude of its prime meridian, in degrees.
    axes: the ellipsoid's semi-axes, in metres.
    geographic: the WKT of the geographic CRS under it.
    code: such as "EPSG:32722", or empty.
    area: of its use, as west, south, east and north in degrees.
    utm_zone: negative in the south, and 0 for any other projection.
    """

    wkt: str
    name: str
    metres: float = 1.0
    is_projected: bool = False
    is_geographic: bool = False
    degrees: float = 1.0
    meridian: float = 0.0
    axes: tuple[float, float] = (WGS84_MAJOR_METRES, WGS84_MINOR_METRES)
    geographic: str = ""
    code: str = ""
    area: tuple[float, float, float, float] | None = None
    utm_zone: int = 0


class BandFacts(NamedTuple):
    """One band of a raster file. Its values are the stored numbers times `scale`, plus `offset`.

    kind: numpy's name for the stored type, in lower case.
    has_mask: a separate mask marks its no-data.
    tags: its metadata, with its description as "long_name" and its unit as "units".
    """

    kind: str
    is_colour: bool
    scale: float
    offset: float
    no_data: float | None
    has_mask: bool
    tags: Mapping[str, str]


class Axis(NamedTuple):
    """A netCDF grid's coordinates along one dimension."""

    name: str
    unit: str
    values: np.ndarray
