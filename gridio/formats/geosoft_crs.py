"""The CRS in a Geosoft grid's .xml sidecar."""

from __future__ import annotations

import math
import re
from html.parser import HTMLParser
from pathlib import Path

from ...core import InputError
from ..bindings import osr
from ..geo.crs_names import crs_named, parse_crs

MAX_SIDECAR_BYTES = 2**24
SECTION = re.compile("section|crooked", re.IGNORECASE)
PROJ_METHODS = {"TRANSVERSE_MERCATOR": "tmerc", "POLYCONIC": "poly"}
PROJ_PARAMETERS = {
    "scale": "k_0",
    "false_east": "x_0",
    "false_north": "y_0",
    "lat_origin": "lat_0",
    "lon_origin": "lon_0",
}


class _Sidecar(HTMLParser):
    """A lenient tag reader: it expands no entities, and copes with the sidecars' mixed namespaces."""

    def __init__(self) -> None:
        super().__init__()
        self.elements: dict[str, dict[str, str]] = {}
        self.wkt = ""
        self._inside = self.is_section = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        name = tag.rpartition(":")[2]
        self._inside |= name == "projection" and "projection" not in self.elements
        if self._inside:
            self.is_section |= any(SECTION.search(word or "") for word in (name, dict(attrs).get("type")))
            self.elements.setdefault(name, {key: value or "" for key, value in attrs})

    def handle_endtag(self, tag: str) -> None:
        self._inside &= tag.rpartition(":")[2] != "projection"

    def handle_data(self, data: str) -> None:
        if not self.wkt and data.strip().startswith(("PROJCS[", "GEOGCS[")):
            self.wkt = data.strip()


def sidecar_of(grid: str) -> Path | None:
    """Return the .xml file beside a grid, or None."""
    return next((path for path in (Path(f"{grid}.xml"), Path(f"{grid}.XML")) if path.is_file()), None)


def sidecar_wkt(grid: str) -> str:
    """Return the sidecar's CRS from its EPSG code, its WKT, its name or its parameters. It is empty if none serves.

    Raise if the sidecar shows the grid to be a section.
    """
    path = sidecar_of(grid)
    if path is None or path.stat().st_size > MAX_SIDECAR_BYTES:
        return ""
    raw = path.read_bytes()
    sidecar = _Sidecar()
    try:
        sidecar.feed(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace"))
    except (AssertionError, NotImplementedError):  # How the parser rejects a broken declaration.
        return ""
    if sidecar.is_section:
        raise InputError(
            f"'{Path(grid).name}' is a vertical section, by its sidecar: its axes are distance and elevation. "
            "Choose a grid in plan view."
        )
    projection = sidecar.elements.get("projection", {})
    code = projection.get("wellknown_epsg", "")
    for reference in (parse_crs(f"EPSG:{code}" if code.isdigit() else ""), parse_crs(sidecar.wkt)):
        if reference:
            return str(reference.ExportToWkt())
    reference = _by_name(projection.get("name", ""), sidecar.elements.get("units", {}))
    reference = reference or parse_crs(_proj_string(sidecar.elements))
    return str(reference.ExportToWkt()) if reference else ""


def _by_name(name: str, units: dict[str, str]) -> osr.SpatialReference | None:
    """Geosoft uses EPSG's names, but lets the user change the unit."""
    reference, metres = crs_named(name), _number(units.get("unit_scale", "1"))
    suits = reference and (reference.IsGeographic() or math.isclose(reference.GetLinearUnits(), metres, rel_tol=1e-7))
    return reference if suits else None


def _proj_string(elements: dict[str, dict[str, str]]) -> str:
    projection, parameters = elements.get("projection", {}), elements.get("parameters", {})
    kind = re.sub(r"[^A-Z0-9]+", "_", projection.get("type", "").upper()).strip("_")
    terms = {"a": _number(projection.get("radius")), "e": _number(projection.get("eccentricity"))}
    if kind != "GEOGRAPHIC":
        # An unknown parameter would be dropped and the grid misplaced, so then there is no CRS.
        if kind not in PROJ_METHODS or not parameters or not set(parameters) <= set(PROJ_PARAMETERS):
            return ""
        terms.update({PROJ_PARAMETERS[name]: _number(value) for name, value in parameters.items()})
        terms["to_meter"] = _number(elements.get("units", {}).get("unit_scale", "1"))
    if not all(map(math.isfinite, terms.values())):
        return ""
    return f"+proj={PROJ_METHODS.get(kind, 'longlat')} " + " ".join(
        f"+{name}={value!r}" for name, value in terms.items()
    )


def _number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return math.nan
