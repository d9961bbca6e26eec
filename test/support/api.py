"""The Python interface as text: its page in the manual, and its lines in the interface's snapshot."""

import inspect
import re
import textwrap

import eqlayer
from eqlayer import core
from eqlayer.notebook.keywords import GRID_HELP, SHARED_HELP
from eqlayer.notebook.lines import POINT_MAPS_HELP, READINGS_HELP
from eqlayer.notebook.rocks import ROCKS_HELP

# Each section's title, what its calls share, and the calls.
NOTEBOOK = (
    (
        "One call for each map",
        f"All the maps take the following, and those of the rocks also the last part.\n{SHARED_HELP}{ROCKS_HELP}",
        "reduce_to_pole magnetization susceptibility basement_depth reduce_to_equator pseudogravity clean_grid "
        "continuation derivative edge_map band_pass map_suite plot",
    ),
    (
        "Flight lines and logs",
        f"These take the following.\n{READINGS_HELP}{POINT_MAPS_HELP}",
        "reduce_points grid_points correct_readings read_lines",
    ),
    (
        "Points, lines and polygons",
        "These take a grid, its direction and its lines as the maps do. A *table* is a dict of columns, "
        "which `pandas.DataFrame` takes. It has `attrs`, a `crs` and a `geometry` for each row, so that "
        "`geopandas.GeoDataFrame.from_features(table, table.crs)` makes a layer of it. Places are in the grid's own x "
        "and y, or in rows and columns where it has no coordinates.",
        "euler lineaments source_depth outlines magnetization_direction diagnostics damping_search",
    ),
    (
        "Preparing grids",
        "`output`, `report` and `progress` are as for the maps.",
        "merge_grids igrf remove_regional read_grid synthetic",
    ),
)
MAPS = [name for *_, names in NOTEBOOK for name in names.split()]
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
# Importable, since they were released, but of use to the plugin alone.
PLUMBING = [
    "MAX_POINTS",
    "MOST_POINTS",
    "Preview",
    "Tally",
    "UNKNOWN_UNIT",
    "WithoutFill",
    "check_grid_size",
    "check_point_count",
    "check_supported",
    "each_block",
    "parse_number",
    "require_values",
    "round_cell_size",
    "span",
    "thinned",
]
# Described where they are used.
MENTIONED = ["EDGE_MAPS", "VERTICAL_DERIVATIVE", "METHODS", "SCENES", "InputError", "PreparedPoints"]
MENTIONED += ["Residuals"]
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
installed, and write the other formats too.
"""


def documented():
    """By qualified name."""
    return {
        **{f"eqlayer.{name}": getattr(eqlayer, name) for name in MAPS},
        **{f"core.{name}": getattr(core, name) for names in CORE.values() for name in names.split()},
    }


def promises():
    """Every public name, and each argument with its place and its default."""
    lines = set()
    for prefix, module in (("eqlayer", eqlayer), ("core", core)):
        for name in module.__all__:
            lines.add(f"{prefix} {name}")
            thing = getattr(module, name)
            if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
                for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                    position = f" at {place}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
                    lines.add(f"{prefix} {name}({_spelled(parameter)}){position}")
    return lines


def page():
    things = documented()
    parts = [INTRODUCTION]
    for title, shared, names in NOTEBOOK:
        parts += [f"## {title}\n", _markdown(shared)]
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
    words = []
    for parameter in inspect.signature(thing).parameters.values():
        words += ["*"] * (parameter.kind == parameter.KEYWORD_ONLY and "*" not in words) + [_spelled(parameter)]
    text = thing.__doc__
    for shared in (SHARED_HELP, GRID_HELP, ROCKS_HELP, READINGS_HELP, POINT_MAPS_HELP):
        text = text.replace(shared.strip(), "")
    text = inspect.cleandoc(text)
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
