"""The Direction, Method and Lines parameters that entries share: how they are declared, and how they are read."""

from __future__ import annotations

from dataclasses import replace

from ..given import Given
from ..lazy import core, gridio, workflows
from .declare import Parameter, advanced, choice, flag, number, raster, raster_output, text

ANOMALY = "Magnetic anomaly (nT)"
ANY_FIELD = "Magnetic anomaly (nT) or gravity (mGal)"
METHOD_NAMES = (
    "Whole-grid equivalent layer",
    "Window operator",
    "Dense equivalent layer",
    "Iterative equivalent layer",
    "Fourier filter",
    "Linear equivalent layer",
)
METHOD_HELP = (
    "<b>Whole-grid equivalent layer</b>: the most accurate, at any latitude and size. Start here. Maps that need a "
    "direction use a prior learned from simulated surveys, and the others the linear layer.<br>"
    "<b>Window operator</b>: the fastest, and stable at the equator, but it loses long wavelengths.<br>"
    "<b>Dense equivalent layer</b>: for a single anomaly on a tiny grid.<br>"
    "<b>Iterative equivalent layer</b>: for uneven flights at middle and high latitudes.<br>"
    "<b>Fourier filter</b>: fast, as in other programs; unstable below an inclination of 15°.<br>"
    "<b>Linear equivalent layer</b>: a damped layer with no learned part and one direction, to check a map by."
)
REMANENCE_OUTPUT = {"REMANENT_BODIES": "Remanent bodies found (method 0)"}
NEED_REMANENCE = ("KNOWN_BODIES", "OUTPUT_MAG_INCLINATION", "OUTPUT_MAG_DECLINATION", "BODIES")
DIRECTION_OUTPUTS = {"INCLINATION_USED": "Inclination used (°)", "DECLINATION_USED": "Declination used (°)"}
LINE_OUTPUTS = {
    "LINE_SPACING_USED": "Line spacing used (m); 0 for no lines",
    "LINE_HEADING_USED": "Line heading used (°)",
}
ERROR_OUTPUTS = {
    "LEVELLING_ERROR": "Levelling error found",
    "SPIKES": "Spikes set aside (methods 0 and 5)",
    "STEPS": "Steps levelled out (methods 0 and 5)",
}
METHOD_OUTPUTS = {
    "DAMPING_USED": "Damping used",
    "DEPTH_USED": "Depth used (m)",
    "NOISE_USED": "Noise level found",
    "MISFIT": "RMS misfit",
    "MAXIMUM_MISFIT": "Greatest misfit (method 3)",
    "OUTPUT_HEIGHT_USED": "Output height used (m)",
    **LINE_OUTPUTS,
    **ERROR_OUTPUTS,
}
WHOLE_GRID_OUTPUTS = {name: label for name, label in METHOD_OUTPUTS.items() if name != "MAXIMUM_MISFIT"}
FIT_OUTPUTS = {name: METHOD_OUTPUTS[name] for name in ("NOISE_USED", "MISFIT", *LINE_OUTPUTS, *ERROR_OUTPUTS)}
LAYER_DEPTH = (
    "Depth of the layer (m)",
    "Below the sensor. With method 0 it chooses the linear layer. Unset: chosen from the data.",
)


def date() -> Parameter:
    """Return DATE."""
    return text(
        "DATE",
        "Survey date (year-month-day)",
        "Such as 2004-08-15, or a decimal year, from 1900 to 2030. The IGRF then gives the field at every cell, and "
        "is removed from a total field. Unset: any date that the input records.",
    )


def direction(*, remanence: bool = True) -> list[Parameter]:
    """Return DATE and the field's angles, and with `remanence` the magnetization's too."""

    def angles(prefix: str, whose: str, note: str) -> list[Parameter]:
        return [
            number(f"{prefix}INCLINATION", f"{whose} inclination (°)", f"Positive down. {note}", low=-90, high=90),
            number(
                f"{prefix}DECLINATION",
                f"{whose} declination (°)",
                f"Positive east of true north, not grid north. {note}",
                low=-360,
                high=360,
            ),
        ]

    field = angles("", "Field", "Give both angles or the date; a typed angle wins.")
    magnetization = angles("MAG_", "Magnetization", "Unset: induced, along the field.") if remanence else []
    return [date(), *field, *advanced(*magnetization)]


def read_direction(given: Given) -> gridio.FieldRequest:
    """Return the directions as they were given. The input may record what they leave open."""
    return gridio.FieldRequest(
        given.number("INCLINATION"),
        given.number("DECLINATION"),
        given.year(),
        given.number("MAG_INCLINATION"),
        given.number("MAG_DECLINATION"),
    )


def method(depth: tuple[str, str] = LAYER_DEPTH, default: int = 0, without: tuple[str, ...] = ()) -> list[Parameter]:
    """Return METHOD and its settings, but for those named in `without`. `depth` is DEPTH's label and help."""
    settings = advanced(
        number(
            "DAMPING",
            "Damping",
            "The linear layer: the noise's variance over the data's; with method 0 it chooses that layer. Methods 1 "
            "and 2: the papers' λ, 0 to 1. Unset: chosen from the data.",
            low=0,
            decimals=8,
        ),
        number("DEPTH", *depth, low=0),
        raster(
            "HEIGHT",
            "Sensor elevation (m)",
            "For an uneven flight, with methods 0, 2, 3 and 5: above sea level, not above the ground. It may be on "
            "another grid. Unset: the survey is level.",
            optional=True,
        ),
        number(
            "OUTPUT_HEIGHT",
            "Elevation of the result (m)",
            "Needs the sensor elevation. Unset: the highest credible sensor.",
        ),
        number(
            "WINDOW_SIZE",
            "Window size (cells)",
            "Method 1: odd, and counted along the coarser axis.",
            7,
            low=3,
            whole=True,
        ),
        number(
            "LAYER_SIZE", "Layer size (cells)", "Method 1: odd, and at least the window size.", 15, low=3, whole=True
        ),
        flag("TRIM_EDGES", "Trim edges", "Method 1: leave as no-data the cells whose window is not full."),
        number(
            "AMPLITUDE_INCLINATION",
            "Amplitude inclination (°)",
            "Method 4: amplify no more than at this inclination; 20 is usual. Unset: the plain filter.",
            low=-90,
            high=90,
        ),
        memory_budget(),
        *lines(),
    )
    chooser = choice(
        "METHOD", "Method", "How the layer is fitted; the help panel compares them.", METHOD_NAMES, default
    )
    return [chooser, *(setting for setting in settings if setting.name() not in without)]


def whole_grid() -> list[Parameter]:
    """Return the settings of method 0, for an entry that offers no other."""
    return method(without=("WINDOW_SIZE", "LAYER_SIZE", "TRIM_EDGES", "AMPLITUDE_INCLINATION"))[1:]


def lines() -> list[Parameter]:
    """Return LINE_SPACING and LINE_HEADING."""
    return [
        number(
            "LINE_SPACING",
            "Flight line spacing (m)",
            "For the linear layer and for depths. Give 0 for a grid that was not made from lines. Unset: found from "
            "the grid.",
            low=0,
        ),
        number(
            "LINE_HEADING",
            "Flight line heading (°)",
            "East of true north, not grid north. Unset: found from the grid.",
            low=-360,
            high=360,
        ),
    ]


def read_lines(given: Given) -> core.Options:
    """Return options that hold only the flight lines."""
    return core.Options(line_spacing=given.number("LINE_SPACING"), line_heading=given.number("LINE_HEADING"))


def residual() -> Parameter:
    """Return RESIDUAL."""
    return raster_output("RESIDUAL", "Residual", "Observed minus predicted, in nT. Every method but 4.", optional=True)


def memory_budget() -> Parameter:
    """Return MEMORY_BUDGET."""
    return number(
        "MEMORY_BUDGET",
        "Memory budget (MB)",
        "Past it, grids are kept on disk, and methods 3 and 4 refuse to start.",
        2000,
        low=1,
        whole=True,
    )


def read_method(given: Given) -> int:
    """Return the method's number, or raise if it cannot use or give the rasters asked for."""
    method = given.choice("METHOD")
    features = [name.lower() for name in ("HEIGHT", "RESIDUAL", "UNCERTAINTY") if given.has(name)]
    core.check_supported(method, features + ["remanence"] * any(map(given.has, NEED_REMANENCE)))
    return method


def wants_remanence(given: Given) -> bool:
    """Return whether REMANENCE is 1, as it is by default."""
    return not given.has("REMANENCE") or given.choice("REMANENCE") == 1


def read_options(given: Given) -> core.Options:
    """Return the method's options. Those that the entry lacks keep their defaults."""
    usual = core.Options()
    return replace(
        read_lines(given),
        damping=given.number("DAMPING"),
        depth=given.number("DEPTH"),
        window_size=given.integer("WINDOW_SIZE", usual.window_size),
        layer_size=given.integer("LAYER_SIZE", usual.layer_size),
        trim_edges=given.flag("TRIM_EDGES"),
        amplitude_inclination=given.number("AMPLITUDE_INCLINATION"),
        output_height=given.number("OUTPUT_HEIGHT"),
        memory_budget_mb=given.number("MEMORY_BUDGET") or usual.memory_budget_mb,
        remanence=wants_remanence(given),
        only_known_bodies=given.flag("ONLY_KNOWN_BODIES"),
    )


def height_above_sea() -> Parameter:
    """Return HEIGHT, as the one number that the IGRF needs."""
    return number("HEIGHT", "Sensor elevation (m)", "For the IGRF: above sea level.", 0, low=-12_000, high=1_000_000)


def read_required_year(given: Given, source: gridio.RasterSource | None) -> float:
    """Return DATE as a decimal year, or else the date that the raster records. Raise if there is neither."""
    year = given.year()
    if year is None and source:
        year = gridio.provenance_of(source.path, source.band).directions.year
    return workflows.regional.required_year(year)
