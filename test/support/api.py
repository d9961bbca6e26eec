"""The Python interface as text: its page in the manual."""

# ruff: noqa: E501
import inspect
import re
import textwrap

from manual import anchor

import eqlayer
from eqlayer import core
from eqlayer.api.parameters import Choice
from eqlayer.api.tool import TOOLS

# Each section's title, what its calls share, and the calls.
NOTEBOOK = (
    (
        "Maps",
        "",
        "reduce_to_pole magnetization susceptibility basement_depth reduce_to_equator pseudogravity clean_grid "
        "continuation derivative edge_map band_pass map_suite plot shaded_map",
    ),
    (
        "Flight lines and logs",
        "`points` is a line file's path, a pandas DataFrame, a GeoDataFrame of points, or a dict of arrays. A list of "
        "such holds the flights of one survey, and `base_station` takes the same. A map is an `xarray.DataArray`.\n",
        "reduce_points grid_points correct_readings read_lines",
    ),
    (
        "Points, lines and polygons",
        "A *table* is a dict of columns, which `pandas.DataFrame` takes. It has `attrs`, a `crs` and a `geometry` for "
        "each row, so that `geopandas.GeoDataFrame.from_features(table, table.crs)` makes a layer of it. Places are in "
        "the grid's own x and y, or in rows and columns where it has no coordinates.\n",
        "euler lineaments source_depth outlines magnetization_direction diagnostics damping_search",
    ),
    ("Preparing grids", "", "merge_grids igrf remove_regional read_grid synthetic"),
)
MAPS = [name for *_, names in NOTEBOOK for name in names.split()]
BY_FUNCTION = {tool.function.__name__: tool for tool in TOOLS.values()}
CORE = {
    "Surveys": "Survey Grid Site Cell Direction",
    "Running a method": "transform transform_into search_damping Options Target Result Findings",
    "Remanence": "Body KnownBody write_directions anomaly_of",
    "Transformations": "reduction_to_pole reduction_to_equator pseudogravity apparent_magnetization "
    "apparent_susceptibility continuation derivative cleaning Transformation",
    "Rocks": "Rocks RockTarget",
    "Filters": "band_pass_into Band",
    "Interpretation": "edge_map_into map_suite_into find_contacts Contact "
    "euler_solutions EulerSettings find_anomalies estimate_magnetization_direction "
    "diagnose",
    "Gridding": "prepare_points transform_points validate_points",
    "Main and regional fields": "igrf decimal_year Polynomial",
    "Forward models": "Prism prism_anomaly prism_gravity Scene single_prism Flight Kernel dipole doublet monopole "
    "gravity green_matrix",
}
INTRODUCTION = """# Python reference

`make reference` writes this page from the docstrings, and the tests run its examples. Within QGIS, the same names work
in the Python console. `eqlayer.__version__` is the version.

| In a clone | Adds |
|---|---|
| `pip install .` | Arrays, with numpy and scipy alone |
| `pip install ".[xarray]"` | xarray grids and their CRSs |
| `pip install ".[files]"` | Raster files, through rasterio |
| `pip install ".[all]"` | Both, and plots |

rasterio reads the formats that its GDAL has, and here writes only GeoTIFF. GDAL's own bindings are used where they are
installed, and write the other formats and vector files too.

## How a call works

Each call is what the toolbox runs, with the same defaults and checks. [The algorithm reference](algorithms.md)
describes its parameters. A keyword is a parameter's id in lower case, unless the call's entry below says otherwise.

| What | In Python |
|---|---|
| A grid | A 2-D array with its northern row first, a masked array, an `xarray.DataArray`, or a raster's path. NaN, masked and infinite cells are no-data |
| `cell_size`, of an array | The metres between its cells: one number, or (east-west, north-south) |
| Heights, depths or a DEM | Another grid. An array must have the first one's shape |
| `date` | It needs a CRS, or coordinates in longitude and latitude. Our own maps record their date and angles |
| Polygons or points | Anything with a `__geo_interface__`, or a list of such. They lie in the grid's x and y, or without coordinates in its rows and columns. A GeoDataFrame may have any CRS |
| An option | Its value in Python, its label or its index. Messages number the methods 0 to 5 |
| An output | True gives it in memory, and a path writes it. `directions` takes True or two paths. Several results come as a tuple: the main map, any further maps, the directions, and then tables |
| `progress` | It is called with the fraction done. Raise from it to cancel |

A map in memory is float32, of the same kind as the grid, or an `xarray.DataArray` for a file. Its `attrs` hold "units",
"quantity", any "date", "method", "warnings", the "notes" of the toolbox's log, the remanent "bodies", and every value
that was chosen, such as "depth" and "noise". A file comes back as a path with those `attrs`. Warnings are also issued
as `EqLayerWarning`. Bad input raises `InputError`.
"""


def documented():
    """By qualified name."""
    return {
        **{f"eqlayer.{name}": getattr(eqlayer, name) for name in MAPS},
        **{f"core.{name}": getattr(core, name) for names in CORE.values() for name in names.split()},
    }


def page():
    things = documented()
    parts = [INTRODUCTION]
    for title, shared, names in NOTEBOOK:
        parts += filter(None, [f"## {title}\n", shared])
        parts += [_entry(f"eqlayer.{name}", things[f"eqlayer.{name}"]) for name in names.split()]
    for title, names in CORE.items():
        parts += [f"## `eqlayer.core`: {title.lower()}\n"]
        parts += [_entry(f"core.{name}", things[f"core.{name}"]) for name in names.split()]
    return "\n".join(parts)


def _spelled(parameter):
    stars = "**" * (parameter.kind == parameter.VAR_KEYWORD)
    if parameter.default is parameter.empty:
        return stars + parameter.name
    return f"{parameter.name}={getattr(parameter.default, '__name__', repr(parameter.default))}"


def _entry(name, thing):
    words, text = [], inspect.cleandoc(thing.__doc__)
    for parameter in inspect.signature(thing).parameters.values():
        words += ["*"] * (parameter.kind == parameter.KEYWORD_ONLY and "*" not in words) + [_spelled(parameter)]
    if tool := BY_FUNCTION.get(name.removeprefix("eqlayer.")):
        notes = [f"`{one.keyword}` is `{one.id}`." for one in tool.parameters if one.id != one.keyword.upper()]
        named = (one for one in tool.parameters if isinstance(one, Choice) and isinstance(one.default, str))
        notes += [f"`{one.keyword}`: {', '.join(map(repr, one.options))}." for one in named]
        text = f"[{tool.title}](algorithms.md#{anchor(tool.title)}). {' '.join(notes)}\n\n{tool.usage}"
    return f"### `{name}`\n\n`{name}({', '.join(words)})`\n\n{_markdown(text)}"


def _markdown(text):
    parts = []
    for paragraph in textwrap.dedent(text).strip().split("\n\n"):
        heading, _, body = paragraph.partition(":\n    ")
        body = re.sub(r"\n {8}", " ", body)
        if paragraph.startswith(">>>"):
            parts.append(f"```pycon\n{paragraph}\n```")
        elif heading == "Returns":
            parts.append(f"**Returns:** {' '.join(body.split())}")
        elif body:
            items = (line.partition(": ") for line in body.split("\n    "))
            bullets = "\n".join(f"- `{names.replace(', ', '`, `')}`: {meaning}" for names, _, meaning in items)
            parts.append(bullets if heading == "Args" else f"**{heading}**\n\n{bullets}")
        else:
            parts.append(paragraph)
    return "\n\n".join(parts) + "\n"
