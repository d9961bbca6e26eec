"""The CRS that comes with a table: in a .prj or .met file beside it, or in ASEG-GDF2's PROJ record."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.findings import Findings
from ..crs import PROJECTIONS, crs_named, parse_crs, projected, read_crs, with_epsg_code
from .text_file import TextFile

# By the standard the name and the datum are 40 characters each, but many writers only put blanks between them.
PROJ_RECORD = re.compile(
    r"PROJ\s*(?P<names>.*?)\s*(?P<axis>63\d{5}\.?\d*)\s+(?P<shape>[\d.]+)\s+(?P<meridian>-?[\d.]+)\s*"
    r"(?P<method>.*?)(?P<numbers>(\s+[-+]?[\d.]+([ED][-+]?\d+)?)*)\s*"
)
METHODS = {"transverse mercator": "Transverse_Mercator", "lambert conic conformal (2sp)": "Lambert_Conformal_Conic_2SP"}
MAX_RECORD_CHARACTERS = 500


def declared_crs(file: TextFile, records: Sequence[str], findings: Findings) -> str:
    """Return the table's CRS as WKT, or an empty text. `records` are any PROJ records among its own rows."""
    sidecars = filter(None, map(file.sibling, (".prj", ".met")))
    for origin, lines in [("the PROJ record", records), *((f"'{one.name.name}'", _head(one)) for one in sidecars)]:
        if wkt := _wkt(lines):
            return with_epsg_code(wkt)
        if lines and (not origin.lower().endswith(".met'") or lines[0].startswith("PROJ")):
            findings.warn(f"The CRS in {origin} is not understood, and is not used.")
    return ""


def _head(file: TextFile) -> list[str]:
    try:
        return [line for line in file.head() if line.strip()]
    except InputError:
        return ["not text"]


def _wkt(lines: Sequence[str]) -> str:
    records = (line[:MAX_RECORD_CHARACTERS] for line in lines if line.startswith("PROJ"))
    return parse_crs("\n".join(lines)) or next(filter(None, map(_from_record, records)), "")


def _from_record(line: str) -> str:
    """By its name, or else by its numbers."""
    named = (crs_named(name) for name in (re.split(r"\s{2,}|\t", line[4:].strip())[0], line[4:44]))
    wkt, record = next(filter(None, named), ""), PROJ_RECORD.fullmatch(line)
    if wkt or not record:
        return wkt
    try:
        axis, shape, meridian = (float(record[part]) for part in ("axis", "shape", "meridian"))
        numbers = [float(word.replace("D", "E")) for word in record["numbers"].split()]
    except ValueError:
        return ""
    # Geosoft writes the eccentricity where the standard has the inverse flattening.
    ellipsoid = f"+proj=longlat +a={axis} +{'e' if shape < 1 else 'rf'}={shape} +pm={meridian}"
    geographic = crs_named(re.split(r"\s{2,}|\t", record["names"])[-1]) or parse_crs(ellipsoid)
    method = record["method"].strip(' *"').lower()
    if not geographic or method in ("", "geographic"):
        return geographic
    if method not in METHODS or len(numbers) < len(PROJECTIONS[METHODS[method]].split()):
        return ""
    return projected("unnamed", read_crs(geographic).geographic, METHODS[method], numbers)
