"""ER Mapper's names for a CRS. GDAL needs a dictionary for them, which Debian and others leave out."""

from __future__ import annotations

import re

from ...core.text.units import US_FOOT_METRES
from ..bindings import gdal, osr
from ..geo.chart import spatial_reference
from ..geo.crs_names import with_epsg_code

# The EPSG code of each datum's geographic CRS.
DATUMS = {
    "ADINDAN": 4201,
    "AGD66": 4202,
    "AGD84": 4203,
    "ARC1950": 4209,
    "ARC1960": 4210,
    "ED50": 4230,
    "GDA2020": 7844,
    "GDA94": 4283,
    "NAD27": 4267,
    "NAD83": 4269,
    "OSGB36": 4277,
    "PULKOVO": 4284,
    "SAD69": 4618,
    "SIRGAS2000": 4674,
    "WGS72DOD": 4322,
    "WGS84": 4326,
}
# Of those, the ones that GDAL's dictionary is sure to know. Other datums are written as EPSG codes.
WRITTEN_BY_NAME = ("AGD66", "AGD84", "GDA94", "NAD27", "NAD83", "WGS84")
ZONE = re.compile(r"(NUTM|SUTM|MGA|TMAMG|AMG)(\d\d?)")
MGA_ZONES = range(48, 59)


def declared_names(dataset: gdal.Dataset) -> tuple[str, str, str]:
    """Return the header's projection, datum and unit. The projection is empty where the header gives no CRS."""
    header = dataset.GetMetadata("ERS") or {}
    projection, datum, unit = (header.get(key, "").upper() for key in ("PROJ", "DATUM", "UNITS"))
    return "" if projection in ("RAW", "LOCAL") else projection, datum, unit


def wkt_from_names(projection: str, datum: str, unit: str) -> str:
    """Return the WKT of ER Mapper's names, or an empty text where they are not known."""
    zone = ZONE.fullmatch(projection)
    if datum not in DATUMS or not (projection == "GEODETIC" or (zone and 1 <= int(zone[2]) <= 60)):
        return ""
    reference = spatial_reference(f"EPSG:{DATUMS[datum]}")
    if zone:
        geographic, reference = reference, osr.SpatialReference()
        reference.SetProjCS(f"{datum} / {projection}")
        reference.CopyGeogCSFrom(geographic)
        reference.SetUTM(int(zone[2]), zone[1] == "NUTM")
        if unit == "FEET":
            reference.SetLinearUnitsAndUpdateParameters("US survey foot", US_FOOT_METRES)
        reference = with_epsg_code(reference)
    return str(reference.ExportToWkt())


def creation_options(wkt: str) -> list[str]:
    """Return GDAL's options that put this CRS in a header: ER Mapper's own names, or else the EPSG code."""
    if not wkt:
        return []
    reference = spatial_reference(wkt)
    zone = reference.GetUTMZone()
    for datum in WRITTEN_BY_NAME:
        grid = "NUTM" if zone > 0 else "SUTM"
        if -zone in MGA_ZONES and datum.startswith(("GDA", "AGD")):
            grid = "MGA" if datum == "GDA94" else "TMAMG"
        projection = f"{grid}{abs(zone):02d}" if zone else "GEODETIC"
        if spatial_reference(f"EPSG:{DATUMS[datum]}").IsSameGeogCS(reference) and reference.IsSame(
            spatial_reference(wkt_from_names(projection, datum, "METERS"))
        ):
            return [f"PROJ={projection}", f"DATUM={datum}"]
    known = with_epsg_code(reference)
    code = known.GetAuthorityName(None) == "EPSG" and known.GetAuthorityCode(None)
    return [f"PROJ=EPSG:{code}", f"DATUM=EPSG:{code}"] if code else []
