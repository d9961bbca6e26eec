"""The CRS in a Geosoft grid's .xml sidecar."""

from __future__ import annotations

import json
import math
import re
from html.parser import HTMLParser
from pathlib import Path

from ...core.errors import InputError
from ...core.text.numbers import parse_number
from ..crs import crs_named, parse_crs, read_crs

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


def sidecar_wkt(grid: str) -> str:
    """Return the sidecar's CRS from its EPSG code, its WKT, its name or its parameters. It is empty if none serves.

    Raise if the sidecar shows the grid to be a section.
    """
    path = next(filter(Path.is_file, (Path(f"{grid}.xml"), Path(f"{grid}.XML"))), None)
    if path is None or path.stat().st_size > MAX_SIDECAR_BYTES:
        return ""
    raw = path.read_bytes()
    sidecar = _Sidecar()
    try:
        sidecar.feed(raw.decode(json.detect_encoding(raw), "replace"))
    except (AssertionError, NotImplementedError):  # How the parser rejects a broken declaration.
        return ""
    if sidecar.is_section:
        raise InputError(
            f"'{Path(grid).name}' is a vertical section, by its sidecar: its axes are distance and elevation. "
            "Choose a grid in plan view."
        )
    projection = sidecar.elements.get("projection", {})
    code = projection.get("wellknown_epsg", "")
    return (
        parse_crs(f"EPSG:{code}")
        or parse_crs(sidecar.wkt)
        or _by_name(projection.get("name", ""), sidecar.elements.get("units", {}))
        or parse_crs(_proj_string(sidecar.elements))
    )


def _by_name(name: str, units: dict[str, str]) -> str:
    """Geosoft uses EPSG's names, but lets the user change the unit."""
    crs, metres = read_crs(crs_named(name)), parse_number(units.get("unit_scale", "1"))
    return crs.wkt if crs.is_geographic or math.isclose(crs.metres, metres, rel_tol=1e-7) else ""


def _proj_string(elements: dict[str, dict[str, str]]) -> str:
    projection, parameters = elements.get("projection", {}), elements.get("parameters", {})
    kind = re.sub(r"[^A-Z0-9]+", "_", projection.get("type", "").upper()).strip("_")
    terms = {"a": parse_number(projection.get("radius")), "e": parse_number(projection.get("eccentricity"))}
    if kind != "GEOGRAPHIC":
        # An unknown parameter would be dropped and the grid misplaced, so then there is no CRS.
        if kind not in PROJ_METHODS or not parameters or not set(parameters) <= set(PROJ_PARAMETERS):
            return ""
        terms.update({PROJ_PARAMETERS[name]: parse_number(value) for name, value in parameters.items()})
        terms["to_meter"] = parse_number(elements.get("units", {}).get("unit_scale", "1"))
    if not all(map(math.isfinite, terms.values())):
        return ""
    return f"+proj={PROJ_METHODS.get(kind, 'longlat')} " + " ".join(
        f"+{name}={value!r}" for name, value in terms.items()
    )
