"""A survey as either engine takes it: without its blemishes, on ever coarser meshes, and with its spectrum."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..assessment.blemishes import remove_blemishes
from ..assessment.flight_lines import check_spacing, choose_lines, with_levelling
from ..assessment.spectrum import Spectrum
from ..assessment.spectrum_fit import fit_sampled_spectrum, with_roughest_sample
from ..assessment.stripes import remove_tilt, write_without_stripes
from ..findings import DATA_UNIT, Findings
from ..job import Job
from ..progress import reporting, span
from ..storage import Box, Readable, Store, Workspace, blocks
from ..survey.grid import FlightLines, Site
from ..survey.observations import fullest_patches
from .mesh import Mesh, build_pyramid

RANDOM_NOISE_PLACE = "Everywhere alike, with any rounding of the values"


class Assessment:
    """The `meshes` come finest first, and `findings` hold what the user is told of the survey.

    seeks_lines: find the flight lines at once, and take off their stripes. The learned prior deals with those itself.
    """

    def __init__(self, job: Job, *, seeks_lines: bool) -> None:
        observations, self._options = job.observations, job.options
        self.findings = Findings()
        check_spacing(job.options.line_spacing, observations.shape, observations.cell)
        # Tiles read out of order, which compressed and text files do slowly.
        with span(0, 0.25):
            data = _copied(observations.data, job.workspace)
        with span(0.25, 0.4):
            height = observations.height and _copied(observations.height, job.workspace)
        self.observations = replace(observations, corrected=data)
        if observations.from_readings:
            data[:, :] = np.where(observations.from_readings.surveyed, data[:, :], np.nan)
        else:
            lines = self._found_lines if seeks_lines else None
            with span(0.4, 0.7):
                self.findings.include(remove_blemishes(data, observations.samples, observations.survey, lines))
            if observations.magnetic:
                self.findings.include(remove_tilt(data, observations.survey.site))
            if seeks_lines and self._lines and self._lines.levelling:
                striped, data = data, job.workspace.zeros(data.shape)
                with span(0.7, 0.9):
                    write_without_stripes(striped, data, observations.cell, self._lines)
                self.observations = replace(observations, corrected=data)
        with span(0.9, 1):
            self.meshes = build_pyramid(Mesh(data, height, observations.cell), job.workspace)

    def site_on(self, mesh: Mesh, box: Box, row: float, column: float) -> Site:
        """Return the mesh's cell and the directions, at a row and a column that are counted from a box's corner."""
        places = (mesh.coarsening.to_survey(axis, box[axis].start + at) for axis, at in enumerate((row, column)))
        site = self.observations.survey.nearest_site(*places)
        return replace(site, cell=site.cell.scaled(*mesh.coarsening.steps))

    @property
    def has_spectrum(self) -> bool:
        """Some step so far has needed the spectrum, and with it the flight lines."""
        return "spectrum" in vars(self)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of the field on the flight surface. It takes a while, and a pole map by the learned prior needs none."""
        level = replace(self.observations, height_range=(0.0, 0.0))
        coarser = [(mesh.data, mesh.cell) for mesh in self.meshes[1:]]
        spectrum = fit_sampled_spectrum(with_roughest_sample(level), coarser, self._lines)
        findings = self.findings
        findings.record("noise", spectrum.noise, DATA_UNIT, "the part of the spectrum that sources cannot explain")
        findings.errors["Random noise"] = spectrum.flat_noise**0.5, RANDOM_NOISE_PLACE
        return spectrum

    @cached_property
    def _lines(self) -> FlightLines | None:
        """The flight lines, with the size of their levelling errors."""
        observations = self.observations
        if observations.from_readings:
            return observations.from_readings.lines
        lines = self._found_lines
        if lines:
            lines = with_levelling(lines, fullest_patches(observations), observations.cell)
            reason = "from the stripes that persist along the lines"
            self.findings.measure("levelling_error", lines.levelling, DATA_UNIT, reason)
            self.findings.errors["Levelling stripes"] = lines.levelling, f"Along {lines}"
        return lines

    @cached_property
    def _found_lines(self) -> FlightLines | None:
        observations, options = self.observations, self._options
        lines, found = choose_lines(
            fullest_patches(observations), observations.cell, options.line_spacing, options.line_heading
        )
        self.findings.include(found)
        return lines


def _copied(values: Readable, workspace: Workspace) -> Store:
    copy = workspace.zeros(values.shape)
    for box in reporting(blocks(values.shape)):
        copy[box] = values[box]
    return copy
