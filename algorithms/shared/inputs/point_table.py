"""The positions, values and lines of survey points, with a count of what was left out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import core, gridio
from ..run import Run

if TYPE_CHECKING:
    import numpy as np

NOTABLE_LOSS_SHARE = 0.05


class PointInput:
    """Its `wkt` is known once it is loaded."""

    name: str
    wkt: str
    has_heights: bool

    def load(self, run: Run, share: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Return rows of x, y, height and value, and a number for each row's line or None.

        Progress goes up to `share`.
        """
        raise NotImplementedError


def usable_points(
    run: Run, table: np.ndarray, lines: np.ndarray | None, height: str, unplaced: int = 0
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the table and the lines without the rows that hold a null or a dummy, and tell how many went.

    height: where the heights are from, in words.
    unplaced: the number of features that had no position, and are not in the table.
    """
    import numpy as np

    dummies = sum(gridio.Dummies(column).mask(column) for column in table.T[2:])
    usable = np.isfinite(table).all(axis=1)
    core.check_point_count(int(usable.sum()))
    run.findings.notes += [
        f"Read {usable.sum():,} points, with heights from {height}.",
        f"{(~usable).sum() + unplaced:,} points with a null or unreadable value, height or position were left out.",
    ]
    if usable.mean() < 1 - NOTABLE_LOSS_SHARE:
        run.findings.warn(f"{1 - usable.mean():.0%} of the points lack a readable value or height. Check the fields.")
    if dummies:
        run.findings.warn(f"{dummies:,} values look like dummies, such as -99999, and are left out.")
    return table[usable], None if lines is None else lines[usable]
