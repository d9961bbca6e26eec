"""The one table, for readings and for results, and the one parser of a column of texts."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.findings import Findings
from ..core.text import parse_column
from .crs import same_crs
from .frame import Frame

SAMPLED_ROWS = 500

# What people and programs write for no value.
BLANKS = frozenset(["", "*", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"])
NUMERIC_SHARE = 0.9  # A share of its entries, which must be numbers in a column of numbers.


@dataclass(eq=False, repr=False)
class Table(dict):
    """A dict of columns, which `pandas.DataFrame(table)` takes. A column holds floats with NaN for no value, or texts.

    crs: as WKT, or empty.
    kind: "Point", "LineString" or "Polygon" where the rows are features. `__geo_interface__` then gives them all.
    shapes: for points, rows of x, y and perhaps z. For the others, each row's GeoJSON coordinates.
    attrs: of a result, as a map's.
    names: of all the source's columns, read or not.
    units: by column, as far as the source declares them.
    title: the text above a file's rows.
    stored: those columns that the source holds as text, where the table has the numbers in them.
    whole: those columns of floats that are written as integers.
    """

    columns: InitVar[Mapping[str, np.ndarray]]
    crs: str = ""
    kind: str = ""
    shapes: Any = ()
    attrs: dict[str, Any] = field(default_factory=dict)
    names: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    has_header: bool = True
    stored: Mapping[str, np.ndarray] = field(default_factory=dict)
    whole: Collection[str] = ()

    def __post_init__(self, columns: Mapping[str, np.ndarray]) -> None:
        self.update(columns)
        self.names = self.names or list(columns)

    @classmethod
    def of_rows(cls, types: Mapping[str, type], rows: Sequence[Sequence[Any]]) -> Table:
        """Return rows of values as columns with these names and types."""
        kinds = {name: object if kind is str else kind for name, kind in types.items()}
        return cls({name: np.array([row[index] for row in rows], kinds[name]) for index, name in enumerate(kinds)})

    @classmethod
    def of_features(
        cls, kind: str, frame: Frame, types: Mapping[str, type], features: Sequence[tuple[Any, Sequence[Any]]]
    ) -> Table:
        """Return features that lie on a frame. Each is its shape and its values.

        A point is a row and a column, a line is an array of each, and a polygon is a list of lines, the outer first.
        """

        def placed(line: Any) -> list[Any]:
            return list(np.transpose(frame.coordinates(*line)).tolist())

        shapes: Any = [shape for shape, _ in features]
        if kind == "Point":
            shapes = np.column_stack(frame.coordinates(*np.reshape(shapes, (-1, 2)).T))
        else:
            shapes = [list(map(placed, shape)) if kind == "Polygon" else placed(shape) for shape in shapes]
        return cls(cls.of_rows(types, [values for _, values in features]), frame.wkt, kind, shapes)

    @property
    def length(self) -> int:
        """The number of rows."""
        return len(next(iter(self.values()), self.shapes))

    @property
    def numeric(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in self.items() if values.dtype == float}

    @property
    def geometry(self) -> list[dict[str, Any]]:
        """Each row's GeoJSON geometry."""
        shapes = self.shapes.tolist() if self.kind == "Point" else self.shapes
        return [{"type": self.kind, "coordinates": shape} for shape in shapes]

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        rows = (dict(zip(self, row)) for row in zip(*(column.tolist() for column in self.values())))
        features = [{"type": "Feature", "geometry": one, "properties": row} for one, row in zip(self.geometry, rows)]
        return {"type": "FeatureCollection", "features": features}

    def type_of(self, name: str) -> type:
        """Return the type of the field that holds a column: int, float or str."""
        kind = self[name].dtype.kind
        return int if kind in "iub" or name in self.whole else float if kind == "f" else str

    def joined(self, other: Table, name: str) -> Table:
        """Return these points and then those of the file `name`. Raise unless the two are alike."""
        lacking = [own for own in self if own not in other and own not in ("fid", "feature_id")]
        if lacking:
            raise InputError(
                f"'{name}' lacks the column '{lacking[0]}' of INPUT. Give files of one instrument and format."
            )
        if not same_crs(self.crs, other.crs):
            raise InputError(f"'{name}' is in another CRS than INPUT. Give INPUT_CRS.")

        def with_more(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
            pairs = {own: (one, other.get(own, np.full(other.length, np.nan))) for own, one in columns.items()}
            return {
                own: np.append(*pair) if pair[0].dtype.kind == pair[1].dtype.kind else np.append(*map(as_text, pair))
                for own, pair in pairs.items()
            }

        more = np.pad(other.shapes, ((0, 0), (0, 1)), constant_values=np.nan)[:, : self.shapes.shape[1]]
        return replace(
            self, columns=with_more(self), shapes=np.vstack([self.shapes, more]), stored=with_more(self.stored)
        )


def whole_columns(columns: Mapping[str, np.ndarray]) -> set[str]:
    """Return the names of the columns of floats that hold only whole numbers."""
    known = ((name, values[values == values]) for name, values in columns.items() if values.dtype == float)
    return {name for name, values in known if values.size and not (values % 1).any() and abs(values).max() < 2**31}


def unique_names(names: Iterable[str]) -> list[str]:
    """Return a distinct name for each column. Layers tell no upper case from lower, and need a name for every field."""
    found: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        name = stem = " ".join(name.split()) or f"field_{number}"
        copy = 1
        while name.lower() in found:
            copy += 1
            name = f"{stem}_{copy}"
        found[name.lower()] = name
    return list(found.values())


def typed_column(name: str, texts: list[str], mark: str | None, findings: Findings) -> np.ndarray:
    """Return a column of texts as floats if nearly all are numbers, and else as it is."""
    numbers = parse_column(texts, mark)
    if numbers is None:
        example = next(text for text in texts if "," in text).strip()
        raise InputError(
            f"In the column '{name}', the comma of '{example}' may mark decimals or thousands. Choose DECIMAL_MARK."
        )
    missing = np.flatnonzero(np.isnan(numbers))
    words = [
        word for word in (texts[index].strip() for index in missing) if word.lower() not in BLANKS and word.strip("*")
    ]
    if len(words) > (1 - NUMERIC_SHARE) * (len(texts) - len(missing) + len(words)):
        return np.array(texts, object)
    if words:
        findings.warn(
            f"The column '{name}' has {len(words):,} entries such as '{words[0][:30]}', which are left empty."
        )
    row = next((index for index, text in enumerate(texts[:SAMPLED_ROWS]) if "," in text), None)
    if row is not None:
        findings.notes.append(f"In the column '{name}', '{texts[row].strip()}' is read as {numbers[row]:.12g}.")
    return numbers


def as_text(values: np.ndarray) -> np.ndarray:
    """Return a column with strings in place of any bytes."""
    return values.astype(str).astype(object) if values.dtype.kind == "S" else values
