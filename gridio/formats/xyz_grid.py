"""A grid saved as text, with one node in each row. GDAL's own reader takes * for 0, and turns down many forms."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.text import parse_number
from ..backend import attempt, library
from ..crs import parse_crs, wkt_of
from ..frame import Frame
from ..real_files import container
from ..table import Table
from ..tables.angles import with_angles
from ..tables.columns import Request
from ..tables.coordinates import EASTING_RANGE_METRES, named_coordinates, possible_coordinates
from ..tables.delimited import holds_rows, read_delimited
from ..tables.text_file import TextFile, TooLarge, find_text

MAX_NODES = 2**27
MAX_BANDS = 40
ROUNDING_CELLS = 0.15  # How far coordinates that were rounded in print may be off.
# Scattered points also lie on a lattice, that of their last digit, but few have a neighbour on it.
MIN_NEIGHBOURED_SHARE = 0.5
PLANAR_SHARE = 1e-2  # A share of its spread. A column of which a plane leaves less is a counter, or the position again.
SAMPLED_NODES = 10_000
FIELD_WORDS = re.compile(r"tmi|mag|anom|rtp|grav|boug|field|campo|value|valor|(?<![a-z])(nt|mgal)(?![a-z])", re.I)
SCATTERED = (
    "The points in '{name}' do not lie on a regular, unrotated grid. "
    "If they are survey readings, use 'Import flight lines', and then 'Grid flight lines'."
)


def is_xyz(path: str) -> bool:
    """Return whether the file is text with rows of numbers, and no other raster format claims it."""
    if attempt(library.raster_driver, path) not in (None, "XYZ"):
        return False
    try:
        return holds_rows(_text_of(path))
    except TooLarge:
        return True  # Reading it tells the user of the limit.
    except (InputError, OSError):
        return False


def read_xyz(path: str, band: int, findings: Findings) -> tuple[np.ndarray, Frame]:
    """Return the values and where they lie. Each column of values is a band, the likeliest first."""
    file = _text_of(path)

    def wanted(names: Sequence[str]) -> set[str]:
        """Of a very wide table, the first columns and the likely ones."""
        most = max(MAX_BANDS, band + 2)
        return {*names[:most], *list(filter(FIELD_WORDS.search, names))[:most], *possible_coordinates(names, "", "")}

    request = Request(wanted=wanted, max_rows=MAX_NODES, max_cells=3 * MAX_NODES)
    table = with_angles(read_delimited(file, request, findings), findings)
    x, y, frame, cells = _lattice(table, file, findings)
    placed = cells >= 0
    if not placed.all():
        findings.warn(f"{(~placed).sum():,} rows have no coordinates, and are left out.")
    names = _value_columns(table, x, y)
    if not names:
        raise InputError(f"'{file.name.name}' has no column of values beside its coordinates. Export it with one.")
    check_band(band, len(names))
    if len(names) > 1:
        listed = ", ".join(f"{number} '{name}'" for number, name in enumerate(names, 1))
        findings.warn(f"The values are taken from the column '{names[band - 1]}'. BAND chooses among: {listed}.")
    values, grid = table[names[band - 1]][placed], np.full(math.prod(frame.shape), np.nan)
    grid[cells[placed]] = values
    if not np.array_equal(grid[cells[placed]], values, equal_nan=True):
        raise InputError(f"'{file.name.name}' gives one node different values. Keep one grid in a file.")
    with np.errstate(over="ignore"):
        grid = grid.astype(np.float32)
        grid[grid == np.float32(parse_number(_noted(_notes_beside(file.path), "NoDataValue")))] = np.nan
    return grid.reshape(frame.shape), frame


def check_band(band: int, count: int) -> None:
    """Raise unless a raster of so many bands has this one."""
    if not 1 <= band <= count:
        raise InputError(f"The raster has no band {band}. Choose a band from 1 to {count}.")


def _text_of(path: str) -> TextFile:
    file = container(path)
    member = path.partition(f"{file.name}/")[2] if file and path.startswith("/vsizip/") else ""
    return TextFile(file, member) if file and member else find_text(str(file or path))


def _lattice(table: Table, file: TextFile, findings: Findings) -> tuple[str, str, Frame, np.ndarray]:
    """The columns of x and y, the grid that they span, and each row's place in it, or -1."""
    for x, y, in_degrees in _coordinate_pairs(table):
        placed = np.isfinite(table[x]) & np.isfinite(table[y])
        axes = _axis(table[x][placed]), _axis(-table[y][placed])
        if axes[0] is None or axes[1] is None:
            continue
        (west, width, columns), (top, height, rows) = axes[0], axes[1]
        shape = int(rows.max()) + 1, int(columns.max()) + 1
        nodes = rows * shape[1] + columns
        if min(np.isin(nodes + step, nodes).mean() for step in (1, shape[1])) < MIN_NEIGHBOURED_SHARE:
            continue
        if math.prod(shape) > MAX_NODES:
            raise InputError(f"A text grid is read only up to {MAX_NODES:,} cells. Export it as a GeoTIFF.")
        if not table.has_header and west > EASTING_RANGE_METRES[1] > -top > EASTING_RANGE_METRES[0]:
            findings.warn("The first column is taken for x, but looks like a northing. If it is, name the columns.")
        findings.notes.append(f"The grid's coordinates are taken from the columns '{x}' and '{y}'.")
        wkt = parse_crs(_noted(_notes_beside(file.path), "SRS")) or table.crs
        if in_degrees and not wkt:
            findings.notes.append("The degrees are taken as WGS 84.")
            wkt = wkt_of(4326)
        cells = np.full(table.length, -1)
        cells[placed] = nodes
        return x, y, Frame(shape, (west - width / 2, width, 0, height / 2 - top, 0, -height), wkt), cells
    raise InputError(SCATTERED.format(name=file.name.name))


def _coordinate_pairs(table: Table) -> Iterator[tuple[str, str, bool]]:
    named = [(pair.x, pair.y, pair.in_degrees and not pair.is_guessed) for pair in named_coordinates(table)]
    names = list(table.numeric)
    # Without names, a counter may come before the coordinates.
    yield from named or islice(((x, y, False) for x, y in zip(names, names[1:])), 2)


def _axis(places: np.ndarray) -> tuple[float, float, np.ndarray] | None:
    """The first node, the step, and each place's node. None where the places are not evenly spaced."""
    distinct, which = np.unique(places, return_inverse=True)
    if len(distinct) < 2:
        return None
    gaps, length = np.diff(distinct), distinct[-1] - distinct[0]
    # The tiniest gaps are one coordinate, computed in two ways.
    real = gaps[gaps > 1e-3 * length / len(gaps)]
    nodes = np.append(0, np.cumsum(np.rint(gaps / np.median(real[real < 1.5 * real.min()]))))
    step = length / nodes[-1]
    if np.abs(distinct - distinct[0] - step * nodes).max() > ROUNDING_CELLS * step:
        return None
    return float(distinct[0]), float(step), nodes.astype(np.int64)[which]


def _value_columns(table: Table, x: str, y: str) -> list[str]:
    def rank(name: str) -> tuple[bool, bool]:
        sample = np.array([table[one][:: table.length // SAMPLED_NODES + 1] for one in (x, y, name)])
        sample = sample[:, np.isfinite(sample).all(axis=0)]
        if not sample.size:
            return True, True
        sample -= sample[:, :1]
        rest = sample[2] - np.linalg.lstsq(sample[:2].T, sample[2], rcond=None)[0] @ sample[:2]
        is_named = table.has_header and FIELD_WORDS.search(name) is not None
        return not is_named, bool(rest.std() <= PLANAR_SHARE * sample[2].std())

    return sorted((name for name in table.numeric if name not in (x, y)), key=rank)


def _notes_beside(path: Path | str) -> str:
    """The text of GDAL's .aux.xml file, if there is one."""
    notes = Path(f"{path}.aux.xml")
    return notes.read_text("utf-8", "replace") if notes.is_file() else ""


def _noted(notes: str, tag: str) -> str:
    found = re.search(rf"<{tag}\b[^>]*>([^<]+)<", notes)
    return html.unescape(found[1]) if found else ""


def noted_metadata(path: str) -> dict[str, str]:
    """Return the metadata that GDAL keeps in an .aux.xml file beside the grid."""
    notes = _notes_beside(path)
    tags = {key: html.unescape(value) for key, value in re.findall(r'<MDI key="([^"]+)">([^<]*)<', notes)}
    return {**tags, "long_name": _noted(notes, "Description")}
