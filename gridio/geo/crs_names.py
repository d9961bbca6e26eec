"""A CRS from the name or the definition that a survey's files give."""

from __future__ import annotations

import re

from ..bindings import osr
from ..gdal_errors import attempt


def parse_crs(definition: str) -> osr.SpatialReference | None:
    """Return the CRS of a WKT, an EPSG code or a PROJ string, or None. GDAL would open any other text as a file."""
    reference, definition = osr.SpatialReference(), definition.strip()
    is_definition = re.match(r"[A-Z_]+\s*\[|EPSG:\d+$|\+proj=", definition, re.IGNORECASE)
    return reference if is_definition and attempt(reference.SetFromUserInput, definition) == 0 else None


def crs_named(name: str) -> osr.SpatialReference | None:
    """Return the geographic or projected CRS that has this name in EPSG's register, or None."""
    wanted = _bare(name.replace("Map Grid of Australia", "MGA").replace("Australian Map Grid", "AMG"))
    known = attempt(osr.GetCRSInfoListFromDatabase, "EPSG") if wanted else None
    kinds = osr.OSR_CRS_TYPE_GEOGRAPHIC_2D, osr.OSR_CRS_TYPE_PROJECTED
    found = [info for info in known or () if info.type in kinds and _bare(info.name) == wanted]
    return parse_crs(f"EPSG:{min(found, key=lambda info: info.deprecated).code}") if found else None


def with_epsg_code(reference: osr.SpatialReference) -> osr.SpatialReference:
    """Return EPSG's own definition of this CRS where there is one, and else the CRS itself."""
    if reference.GetAuthorityName(None) == "EPSG":
        return parse_crs(f"EPSG:{reference.GetAuthorityCode(None)}") or reference
    # A confidence of 70 means the same CRS under another name.
    matches = (match for match, confidence in attempt(reference.FindMatches) or () if confidence >= 70)
    return next((match for match in matches if match.GetAuthorityName(None) == "EPSG"), reference)


def _bare(name: str) -> str:
    return re.sub(r"[\s/_*\"]", "", name.lower())
