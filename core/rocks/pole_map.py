"""What the layer hands over to the rocks: its pole field on the flight surface, and what it learnt of the survey."""

from __future__ import annotations

from dataclasses import dataclass

from ..layer.mesh import Mesh
from ..runtime.storage import Box, Readable
from ..spectral.spectrum import Spectrum
from ..survey.grid import Placed, Site


@dataclass(frozen=True, eq=False)
class PoleMap:
    """The `meshes` hold the pole field in nT, finest first. The first has the cells of the `grid`.

    sensor: its elevation in metres on those cells, unless the survey is level.
    """

    meshes: list[Mesh]
    grid: Placed
    spectrum: Spectrum
    sensor: Readable | None = None

    @property
    def values(self) -> Readable:
        return self.meshes[0].data

    def site_on(self, mesh: Mesh, box: Box) -> Site:
        """Return the mesh's cell and the directions in the middle of a box. On a regional grid both vary."""
        middle = (mesh.coarsening.to_survey(axis, (cut.start + cut.stop - 1) / 2) for axis, cut in enumerate(box))
        site = self.grid.nearest_site(*middle)
        return Site(site.cell.scaled(*mesh.coarsening.steps), site.field, site.magnetization)
