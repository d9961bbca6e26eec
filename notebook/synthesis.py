"""Synthetic surveys, to try the methods on."""

from __future__ import annotations

from numbers import Integral
from typing import Any

from .. import core, gridio
from ..workflows.synthetic import MAPS, TABLES, SyntheticSurvey, flight_of, frame_around
from .call import calling, path_of
from .keywords import DIRECTION_KEYWORDS, Keywords, only, positive
from .rasters import NewMaps
from .run import finished, one_or_all, product


def synthetic(
    scene: Any = 0,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    cell_size: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
    line_spacing: float = 0.0,
    line_heading: float = 0.0,
    levelling: float = 0.0,
    pole: Any = None,
    log: Any = None,
    base_station: Any = None,
    **options: Any,
) -> Any:
    """Make the anomaly of vertical prisms, on a north-up grid in northern Brazil.

    Args:
        scene: The name or the number of one of `eqlayer.core.SCENES`, or a `Scene` of your own prisms.
        inclination, declination: Of the main field in degrees. `date`, `mag_inclination`, `mag_declination`, `output`
            and `progress` are as for a map.
        cell_size: In metres (100). A built-in scene scales with it.
        noise, seed: The standard deviation in nT of Gaussian noise, and the seed of all that is random.
        line_spacing, line_heading, levelling: The anomaly is flown on wandering lines this many metres apart and
            degrees east of true north, each offset by about this many nT, and is gridded by minimum curvature.
        pole: True, or a raster's path. The true field at the pole then comes second in a tuple.
        log, base_station: With lines, the paths of CSV files to write: a drone's log, and its base record.

    Returns:
        The anomaly in nT, as an `xarray.DataArray` unless `output` is a raster's path. It records the direction.

    >>> import eqlayer
    >>> anomaly, truth = eqlayer.synthetic(inclination=25, declination=-20, noise=1, pole=True)
    >>> bool((eqlayer.reduce_to_pole(anomaly) - truth).std() < 0.3 * truth.std())
    True
    """
    only(options, (*DIRECTION_KEYWORDS, "output", "progress"), "A synthetic survey")
    keywords = Keywords.read(options, (inclination, declination))
    request = (keywords.request or gridio.FieldRequest()).require_complete()
    if not (isinstance(seed, Integral) and all(0 <= one < float("inf") for one in (seed, noise, levelling))):
        raise core.InputError("seed, noise and levelling cannot be negative. Give 0 or more, and a whole seed.")
    paths = {name: path for name, path in zip(TABLES, (log, base_station)) if path}
    flight = flight_of(line_spacing, line_heading, levelling, noise, logged=bool(paths))
    scene = _scene_of(scene, positive("cell_size", cell_size), seed)
    with calling("Synthetic survey", keywords.progress) as call:
        call.subject, call.metadata["METHOD"] = "Synthetic", "Prisms"
        survey = SyntheticSurvey(call, scene, frame_around(scene), request, flight)
        maker = NewMaps(call, survey.ground)
        sinks = {name: maker.sink(one) for name, one in zip(MAPS, (keywords.output or True, pole)) if one}
        for name, path in paths.items():
            call.stage_text(name, path_of(path, name.lower(), "log.csv"))
        maps = survey.maps(noise, seed)
        for name, text in survey.tables(seed).items():
            call.write_text(name, text)
        for name, sink in sinks.items():
            sink[:, :] = maps[name]
        return one_or_all([finished(call, maker, sink, product(MAPS[name], "nT")) for name, sink in sinks.items()])


def _scene_of(scene: Any, cell_size: float | None, seed: int) -> core.Scene:
    if isinstance(scene, core.Scene):
        if cell_size is not None:
            raise core.InputError("A Scene gives its own cells. Leave cell_size out.")
        return scene
    for number, (name, make) in enumerate(core.SCENES.items()):
        if scene in (number, name):
            return make(cell_size or 100, seed)
    names = "; ".join(f"{number} for {name!r}" for number, name in enumerate(core.SCENES))
    raise core.InputError(f"There is no scene {scene!r}. Give an eqlayer.core.Scene, or {names}.")
