"""The steps from a survey to the maps of its rocks: check what is given, fit the layer, find the top, fit the rocks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..blas import single_threaded_blas
from ..errors import InputError
from ..findings import Findings
from ..job import Options, Outcome, Target
from ..layer.mesh import Mesh, build_pyramid
from ..numerics.gaps import write_closed
from ..progress import report, span
from ..storage import Box, Field, Readable, Store, Workspace, Writable, each_block, thinned, value_range
from ..survey.grid import Placed
from ..transformations import reduction_to_pole, susceptibility_per_ampere
from .depth import FoundDepth, find_depth
from .given_top import Rocks, top_warnings, write_given_top
from .known_depths import PulledDepth, usable_depths
from .magnetization import PoleMap, RockModel

POLE_ON_FLIGHT_SURFACE = replace(reduction_to_pole(), on_output_level=False, is_draped=True)
TOP_SHARE = 0.15  # The part of the progress after the layer's fit that finding the top takes.
TOP_REASONS = {
    "": "found from the pole map's local spectra",
    "DEPTH_GRID": "from DEPTH_GRID",
    "TERRAIN": "from TERRAIN",
}


@dataclass(frozen=True, eq=False)
class Basement:
    """How a top was found. `pulled` is None without known depths, and `top` is in metres below the sensor."""

    pole: PoleMap
    found: FoundDepth
    pulled: PulledDepth | None
    top: Readable


@dataclass(frozen=True, eq=False)
class RockTarget:
    """The maps of the rocks themselves, and where each goes. Those that are wanted get a sink, as in a `Target`.

    Args:
        rocks: What is known of them.
        magnetization: In A/m, with barren rock near 0.
        field_intensity: Of the main field in nT. With it, that sink takes the susceptibility in SI.
        depth, elevation: Of their top, in metres below the sensor and above sea level.
        depth_uncertainty: One standard deviation in metres, of a top that is found.
        inspect: Called with how the top was found, while the grids behind it last.
    """

    rocks: Rocks
    magnetization: Writable | None = None
    field_intensity: float | None = None
    depth: Writable | None = None
    elevation: Writable | None = None
    depth_uncertainty: Writable | None = None
    inspect: Callable[[Basement], None] | None = None

    @property
    def layer_share(self) -> float:
        """The part of the whole run that the layer's fit takes."""
        return 0.8 if self.magnetization is None and self.inspect is None else 0.4


class RockMapping:
    """Make it first, so that bad input fails at once. Then have the layer fill its `pole`, and call `finish`.

    values: NaN where the maps are to have none.
    sensor: its elevation in metres, where that is known.
    """

    def __init__(
        self,
        target: RockTarget,
        grid: Placed,
        values: Readable,
        sensor: Readable | None,
        options: Options,
        workspace: Workspace,
        findings: Findings,
    ) -> None:
        self._target, self._grid, self._options = target, grid, options
        self._workspace, self._findings, rocks = workspace, findings, target.rocks
        self._source = rocks.source_of_top(options.depth, has_sensor=sensor is not None)
        if sensor is not None and rocks.clearance is not None:
            findings.warn("CLEARANCE is ignored, because the sensor's elevation is known.")
        self.sensor = rocks.sensor(sensor)
        if target.elevation is not None and self.sensor is None:
            raise InputError("The ELEVATION of the top needs the sensor's. Give HEIGHT, or leave ELEVATION unset.")
        if target.depth_uncertainty is not None and self._source:
            raise InputError(f"Only a top that is found has an UNCERTAINTY. Leave it or {self._source} unset.")
        self._gain = 1.0 if target.field_intensity is None else susceptibility_per_ampere(target.field_intensity)
        self._known = None if rocks.known_depths is None else usable_depths(rocks.known_depths, grid, findings)
        self._pole, self._top = workspace.zeros(grid.shape), workspace.zeros(grid.shape)
        self.pole = Target(POLE_ON_FLIGHT_SURFACE, self._pole)
        if self._source in ("DEPTH_GRID", "TERRAIN"):
            write_given_top(rocks, grid, values, self.sensor, self._top, findings)

    @single_threaded_blas()
    def finish(self, outcome: Outcome, residual: Store | None) -> None:
        """Write the maps. Any `residual` of the layer becomes that of the rocks."""
        target, top, sensor = self._target, self._top, self.sensor
        pole = self._pole_map(outcome)
        with span(0, TOP_SHARE):
            found = find_depth(pole, target.rocks.thickness)
        pulled = None if self._known is None else PulledDepth(found, self._known, self._grid, self._findings)
        if not self._source:
            self._write(top, lambda box: np.exp((pulled or found.logarithm)[box]))
        elif self._options.depth is not None:
            self._write_one_depth(self._options.depth, pole.sensor)
        self._tell_of_top(found)
        self._write(target.depth, top.__getitem__)
        self._write(target.depth_uncertainty, lambda box: top[box] * (pulled or found).spread[box])
        if sensor is not None:
            self._write(target.elevation, lambda box: sensor[box] - top[box])
        if target.inspect is not None:
            with span(TOP_SHARE, 1):
                target.inspect(Basement(pole, found, pulled, top))
        if target.magnetization is not None:
            model = RockModel(pole, top, target.rocks, residual, self._workspace)
            with span(TOP_SHARE, 0.98):
                values = model.fit()
            self._findings.include(model.findings(with_remanence=self._options.remanence))
            self._write(target.magnetization, lambda box: np.float32(self._gain) * values[box])
        report(1.0)

    def _pole_map(self, outcome: Outcome) -> PoleMap:
        if outcome.spectrum is None:
            raise InputError("The grid is constant, so it says nothing of the rocks. Choose a grid with anomalies.")
        sensor = None if self.sensor is None else _Where(self._pole, self.sensor.__getitem__)
        low, high = (0.0, 0.0) if sensor is None else value_range(sensor)
        closed = self._workspace.zeros(self._grid.shape)
        write_closed(self._pole, closed)
        with span(0, 0):
            meshes = build_pyramid(Mesh(closed, None, self._grid.site.cell), self._workspace)
        return PoleMap(meshes, self._grid, outcome.spectrum, sensor if high > low else None)

    def _write_one_depth(self, depth: float, sensor: Readable | None) -> None:
        """The top is level under the lowest `sensor`, unless the flight varies by more than its depth."""
        lowest, highest = (0.0, 0.0) if sensor is None else value_range(sensor)
        if sensor is None or highest - lowest > depth:
            self._write(self._top, lambda _: np.array(depth))
        else:
            self._write(self._top, lambda box: depth + sensor[box] - lowest)

    def _tell_of_top(self, found: FoundDepth) -> None:
        findings, (sample, step) = self._findings, thinned(self._top)
        rows, columns = np.nonzero(np.isfinite(sample))
        if not len(rows):
            return
        depths = sample[rows, columns]
        if self._source:
            some = np.s_[:: 1 + len(rows) // 5000]
            shown = found.logarithm.at(step * rows[some], step * columns[some])
            findings.warn_all(top_warnings(self._source, np.log(depths[some]), shown))
        found_top = f"the median top, {TOP_REASONS.get(self._source)}"
        findings.choose("depth", self._options.depth, float(np.median(depths)), "m", found_top)
        thickness = self._target.rocks.thickness
        findings.notes.append(
            f"The top of the rocks lies {depths.min():,.0f} to {depths.max():,.0f} m below the sensor at each cell. "
            f"They are taken to {'reach deep' if thickness is None else f'be {thickness:g} m thick'}."
        )
        if thickness is not None:
            findings.record("thickness", thickness, "m", "given")

    def _write(self, sink: Writable | None, field: Field) -> None:
        if sink is not None:
            values = _Where(self._pole, field)
            for box in each_block(values.shape):
                sink[box] = values[box]


class _Where:
    """A field in float32, with the no-data of another grid."""

    def __init__(self, mask: Readable, field: Field) -> None:
        self.shape, self._mask, self._field = mask.shape, mask, field

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.where(np.isnan(self._mask[box]), np.nan, self._field(box)).astype(np.float32)
