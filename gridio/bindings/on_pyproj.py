"""`osgeo.osr` on pyproj. The names and their meanings are GDAL's, and a failure raises RuntimeError."""

from __future__ import annotations

import math
import re
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...core.errors import optional_package

OAMS_TRADITIONAL_GIS_ORDER = 0
OSR_CRS_TYPE_GEOGRAPHIC_2D = "GEOGRAPHIC_2D_CRS"
OSR_CRS_TYPE_PROJECTED = "PROJECTED_CRS"


def _pyproj() -> Any:
    return optional_package("pyproj", "Reading a CRS needs GDAL's Python bindings, or pyproj")


class SpatialReference:
    """Coordinates always come as x, y."""

    crs: Any = None
    _name = "unnamed"

    def SetFromUserInput(self, definition: str) -> int:
        """Take the CRS of a WKT, a code or a PROJ string. 0 means success."""
        self.crs = _pyproj().CRS.from_user_input(definition)
        return 0

    def ImportFromESRI(self, lines: list[str]) -> int:
        """Fail, so that the user is asked for the CRS."""
        raise RuntimeError("pyproj does not read ArcInfo's form")

    def ExportToWkt(self) -> str:
        """Return GDAL's usual WKT 1, or WKT 2 for a CRS that it cannot express."""
        try:
            return str(self.crs.to_wkt("WKT1_GDAL") or self.crs.to_wkt())
        except RuntimeError:
            return str(self.crs.to_wkt())

    def SetAxisMappingStrategy(self, strategy: int) -> None:
        """Only one is offered."""

    def IsProjected(self) -> bool:
        """Return whether the coordinates are on a map."""
        return bool(self.crs.is_projected)

    def IsGeographic(self) -> bool:
        """Return whether the coordinates are angles."""
        return bool(self.crs.is_geographic)

    def IsSame(self, other: SpatialReference) -> bool:
        """Return whether the two are one CRS, whatever the order of their axes."""
        return bool(self.crs.equals(other.crs, ignore_axis_order=True))

    def CloneGeogCS(self) -> SpatialReference:
        """Return the geographic CRS under this one."""
        return _wrapped(self.crs.geodetic_crs)

    def GetName(self) -> str:
        """Return the CRS's name."""
        return str(self.crs.name)

    def GetAngularUnits(self) -> float:
        """Return the radians in the unit of its angles."""
        return float(self.crs.geodetic_crs.axis_info[0].unit_conversion_factor)

    def GetLinearUnits(self) -> float:
        """Return the metres in the unit of its lengths."""
        return 1.0 if self.IsGeographic() else float(self.crs.axis_info[0].unit_conversion_factor)

    def GetAttrValue(self, node: str, child: int) -> str:
        """Return the prime meridian in degrees, which is the only node that is asked for."""
        meridian = self.crs.prime_meridian
        return {("PRIMEM", 1): str(math.degrees(meridian.longitude * meridian.unit_conversion_factor))}[node, child]

    def GetSemiMajor(self) -> float:
        """Return the ellipsoid's equatorial radius in metres."""
        return float(self.crs.ellipsoid.semi_major_metre)

    def GetSemiMinor(self) -> float:
        """Return the ellipsoid's polar radius in metres."""
        return float(self.crs.ellipsoid.semi_minor_metre)

    def GetUTMZone(self) -> int:
        """Negative in the south, and 0 for any other CRS. It goes by the parameters, whatever they are called."""
        operation = self.crs.coordinate_operation if self.IsProjected() else None
        text = operation.to_proj4() if operation else None
        zone = re.search(r"proj=utm \+zone=(\d+)( \+south)?", text or "")
        return int(zone[1]) * (-1 if zone[2] else 1) if zone else 0

    def GetAuthorityName(self, node: None) -> str | None:
        """Return the register that the definition names, such as EPSG."""
        return self._identifier().get("authority")

    def GetAuthorityCode(self, node: None) -> str | None:
        """Return the CRS's code in that register."""
        return str(self._identifier().get("code", "")) or None

    def GetAreaOfUse(self) -> SimpleNamespace | None:
        """Return its bounds in degrees, if it has any."""
        names = "west_lon_degree", "south_lat_degree", "east_lon_degree", "north_lat_degree"
        return SimpleNamespace(**dict(zip(names, self.crs.area_of_use.bounds))) if self.crs.area_of_use else None

    def FindMatches(self) -> list[tuple[SpatialReference, int]]:
        """Return EPSG's equivalent CRSs, each with a confidence in percent."""
        matches = self.crs.list_authority("EPSG", 70)
        return [(_wrapped(_pyproj().CRS.from_epsg(match.code)), match.confidence) for match in matches]

    def SetLinearUnitsAndUpdateParameters(self, name: str, metres: float) -> None:
        """Measure the same places in another unit."""
        definition = self.crs.to_json_dict()
        definition.pop("id", None)
        for axis in definition["coordinate_system"]["axis"]:
            axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
        self.crs = _pyproj().CRS.from_json_dict(definition)

    def SetProjCS(self, name: str) -> None:
        """Name the projected CRS that is being built."""
        self._name = name

    def CopyGeogCSFrom(self, other: SpatialReference) -> None:
        """Start that from the other's geographic CRS."""
        self.crs = other.crs.geodetic_crs

    def SetUTM(self, zone: int, is_north: bool) -> int:
        """Project to a UTM zone."""
        return self._project("UTM", zone, "N" if is_north else "S")

    def SetTM(self, latitude: float, longitude: float, scale: float, east: float, north: float) -> int:
        """Project by transverse Mercator."""
        return self._project("TransverseMercator", latitude, longitude, east, north, scale)

    def SetLCC(self, *parameters: float) -> int:
        """Project by Lambert's conformal cone: two parallels, the origin, and the false easting and northing."""
        return self._project("LambertConformalConic2SP", *parameters)

    def _project(self, method: str, *parameters: Any) -> int:
        module = _pyproj().crs
        conversion = getattr(module.coordinate_operation, f"{method}Conversion")(*parameters)
        self.crs = _pyproj().CRS(module.ProjectedCRS(conversion, self._name, geodetic_crs=self.crs).to_wkt())
        return 0

    def _identifier(self) -> dict[str, Any]:
        return dict(self.crs.to_json_dict().get("id", {}))


class CoordinateTransformation:
    def __init__(self, source: SpatialReference, target: SpatialReference) -> None:
        self.this = _pyproj().Transformer.from_crs(source.crs, target.crs, always_xy=True)

    def TransformPoints(self, points: list[list[float]]) -> list[list[float]]:
        """Return pairs of x and y in the target CRS. Those that fail are infinite."""
        return list(np.transpose(self.this.transform(*np.reshape(points, (-1, 2)).T.tolist())).tolist())


def GetCRSInfoListFromDatabase(authority: str) -> list[SimpleNamespace]:
    """Return the name, code and type of each CRS in the register."""
    known = _pyproj().database.query_crs_info(authority, allow_deprecated=True)
    return [SimpleNamespace(**{**info._asdict(), "type": info.type.name}) for info in known]


def _wrapped(crs: Any) -> SpatialReference:
    reference = SpatialReference()
    reference.crs = crs
    return reference
