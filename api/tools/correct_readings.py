"""Every reading at its corrected position: corrected = value - diurnal - main field - level."""

from typing import Annotated

from ..lazy import core, gridio, np
from ..options import REPORT, Dated, Wanted
from ..parameters import TableOut
from ..reading_options import READING_OUTPUTS, OfReadings, SurveyPoints, Terrain
from ..readings import Readings
from ..report.readings import add_readings
from ..run import Run
from ..tool import Unpack, tool

CORRECTIONS = ("corrected", "diurnal", "main_field", "level")
# Shares of the progress.
CORRECTED_SHARE = 0.25
FITTED_SHARE = 0.55


class Options(OfReadings, Dated, Terrain, total=False):
    output: Annotated[
        Wanted,
        TableOut(
            "Corrected readings",
            "In the input's order and CRS, with its columns. Each sensor of a row has its own point.",
            required=True,
            kind="Point",
        ),
    ]
    report: Annotated[Wanted, REPORT]


@tool(
    "correctreadings",
    "Correct raw readings",
    "prepare",
    "drone, UAV, walking, log, diurnal, base station, lag, aeromagnetic, MagArrow, MagDrone, GSM-19, G-858",
    READING_OUTPUTS,
)
def correct_readings(run: Run, points: SurveyPoints, **options: Unpack[Options]) -> None:
    """Corrects a drone's or a walking magnetometer's own log, and gives each correction in a column. 'Reduce to the
    pole from flight lines' and 'Grid flight lines' do the same on their way to a map.

    **corrected** is the value less **diurnal**, **main_field** and **level**. Every reading is kept, at the sensor's
    own position. Use those whose **set_aside** is null.

    Returns:
        Every reading in order, as a DataFrame for a DataFrame and else as a table. Beside its own columns it has
        "corrected", which is the value less "diurnal", "main_field" and "level"; "line"; "set_aside", which is the
        reason or NaN; and the sensor's own place as "corrected_x" and "corrected_y".

    >>> table = eqlayer.correct_readings(["flight1.csv", "flight2.csv"], base_station="base.txt")  # doctest: +SKIP
    """
    with core.span(0, CORRECTED_SHARE):
        readings, residuals = Readings(run, points, options, None, must_map=False), core.Residuals()
    run.log()
    if prepared := readings.prepared:
        with core.span(CORRECTED_SHARE, FITTED_SHARE):
            core.fit_readings(
                prepared,
                core.cells_around(prepared.points, prepared.spacing / 4),
                core.Options(),
                residuals,
                run.findings,
            )
    add_readings(run.page, readings.corrected, readings.diurnal, residuals)
    columns, run.original = _columns(readings, run), getattr(points[0], "given", None)
    table = gridio.Table(
        columns, readings.wkt, "Point", _places(readings), whole=gridio.whole_columns(columns) - set(CORRECTIONS)
    )
    with core.span(FITTED_SHARE, 1):
        run.table("OUTPUT", table, "corrected readings", axes=("corrected_x", "corrected_y", "corrected_z"))


def _places(readings: Readings) -> "np.ndarray":
    """Return each sensor's x and y in the input's CRS, and its z if that is known."""
    log, true, places = readings.corrected.log, readings.corrected.places, readings.coordinates
    moved, up = np.isfinite(true) & (true != log.places), log.positions[:, 2]
    places[moved] = readings.plane.as_given(np.column_stack([true.real, true.imag])[moved])
    return np.column_stack([places, up]) if readings.channels.has_heights or up.any() else places


def _columns(readings: Readings, run: Run) -> "dict[str, np.ndarray]":
    """Return the input's own columns, and then the corrections."""
    corrected, channels = readings.corrected, readings.channels
    log, main_field, level = corrected.log, readings.main_field(), corrected.level
    own = {name: values[log.row] for name, values in readings.own.items()}
    added = {"sensor": log.sensor + 1.0} if log.sensors > 1 and "sensor" not in own else {}
    if np.any(own[channels.value_name] != log.values, where=np.isfinite(log.values)):
        added["value"] = log.values
    added |= zip(
        CORRECTIONS, (log.values - corrected.diurnal - main_field - level, corrected.diurnal, main_field, level)
    )
    found, reasons = corrected.line, np.array([reason or np.nan for reason in core.SET_ASIDE_CODES], object)
    added["line"] = own[channels.line_name] if channels.line_name else np.where(found < 0, np.nan, found + 1)
    added["set_aside"] = reasons[corrected.set_aside]
    own = {name: values for name, values in own.items() if values is not added["line"] or name.lower() != "line"}
    names = gridio.unique_names([*added, *own])[len(added) :]
    run.findings.notes += [
        f"The input's column '{old}' is kept as '{new}'." for old, new in zip(own, names) if old != new
    ]
    return {**dict(zip(names, own.values())), **added}
