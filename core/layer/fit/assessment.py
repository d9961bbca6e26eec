"""Look a survey over before it is fitted: its lines, its blemishes, its ground, its spectrum and its errors.

The result fixes the two statistical models of the fit: the signal's spectrum S(k), and the errors' covariance C.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ...findings import Findings
from ...job import Options
from ...runtime.progress import Progress, span
from ...runtime.storage import Workspace, value_range
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import with_roughest_sample
from ...survey.observations import Observations
from ..mesh.mesh import Mesh
from ..mesh.pyramid import build_pyramid
from ..mesh.terrain import check_slope, is_rugged
from ..observed.base import KnownAnomaly, Observed
from ..observed.cells import ObservedCells
from ..observed.readings import ObservedReadings


@dataclass(frozen=True, eq=False)
class Assessment:
    """The `observations` lack their spikes and steps. The `meshes` come finest first; `observed` is on the first."""

    observations: Observations
    observed: Observed
    meshes: list[Mesh]
    spectrum: Spectrum

    @cached_property
    def highest_ground(self) -> float | None:
        """In metres above the lowest sensor. None unless the layer follows the ground."""
        ground = self.meshes[0].ground
        return None if ground is None else value_range(ground)[1]

    @property
    def datum(self) -> str:
        """What depths are measured from, in words."""
        if self.highest_ground is not None:
            return "the lowest sensor nearby, because the layer follows the ground"
        if self.observations.relief:
            return f"the lowest sensor, at an elevation of {self.observations.height_range[0]:.5g} m"
        return "the sensor"

    def without(self, known: KnownAnomaly, workspace: Workspace, progress: Progress) -> Assessment:
        """Return the assessment of what a known anomaly leaves. It is taken off the finest mesh in place."""
        rest = self.observed.without(known, workspace, span(progress, 0, 0.3))
        return _measure(self.observations, rest, workspace, span(progress, 0.3, 1))


def assess(
    observations: Observations, options: Options, workspace: Workspace, progress: Progress
) -> tuple[Assessment, Findings]:
    """Return what the fit needs to know of a survey, and what the user is told of its lines, blemishes and slopes."""
    observed: Observed
    if observations.profiles:
        observed, findings = ObservedReadings.of(observations, observations.profiles), Findings()
    else:
        observed, findings = ObservedCells.of(observations, options, workspace, span(progress, 0, 0.4))
    observations = replace(observations, corrected=observed.mesh.data)
    if observed.mesh.height is not None:
        depth = observed.spectrum(replace(observations, height_range=(0.0, 0.0))).decay_depth
        if is_rugged(observations, observed.mesh, depth):
            observations, observed = observed.above_ground(observations, depth, workspace, span(progress, 0.4, 0.45))
            findings.warn_all(check_slope(observations, observed.mesh))
    return _measure(observations, observed, workspace, span(progress, 0.45, 1)), findings


def _measure(observations: Observations, observed: Observed, workspace: Workspace, progress: Progress) -> Assessment:
    observed = observed.with_levelling(observations)
    observations = with_roughest_sample(observations, span(progress, 0, 0.1))
    meshes = build_pyramid(observed.mesh, workspace, span(progress, 0.1, 0.2))
    spectrum = observed.spectrum(observations, [(mesh.data, mesh.cell) for mesh in meshes[1:]])
    observed = observed.with_errors(observations, spectrum, workspace, span(progress, 0.35, 1))
    return Assessment(observations, observed, meshes, spectrum)
