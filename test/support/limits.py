"""The manual's table of limits, from the constants that enforce them."""

import bisect
import math
import re

from eqlayer import core
from eqlayer.api.parameters import FeaturesIn
from eqlayer.api.tools import igrf
from eqlayer.api.tools.merge_grids import MAX_GRIDS
from eqlayer.core.bodies import MAX_KNOWN_BODIES
from eqlayer.core.lines import mesh, points
from eqlayer.core.maps import contacts, euler, outlines
from eqlayer.core.maps import direction as remanence
from eqlayer.core.methods import dense, fourier, iterative
from eqlayer.core.methods import window as window_operator
from eqlayer.core.numerics.gaps import padded_shape
from eqlayer.core.physics import flight, scenes
from eqlayer.core.physics import flight as drone
from eqlayer.core.rocks import known_depths
from eqlayer.core.storage import MEGABYTE
from eqlayer.core.survey import grid, observations
from eqlayer.gridio import raster as mosaic
from eqlayer.gridio.formats import xyz_grid
from eqlayer.gridio.tables import text_file as limits

BUDGET = core.Options().memory_budget_mb
HEAD = "| What | Limit |\n|---|---|\n"


def _millions(count):
    return f"{count // 10**6:,} million"


def _within_budget(method):
    needs = [method.BYTES_PER_CELL * math.prod(padded_shape((side, side))) for side in range(100, 50_000, 100)]
    side = 100 * bisect.bisect(needs, BUDGET * MEGABYTE)
    return f"About {side:,} x {side:,} cells at the default budget"


def rows():
    window = f"{window_operator.MAX_WINDOW_CELLS:,} cells, over a layer of {window_operator.MAX_LAYER_CELLS:,}"
    return {
        "Any grid": f"At least {grid.MIN_SIDE_CELLS} rows and columns, and {observations.MIN_VALID_CELLS} values",
        "Methods 0 and 5 with any option, method 1, the band-pass and pictures": (
            f"None. Past `MEMORY_BUDGET` ({BUDGET:,.0f} MB), scratch grids go to the temporary folder"
        ),
        "Method 1's window": window,
        "Method 2": f"{dense.MAX_CELLS:,} valid cells",
        "Method 3": _within_budget(iterative),
        "Method 4": _within_budget(fourier),
        "Outlines": f"{_millions(outlines.MAX_CELLS)} cells",
        "Merging": f"{MAX_GRIDS} grids, into {_millions(mosaic.MAX_CELLS)} cells",
        "Lineaments": f"{contacts.MAX_HEIGHTS} heights",
        "Known depths": f"{known_depths.MAX_KNOWN_DEPTHS:,} on the grid, in a layer of {FeaturesIn.most:,}",
        "Known bodies": f"{MAX_KNOWN_BODIES:,} polygons",
        "Euler's window": f"{euler.MAX_WINDOW_SIZE} cells a side",
        "Magnetization direction": f"{_millions(remanence.MAX_CELLS)} cells in the extent",
        "Line files and point layers": (
            f"At least {points.MIN_POINTS} points; at most {_millions(points.MAX_POINTS)}, "
            f"and {_millions(mesh.MAX_CELLS)} cells"
        ),
        "Any text table": (
            f"{limits.MAX_ROW_CHARACTERS:,} characters in a row, {limits.MAX_COLUMNS:,} columns, "
            f"and {limits.MAX_BYTES // 10**9} GB unpacked"
        ),
        "The columns read from a line file": (
            f"{_millions(limits.MAX_KEPT_CELLS)} cells, and "
            f"{limits.MAX_KEPT_CELLS * limits.KEPT_CHARACTERS_PER_CELL / 10**9:g} GB of text. "
            "The importer reads all columns, and a map only those it needs"
        ),
        "XYZ grids": f"{_millions(xyz_grid.MAX_NODES)} cells",
        "IGRF": f"{_millions(igrf.MAX_CELLS)} cells",
        "Synthetic survey": (
            f"{_millions(scenes.MAX_CELLS)} cells, or {_millions(flight.MAX_CELLS)} if it is flown; "
            f"{_millions(scenes.MAX_PRISM_CELLS)} cells times prisms; {_millions(drone.MAX_READINGS)} readings in a log"
        ),
    }


def up_to_date(page):
    """The page's text, with its table written anew."""
    table = HEAD + "".join(f"| {what} | {limit} |\n" for what, limit in rows().items())
    text, count = re.subn(re.escape(HEAD) + r"(\|.*\n)*", table, page)
    assert count == 1
    return text
