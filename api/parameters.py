"""The kinds of parameter. Each declaration gives the dialog its widget, the manual its row, and any value its check."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .lazy import core, gridio

# A tool's checked values, by keyword.
Given = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Parameter:
    """One parameter of a tool. Of itself it takes any value, and has no widget in QGIS.

    label: with its unit.
    id: in QGIS and in messages. Unset, it is the keyword in capitals.
    explanation: a paragraph for the help of every tool that has the parameter.
    check: raises unless the value suits the tool's other values.
    """

    label: str
    help: str
    default: Any = None
    id: str = ""
    advanced: bool = False
    required: bool = False
    explanation: str = ""
    check: Callable[[Given], object] | None = None
    keyword: str = ""

    def checked(self, value: Any) -> Any:
        """Return the value as the tool takes it, or raise. None stands for the default."""
        value = self.default if value is None else value
        if value is None and self.required:
            raise core.InputError(f"{self.id} is missing. {self.help}")
        return None if value is None else self.converted(value)

    def converted(self, value: Any) -> Any:
        """Return a value that is set as the tool takes it, or raise."""
        return value


@dataclass(frozen=True, eq=False)
class Number(Parameter):
    """A number from `low` to `high`. `decimals` are those that its widget shows."""

    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    whole: bool = False
    decimals: int = 3

    def converted(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if self.positive and number <= 0:
            raise core.InputError(f"{self.id} must be greater than 0. Give a larger number.")
        if not (self.low <= number <= self.high and math.isfinite(number)) or (self.whole and number % 1):
            upper = f"to {self.high:g}" if math.isfinite(self.high) else "up"
            what = "whole number" if self.whole else "number"
            span = f" from {self.low:g} {upper}" if math.isfinite(self.low) else ""
            raise core.InputError(
                f"{self.id} is '{value}', which is out of range or not a number. Give a {what}{span}."
            )
        return round(number) if self.whole else number


@dataclass(frozen=True, eq=False)
class Choice(Parameter):
    """One of the `options`, which hold each label by its value in Python. Its label or its index serves too."""

    options: Mapping[Any, str] = field(default_factory=dict)

    def converted(self, value: Any) -> Any:
        plain = core.plain_name
        for index, (key, label) in enumerate(self.options.items()):
            if value in (key, index) or plain(value) in (plain(label), str(index), str(key)):
                return key
        raise core.InputError(f"{self.id} has no option {value!r}. Choose one of {', '.join(map(repr, self.options))}.")


class Flag(Parameter):
    """A box to tick."""

    def converted(self, value: Any) -> bool:
        if str(value).lower() not in ("true", "false", "0", "1"):
            raise core.InputError(f"{self.id} is '{value}'. Give True or False.")
        return str(value).lower() in ("true", "1")


class Text(Parameter):
    """A line of text, or in Python anything that the tool reads from one."""


class Date(Text):
    """The tool gets it as a decimal year."""

    def converted(self, value: Any) -> float:
        return core.decimal_year(str(value))


@dataclass(frozen=True, eq=False)
class Column(Parameter):
    """The name of a field of the layer with this id."""

    layer: str = "INPUT"


class BandIn(Number):
    """A band of INPUT, by its number from 1."""


class CrsIn(Parameter):
    """The tool gets it as WKT."""

    def converted(self, value: Any) -> str:
        return gridio.wkt_of(value)


class Extent(Parameter):
    """West, south, east and north. QGIS adds the WKT of their CRS."""

    def converted(self, value: Any) -> tuple[Any, ...]:
        if not (len(value) in (4, 5) and value[0] < value[2] and value[1] < value[3]):
            raise core.InputError("The extent is empty or cannot be read. Give (west, south, east, north).")
        return tuple(value)


class GridIn(Parameter):
    """A raster. In Python it is an array, an xarray grid or a path."""

    def converted(self, value: Any) -> Any:
        if is_path(value) and not isinstance(value, gridio.RasterSource):
            return gridio.RasterSource(os.path.expanduser(value))
        return value


class GridsIn(GridIn):
    """Several rasters."""

    def converted(self, value: Any) -> list[Any]:
        return list(map(super().converted, listed(value)))


@dataclass(frozen=True, eq=False)
class FileIn(Parameter):
    """A file that QGIS itself cannot open. `patterns` are those that its dialog offers."""

    patterns: str = ""

    def converted(self, value: Any) -> str:
        if not is_path(value):
            raise core.InputError(f"{self.id} is not a file's path. Give one.")
        return os.path.expanduser(value)


class TablesIn(Parameter):
    """Text files, or in Python tables of any kind too."""

    def converted(self, value: Any) -> list[Any]:
        return list(map(gridio.tabular, listed(value)))


class ReadingsIn(TablesIn):
    """A point layer or a line file. In Python it may be a list of flights."""


@dataclass(frozen=True, eq=False)
class FeaturesIn(Parameter):
    """A layer of few features of this `kind`: "Point" or "Polygon"."""

    kind: str = "Polygon"
    most: int = 100_000


@dataclass(frozen=True, eq=False)
class AnyOut(Parameter):
    """In Python it is True for a result in memory, or a path.

    by_default: it is made in Python and ticked in the dialog. A script or a model gets only those that it names.
    """

    by_default: bool = False

    def checked(self, value: Any) -> Any:
        if is_path(value) and value:
            return os.path.expanduser(value)
        if isinstance(value, gridio.Destination):
            return value
        return self.in_memory(value)

    def in_memory(self, value: Any) -> bool:
        """Return whether a value that is no path asks for the output."""
        return self.required or (self.by_default if value is None else bool(value))


class MapOut(AnyOut):
    """A raster."""


@dataclass(frozen=True, eq=False)
class TableOut(AnyOut):
    """Features of this `kind`, as in `gridio.Table`."""

    kind: str = ""


@dataclass(frozen=True, eq=False)
class FileOut(AnyOut):
    """A text file with this `ending`. It has no form in memory."""

    ending: str = "html"

    def in_memory(self, value: Any) -> bool:
        if value:
            raise core.InputError(f"Give a file's path for {self.id}, such as '{self.keyword}.{self.ending}'.")
        return False


def is_path(value: Any) -> bool:
    """Return whether the value names a file."""
    return isinstance(value, (str, os.PathLike))


def listed(value: Any) -> list[Any]:
    """Return a list or a tuple as a list, and anything else as a list of one."""
    return list(value) if isinstance(value, (list, tuple)) else [value]
