"""Geosoft's binary grid, version 2: a 512-byte header, then vectors of values, plain or in zlib blocks.

Its CRS is in an .xml sidecar.
"""

from __future__ import annotations

import json
import math
import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path
from typing import BinaryIO, NoReturn

import numpy as np

from ...core.errors import InputError
from ...core.storage import Box
from ...core.text import parse_number
from ..crs import crs_named, parse_crs, read_crs
from ..frame import Frame

HEADER_BYTES = 512
HEADER = struct.Struct("<5i7d")
COMPRESSED_FLAG = 1024
COLOUR_GRID = 3
# By sign flag and element size: the type, and its dummy.
ELEMENTS = {
    (0, 1): ("u1", 255),
    (0, 2): ("<u2", 65535),
    (0, 4): ("<u4", 4294967295),
    (1, 1): ("i1", -127),
    (1, 2): ("<i2", -32767),
    (1, 4): ("<i4", -2147483647),
    (2, 4): ("<f4", -1e32),
    (2, 8): ("<f8", -1e32),
}
BLOCK_PREFIX_BYTES = 16
MAX_COMPRESSION_RATIO = 1040  # Deflate cannot shrink data more.
MAX_BLOCK_BYTES = 2**30
CHUNK_BYTES = 2**23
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


def is_geosoft(path: str) -> bool:
    """Return whether the file is a Geosoft grid. The format has no signature, so its first five numbers decide."""
    try:
        with open(path, "rb") as file:
            size, sign, elements, vectors, order = struct.unpack("<5i", file.read(20))
    except (OSError, ValueError, struct.error):
        return False
    return (
        size & ~COMPRESSED_FLAG in (1, 2, 4, 8) and 0 <= sign <= 3 and order in (1, -1) and min(elements, vectors) > 0
    )


@dataclass(frozen=True)
class _Header:
    element_size: int
    sign: int
    elements: int
    vectors: int
    order: int
    element_step: float
    vector_step: float
    x_origin: float
    y_origin: float
    rotation: float
    base: float
    multiplier: float


class GeosoftGrid:
    """Reads north-up blocks. The origin is the centre of the bottom left cell, and the rotation is anticlockwise."""

    def __init__(self, path: str) -> None:
        self._path = path
        try:
            self._file_size = os.path.getsize(path)
            with open(path, "rb") as file:
                start = file.read(HEADER_BYTES)
        except OSError as error:
            raise InputError(f"'{path}' cannot be opened ({error.strerror}). Choose a Geosoft .grd file.") from None
        if start[:4] in (b"DSAA", b"DSBB", b"DSRB") or start[:3] in (b"CDF", b"\x89HD"):
            raise InputError(f"'{path}' is a Surfer or GMT grid, not a Geosoft one. Use it directly as a raster layer.")
        if len(start) < HEADER_BYTES:
            self._damaged("it is shorter than a header")
        self._header = header = _Header(*HEADER.unpack_from(start))
        if header.sign == COLOUR_GRID:
            raise InputError(f"'{path}' is a colour grid, not measured values. Get the grid it was drawn from.")
        self._compressed = bool(header.element_size & COMPRESSED_FLAG)
        element = ELEMENTS.get((header.sign, header.element_size & ~COMPRESSED_FLAG))
        if element is None or header.order not in (1, -1) or min(header.elements, header.vectors) < 1:
            self._damaged("its header is not a Geosoft grid's")
        self._type, self._dummy = np.dtype(element[0]), element[1]
        numbers = HEADER.unpack_from(start)[5:]
        scales = header.element_step, header.vector_step, abs(header.multiplier)
        if not all(abs(number) < 1e30 for number in numbers) or min(scales) < 1e-30:
            self._damaged("its cell size, origin or scaling is impossible")
        self._vector_bytes = header.elements * self._type.itemsize
        room = (self._file_size - HEADER_BYTES) * (MAX_COMPRESSION_RATIO if self._compressed else 1)
        if self._vector_bytes * header.vectors > room:
            self._damaged(f"it is too short for the {header.elements:,} x {header.vectors:,} cells in its header")

    def frame(self, wkt: str = "") -> Frame:
        """Return where the cells lie. The file holds no CRS, so that is the one given."""
        header = self._header
        rows, columns = (header.vectors, header.elements)[:: header.order]
        height, width = (header.vector_step, header.element_step)[:: header.order]
        sin, cos = math.sin(math.radians(header.rotation)), math.cos(math.radians(header.rotation))
        left, up = -width / 2, (rows - 0.5) * height
        x, y = header.x_origin + left * cos - up * sin, header.y_origin + left * sin + up * cos
        return Frame((rows, columns), (x, width * cos, height * sin, y, width * sin, -height * cos), wkt)

    def blocks(self) -> Iterator[tuple[Box, np.ndarray]]:
        """Yield boxes of the `frame`, each with its float32 values and NaN for dummies."""
        header, first = self._header, 0
        with open(self._path, "rb") as file:
            file.seek(HEADER_BYTES)
            for raw in self._inflated(file) if self._compressed else self._plain(file):
                values = self._physical(np.frombuffer(raw, self._type).reshape(-1, header.elements))
                last = first + len(values)
                if header.order == 1:
                    yield (
                        (slice(header.vectors - last, header.vectors - first), slice(0, header.elements)),
                        values[::-1],
                    )
                else:
                    yield (slice(0, header.elements), slice(first, last)), values.T[::-1]
                first = last

    def _physical(self, stored: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            dummy = stored <= self._dummy / 10 if self._type.kind == "f" else stored == self._dummy
            values = (stored.astype(float) / self._header.multiplier + self._header.base).astype(np.float32)
        values[dummy | ~np.isfinite(values)] = np.nan
        return values

    def _plain(self, file: BinaryIO) -> Iterator[bytes]:
        step = max(1, CHUNK_BYTES // self._vector_bytes)
        for first in range(0, self._header.vectors, step):
            yield file.read(min(step, self._header.vectors - first) * self._vector_bytes)

    def _inflated(self, file: BinaryIO) -> Iterator[bytes]:
        """The blocks are zlib streams even where the file names another codec."""
        vectors = self._header.vectors
        _, _, count, per_block = struct.unpack("<4i", self._exactly(file, 16))
        if per_block < 1 or count < -(-vectors // per_block):
            self._damaged("its table of compressed blocks does not match its size")
        offsets = np.frombuffer(self._exactly(file, 8 * count), "<i8").tolist()
        sizes = np.frombuffer(self._exactly(file, 4 * count), "<i4").tolist()
        for first, offset, size in zip(range(0, vectors, per_block), offsets, sizes):
            wanted = min(per_block, vectors - first) * self._vector_bytes
            if not HEADER_BYTES < offset < self._file_size or size <= BLOCK_PREFIX_BYTES or wanted > MAX_BLOCK_BYTES:
                self._damaged("a compressed block lies outside the file")
            file.seek(offset + BLOCK_PREFIX_BYTES)
            packed = file.read(min(size, self._file_size))
            stream = zlib.decompressobj()
            try:
                raw = stream.decompress(packed, min(per_block * self._vector_bytes, MAX_BLOCK_BYTES) + 1)
            except zlib.error:
                self._damaged("a compressed block is corrupt")
            whole = len(raw) == wanted or len(raw) == per_block * self._vector_bytes
            if not (whole and stream.eof):
                self._damaged("a compressed block is cut short or has the wrong size")
            yield raw[:wanted]

    def _exactly(self, file: BinaryIO, count: int) -> bytes:
        if count > self._file_size - file.tell():
            self._damaged("it ends inside its table of compressed blocks")
        return file.read(count)

    def _damaged(self, cause: str) -> NoReturn:
        raise InputError(
            f"'{self._path}' is truncated, damaged or not a Geosoft binary grid: {cause}. "
            "Get a new copy, or export the grid again."
        )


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
