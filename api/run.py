"""One run of a tool: its inputs, what it has found, and outputs that appear only if all goes well."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from .lazy import core, gridio, np
from .parameters import AnyOut, Given, MapOut, Parameter, TableOut, is_path
from .report.page import Report
from .styles import Look, Style, style_of

if TYPE_CHECKING:
    from ..core.storage import Readable


@dataclass(eq=False)
class Product:
    """An output that is wanted. Without a `staged` file it is kept in memory.

    name: of what it holds, in lower case, for its layer's title and its file.
    content: a raster's writer, an array or a table, once the tool has made it.
    axes: for points in memory, the columns that also hold their coordinates.
    """

    declared: Parameter
    staged: gridio.Staged | None
    name: str = ""
    unit: str = ""
    style: Style | None = None
    content: Any = None
    axes: Sequence[str] = ()


class Run(ExitStack):
    """What a tool works with. A subclass tells the user how the run goes, and delivers its results.

    values: the checked parameters, by id.
    subject, surface: the input's name, and what it lies on.
    frame: the cells of the maps.
    provenance, unit: what the maps are made from, and the unit of its values.
    original: the user's array, xarray grid or DataFrame, whose form results in memory take.
    metadata, attrs: texts that raster files record, and more for results in memory.
    made: the results so far, in order, by id.
    together: those of them that form a set, each with its key there, and `set_title` names that.
    """

    frame: gridio.Frame

    def __init__(self, id: str, title: str, values: Mapping[str, Any]) -> None:
        super().__init__()
        self.title, self.values, self.look = title, values, Look()
        self.findings, self.staging = core.Findings(), self.enter_context(gridio.Staging())
        self.subject, self.surface, self.provenance, self.unit = "", "", core.Provenance(), ""
        self.input: gridio.Raster | None = None
        self.original: Any = None
        self.metadata, self.attrs = {"ALGORITHM": f"eqlayer:{id}"}, dict[str, str]()
        self.wanted, self.made = dict[str, Product](), dict[str, Product]()
        self.together, self.set_title = dict[str, str](), ""
        self.page = Report(self.findings, self.look, bool(values.get("REPORT")))
        self._inputs, self._misplaced = self.enter_context(ExitStack()), list[str]()

    def progress(self, fraction: float) -> None:
        """Show the fraction that is done, or raise if the user has stopped the run."""

    def log(self) -> None:
        """Show what has been found since the last call."""

    def say(self, message: str) -> str:
        """Return a message in the user's terms."""
        return message

    def repetition(self) -> tuple[str, str]:
        """Return the command that repeats the run, if there is one, and any advice on its use."""
        return "", ""

    def deliver(self) -> Any:
        """Complete the outputs, put them in place, and return the results."""
        raise NotImplementedError

    def read(self, grid: Any, band: int = 1, wkt: str = "", cell_size: Any = None) -> gridio.Raster:
        """Return a `GridIn` as a raster, which no output may then overwrite."""
        if not isinstance(grid, gridio.RasterSource):
            if band != 1:
                raise core.InputError(
                    "Only a raster file has bands. Select the map from the array, and leave band out."
                )
            return gridio.raster_of(grid, cell_size, wkt, self.findings)
        if cell_size is not None:
            raise core.InputError("A raster file gives its own cells. Leave cell_size out.")
        with core.span(0, 0):
            raster = gridio.read_raster(replace(grid, wkt=wkt or grid.wkt), band, self.findings, self._inputs)
        self.staging.protect(raster.files)
        return raster

    def open(self, grid: Any, options: Given) -> gridio.Raster:
        """Return the grid that the results are made from. They take its cells, its name and its record."""
        raster = self.read(grid, options.get("band", 1), options.get("crs") or "", options.get("cell_size"))
        self.input, self.frame, self.original = raster, raster.frame, raster.original
        self.provenance, self.unit, self.surface = raster.provenance, raster.unit, raster.surface
        # A temporary file is named after its parameter, and a map in memory after its quantity.
        is_unnamed = not raster.files or re.fullmatch("OUTPUT.*|ANOMALY|MAGNETIZATION|POLE", raster.name)
        self.subject = (
            self.provenance.survey if is_unnamed and self.provenance.survey else raster.name.partition(": ")[0]
        )
        self.warn_of_place(raster.warnings)
        return raster

    def lengths(self, id: str) -> Readable | None:
        """Return the raster of metres with this id on the run's cells, or None where it is unset."""
        grid = self.values.get(id)
        if grid is None:
            return None
        if self.original is not None and not is_path(grid):
            grid = gridio.laid_like(self.original, grid, id)
        raster = self.read(grid, cell_size=any_cell(grid))
        self.findings.warn_all(raster.provenance.length_warnings(id))
        if not self.frame.index_order:
            return raster.on(self.frame)
        if not raster.frame.index_order:
            raise core.InputError(f"{id} has coordinates, and the grid has none. Give both of one kind.")
        return raster.values

    def warn_of_place(self, warnings: Sequence[str]) -> None:
        """Add warnings of the input's coordinates. A refusal repeats them, since they are its likeliest cause."""
        self.findings.warn_all(warnings)
        self._misplaced += warnings

    @contextmanager
    def explaining_refusals(self) -> Iterator[None]:
        """Within it, a refusal comes after what has been found so far."""
        try:
            yield
        except core.InputError as error:
            self.log()
            hints = [hint for hint in self._misplaced if hint not in str(error)]
            raise type(error)(" ".join([str(error), *hints])) from None

    def use_date(self, year: float) -> None:
        """Log the survey's date as a decimal year, and record it in the outputs."""
        self.findings.notes.append(f"The survey's date is {year:.2f}.")
        self.provenance = replace(self.provenance, directions=replace(self.provenance.directions, year=year))

    def stage_outputs(self, parameters: Iterable[Parameter]) -> None:
        """Stage every file before the work starts, so that one which cannot be written fails at once."""
        kinds = gridio.Content
        for one in (one for one in parameters if isinstance(one, AnyOut) and self.values[one.id]):
            content = (
                kinds.RASTER if isinstance(one, MapOut) else kinds.FEATURES if isinstance(one, TableOut) else kinds.TEXT
            )
            value, staged = self.values[one.id], None
            if value is not True:
                staged = self.staging.stage(gridio.Destination(value, content) if is_path(value) else value)
            if staged and content is kinds.FEATURES:
                gridio.require_gdal(staged.path.name)
                gridio.try_table_format(staged)
            self.wanted[one.id] = Product(one, staged)

    def map(self, id: str, name: str, unit: str, style: Style | None = None, *, is_pictured: bool = False) -> Any:
        """Return where to write a map block by block, or None if it is not wanted.

        is_pictured: a report shows it even where no map of it is wanted.
        """
        result, style = self.wanted.get(id), style or style_of(name)
        if result is None:
            if not (is_pictured and self.page.wanted):
                return None
            preview = core.Preview(self.frame.shape)
            self.page.maps.append((name.capitalize(), preview.values, unit, style))
            return preview
        result.name, result.unit, result.style, self.made[id] = name, unit, style, result
        if result.staged:
            result.content = self._writer(result.staged)
        else:
            if self.original is None:
                gridio.require_xarray()
            result.content = np.empty(self.frame.shape, np.float32)
        self.page.maps.append((result.declared.label, self.written(id), unit, style))
        return result.content

    def written(self, id: str) -> Readable:
        """Return what a map holds so far."""
        result = self.made[id]
        return result.content.written() if result.staged else result.content

    def picture(self, id: str, name: str) -> gridio.RasterWriter:
        """Return the writer of an output in colour."""
        result = self.made[id] = self.wanted[id]
        if not result.staged:
            raise core.InputError("A picture goes to a file. Give its path as output, or use eqlayer.plot.")
        result.name, result.content = name, self._writer(result.staged, is_picture=True)
        return cast("gridio.RasterWriter", result.content)

    def table(
        self, id: str, table: gridio.Table, name: str, style: Style | None = None, axes: Sequence[str] = ("x", "y")
    ) -> None:
        """Give an output its table, if it is wanted."""
        if result := self.wanted.get(id):
            is_indexed = self.input is not None and self.input.frame.index_order
            result.name, result.style, result.axes = name, style, ("row", "column") if is_indexed else axes
            self.made[id], result.content = result, None if result.staged else table
            if result.staged:
                gridio.write_table(table, result.staged)

    def text(self, id: str, text: str) -> None:
        """Write a text file, if it is wanted."""
        if id in self.wanted and (staged := self.wanted[id].staged):
            staged.path.write_text(text, encoding="utf-8", errors="replace")

    def record_of(self, result: Product) -> dict[str, Any]:
        """Return what a map records of itself and of its survey."""
        return replace(self.provenance, survey=self.subject).tags(result.name)

    def write_report(self) -> None:
        """Write the report, if it is wanted."""
        if self.page.wanted:
            self.page.add_own_maps(self.input, getattr(self, "frame", None), self.unit)
            title = " - ".join(filter(None, [self.title, self.subject]))
            self.text(
                "REPORT", self.page.html(title, self.metadata.get("METHOD"), self.unit, self.say, self.repetition())
            )

    def finish_files(self) -> None:
        """Give the rasters their metadata and warnings, and let go of all files."""
        numbers = {name: f"{value:.10g}" for name, value in self.findings.outputs().items()}
        warnings = {f"WARNING_{number}": self.say(text) for number, text in enumerate(self.findings.warnings, 1)}
        for result in self.made.values():
            if isinstance(result.content, gridio.RasterWriter):
                record = {key.upper(): str(one) for key, one in self.record_of(result).items()} if result.style else {}
                tags = {**self.metadata, **numbers, **warnings, **record}
                result.content.finish(result.name, result.unit, tags)
        self._inputs.close()

    def _writer(self, staged: gridio.Staged, *, is_picture: bool = False) -> gridio.RasterWriter:
        if self.frame.index_order:
            raise core.InputError("A file needs the grid's coordinates. Give a raster's path, or an xarray grid.")
        writer = gridio.RasterWriter(staged, self.frame, is_picture=is_picture)
        self.callback(writer.close)
        return writer


def any_cell(grid: Any) -> float | None:
    """Return a `cell_size` that opens a `GridIn` whose cells do not matter: None where it gives its own."""
    return None if is_path(grid) or any(one.ndim for one in getattr(grid, "coords", {}).values()) else 1
