"""The geologist's outlines of remanent bodies, from anything that has a `__geo_interface__`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core import InputError, KnownBody
from ..core.known_body import read_known_bodies
from .source import Maker


def known_bodies_on(source: Maker, given: Any, warnings: list[str]) -> tuple[KnownBody, ...]:
    """Return the bodies on the source's rows and columns. A GeoDataFrame is first converted to the source's CRS."""
    if source.wkt and getattr(given, "crs", None) and hasattr(given, "to_crs"):
        given = given.to_crs(source.wkt)
    try:
        bodies = read_known_bodies(_features(given), warnings)
    except InputError:
        raise
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(
            "known_bodies is not polygons. Give a GeoDataFrame, shapely polygons, GeoJSON as a dict, or a list of such."
        ) from None
    return tuple(body.moved(source.indices) for body in bodies)


def _features(given: Any) -> list[Mapping[str, Any]]:
    given = getattr(given, "__geo_interface__", given)
    if isinstance(given, (list, tuple)):
        return [feature for item in given for feature in _features(item)]
    if given["type"] == "FeatureCollection":
        return _features(list(given["features"]))
    feature = given if given["type"] == "Feature" else {"geometry": given}
    return [{**feature, "geometry": getattr(feature["geometry"], "__geo_interface__", feature["geometry"])}]
