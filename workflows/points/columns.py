"""The columns of a survey's layer, file or table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ... import core, gridio
from ...gridio import as_text


@dataclass(frozen=True, eq=False)
class Columns:
    """What a layer or a file holds. The `named` columns are floats with NaN for no value, or strings.

    z: the points' own elevations, if they have any.
    placing: the names of the columns behind x and y.
    as_stored: those columns that a layer stores as text, where `named` has the numbers in them.
    """

    x: np.ndarray
    y: np.ndarray
    wkt: str
    named: Mapping[str, np.ndarray]
    names: Sequence[str]
    units: Mapping[str, str] = field(default_factory=dict)
    z: np.ndarray | None = None
    placing: Sequence[str] = ()
    as_stored: Mapping[str, np.ndarray] = field(default_factory=dict)

    def joined(self, other: Columns, name: str) -> Columns:
        """Return these rows and then those of the file `name`. Raise unless the two are alike."""
        lacking = [own for own in self.named if own not in other.named and own not in ("fid", "feature_id")]
        if lacking:
            message = "'{file}' lacks the column '{column}' of INPUT. Give files of one instrument and format."
            raise core.InputError(message.format(file=name, column=lacking[0]))
        if not gridio.same_crs(self.wkt, other.wkt):
            raise core.InputError(f"'{name}' is in another CRS than INPUT. Give INPUT_CRS.")

        def with_more(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
            pairs = {own: (one, other.named.get(own, np.nan * other.x)) for own, one in columns.items()}
            return {
                own: np.append(*pair) if pair[0].dtype.kind == pair[1].dtype.kind else np.append(*map(as_text, pair))
                for own, pair in pairs.items()
            }

        x, y = np.append(self.x, other.x), np.append(self.y, other.y)
        z = None if self.z is None else np.append(self.z, np.nan * other.x)
        return replace(self, x=x, y=y, z=z, named=with_more(self.named), as_stored=with_more(self.as_stored))
