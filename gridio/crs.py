"""CRSs: read from their definitions and names, compared, and converted between. A CRS is passed about as its WKT."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, cast

import numpy as np

from ..core.errors import InputError
from ..core.text import is_same_unit, metres_per
from .backend import attempt, library
from .backend.records import Crs

# These two need no library, so that grids in degrees or in metres work with numpy and scipy alone.
WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]'
)
LOCAL = re.compile(r'LOCAL_CS\["([^"]*)",UNIT\["[^"]*",([\d.]+)\]\]')
LEAST_CONFIDENCE = 70  # In percent. It means the same CRS under another name.
# The parameters of each projection, in the order of ASEG-GDF2's record.
PROJECTIONS = {
    "Transverse_Mercator": "latitude_of_origin central_meridian scale_factor false_easting false_northing",
    "Lambert_Conformal_Conic_2SP": "standard_parallel_1 standard_parallel_2 latitude_of_origin central_meridian "
    "false_easting false_northing",
}


@lru_cache(maxsize=64)
def read_crs(definition: str) -> Crs:
    """Describe the CRS of a WKT or a code. An empty definition gives a plane in metres."""
    if not definition:
        return Crs("", "no CRS")
    if definition == WGS84:
        return Crs(WGS84, "WGS 84", is_geographic=True, geographic=WGS84, code="EPSG:4326")
    if local := LOCAL.fullmatch(definition):
        return Crs(definition, local[1], float(local[2]))
    crs = attempt(library.describe_crs, definition)
    if crs is None:
        raise InputError("The CRS cannot be read. Give a known one, such as EPSG:32722.")
    return cast(Crs, crs)


def wkt_of(crs: Any) -> str:
    """Return the WKT of a code, a definition, or pyproj's or rasterio's CRS. It is empty for None."""
    text = crs.to_wkt() if hasattr(crs, "to_wkt") else f"EPSG:{crs}" if str(crs).isdigit() else str(crs or "")
    wkt = read_crs(text).wkt
    return text if "[" in text else wkt


def parse_crs(definition: str) -> str:
    """Return the WKT of a definition from a file, or an empty text. GDAL would open any other text as a file."""
    if re.match(r"[A-Z_]+\s*\[|EPSG:\d+$|\+proj=|projection ", definition.strip(), re.IGNORECASE):
        crs = attempt(library.describe_crs, definition.strip())
        return str(crs.wkt) if crs else ""
    return ""


def crs_named(name: str) -> str:
    """Return the WKT of the CRS that has this name in EPSG's register, or an empty text."""

    def bare(name: str) -> str:
        return re.sub(r"[\s/_*\"]", "", name.lower())

    wanted = bare(name.replace("Map Grid of Australia", "MGA").replace("Australian Map Grid", "AMG"))
    known = attempt(library.epsg_register) if wanted else None
    found = [(is_deprecated, code) for own, code, is_deprecated in known or () if bare(own) == wanted]
    return parse_crs(f"EPSG:{min(found)[1]}") if found else ""


def with_epsg_code(wkt: str) -> str:
    """Return EPSG's own definition of this CRS where there is one, and else the CRS itself."""
    code = read_crs(wkt).code
    if not code.startswith("EPSG:"):
        matches = attempt(library.epsg_matches, wkt) or ()
        code = next((f"EPSG:{code}" for code, confidence in matches if confidence >= LEAST_CONFIDENCE), "")
    return parse_crs(code) or wkt


def projected(name: str, geographic: str, projection: str, numbers: Sequence[float]) -> str:
    """Return the WKT of one of the `PROJECTIONS` in metres, or an empty text if its numbers are impossible."""
    parameters = "".join(
        f'PARAMETER["{key}",{value!r}],' for key, value in zip(PROJECTIONS[projection].split(), numbers)
    )
    return parse_crs(f'PROJCS["{name}",{geographic},PROJECTION["{projection}"],{parameters}UNIT["metre",1]]')


def in_unit(wkt: str, unit: str) -> str:
    """Return the CRS in this unit, if that is one of length. Without a CRS, it is a local one unless it is metres."""
    metres, crs = metres_per(unit), read_crs(wkt)
    if not metres or crs.is_geographic or is_same_unit(metres, crs.metres):
        return wkt
    name = "kilometre" if metres == 1000 else unit.replace('"', "")
    return library.with_unit(wkt, name, metres) if crs.is_projected else f'LOCAL_CS["Local",UNIT["{name}",{metres}]]'


def same_crs(one: str, other: str) -> bool:
    """Return whether two WKTs mean one CRS. An empty one agrees with any."""
    return one == other or not (one and other) or bool(attempt(library.is_same_crs, one, other))


def converter(source: str, target: str) -> Callable[[Any, Any], tuple[np.ndarray, np.ndarray]]:
    """Return a function of x and y that gives them in the `target` CRS, on any thread. Failures are infinite."""
    if same_crs(source, target):
        return lambda x, y: (x, y)
    transform, lock = attempt(library.transformer, source, target), threading.Lock()
    if transform is None:
        raise InputError("One CRS cannot be converted to another. Assign known CRSs on the Earth to the layers.")

    def convert(x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.broadcast_arrays(x, y)
        with lock:
            points = attempt(transform, np.column_stack([x.ravel(), y.ravel()]).astype(float))
        points = np.full((x.size, 2), np.inf) if points is None or not x.size else np.array(points)
        return points[:, 0].reshape(x.shape), points[:, 1].reshape(x.shape)

    return convert
