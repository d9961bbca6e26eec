"""A synthetic survey: a scene of prisms laid on the Earth, and flown if that is wanted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import core, gridio
from ..core.physics.drone import fly_drone
from ..core.survey.directions import FieldRequest
from .run import Run

SCENE_CRS = "EPSG:32722"  # Built-in scenes lie in northern Brazil.
SCENE_CENTRE_METRES = (500_000, 9_600_000)  # On a central meridian, where grid north is true north.
WANDER_SPACINGS = 0.05  # How far the aircraft strays from its line.
WOBBLE_SPACINGS = 0.02  # How far it strays from its height.
MAPS = {"OUTPUT": "anomaly", "POLE": "true field at the pole"}
TABLES = ("LOG", "BASE_STATION")


def flight_of(spacing: float, heading: float, levelling: float, noise: float, *, logged: bool) -> core.Flight | None:
    """Return lines `spacing` metres apart, or None for 0. Raise if the other values, or a log, would need lines."""
    if spacing:
        wander, wobble = WANDER_SPACINGS * spacing, WOBBLE_SPACINGS * spacing
        return core.Flight(spacing, heading, wander=wander, wobble=wobble, levelling=levelling, noise=noise)
    if levelling or heading:
        raise core.InputError("LEVELLING and LINE_HEADING need flight lines. Give LINE_SPACING too.")
    if logged:
        raise core.InputError("LOG and BASE_STATION need flight lines. Give LINE_SPACING too, such as 10.")
    return None


def frame_around(scene: core.Scene) -> gridio.Frame:
    """Return the north-up cells of a scene that has no place of its own."""
    (x, y), (rows, columns), (height, width) = SCENE_CENTRE_METRES, scene.shape, scene.cell.spacing
    transform = (x - columns * width / 2, width, 0, y + rows * height / 2, 0, -height)
    return gridio.Frame(scene.shape, transform, gridio.spatial_reference(SCENE_CRS).ExportToWkt())


class SyntheticSurvey:
    """A scene on a frame. Making it checks the sizes, and records the directions in the `run`."""

    def __init__(
        self, run: Run, scene: core.Scene, frame: gridio.Frame, request: FieldRequest, flight: core.Flight | None
    ) -> None:
        self._run, self._flight, self._year, self.ground = run, flight, request.year, run.ground(frame)
        cell = self.ground.cell(*frame.middle)
        self._site = core.Site(cell, request.field_at(self.ground, *frame.middle), request.magnetization)
        self._scene = replace(scene, cell=cell)
        run.findings.include(request.findings(self._site))
        run.provenance = replace(run.provenance, directions=request, is_synthetic=True)
        scene.check_size()
        if flight:
            flight.check(scene.shape, cell)

    def maps(self, noise: float, seed: int) -> dict[str, np.ndarray]:
        """Return the `MAPS` in nT, by parameter. A flight brings its own `noise`."""
        noise, share = (0.0, 0.5) if self._flight else (noise, 1.0)
        anomaly, pole = self._scene.fields(
            *self._site.directions, noise=noise, seed=seed, progress=core.span(self._run.progress, 0, share)
        )
        if self._flight:
            anomaly = self._flight.survey(anomaly, self._site.cell, seed, core.span(self._run.progress, share, 1))
        return dict(zip(MAPS, (anomaly, pole)))

    def tables(self, seed: int) -> dict[str, str]:
        """Return a drone's log and its base record as CSV, by parameter. There are none unless one is wanted."""
        if not (self._flight and any(map(self._run.wants, TABLES))):
            return {}
        log = fly_drone(self._scene, self._flight, self._site.directions, seed, self._run.check_cancelled)
        texts = gridio.drone_tables(log, self.ground, self._site.cell, self._year)
        return {name: text for name, text in zip(TABLES, texts) if self._run.wants(name)}
