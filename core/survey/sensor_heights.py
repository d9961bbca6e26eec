"""The sensor's elevations from a table's columns, and the slips that are made in choosing them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..findings import Findings
from ..text.units import FOOT_METRES
from .columns import CLEARANCE, FEET, METRES, SURE_ELEVATION, TERRAIN, elevations, plain

UNEVEN_SPACINGS = 0.025  # Heights that are off by less, as a standard deviation, hardly change a map.
FEET_TOLERANCE_SHARE = 0.15  # A barometer or another datum moves an elevation by less.


class SensorHeights:
    """The `used` elevations in metres, from the column `name` or else as given, beside the table's other columns.

    columns: any that may be elevations, with NaN for no value.
    units: of the columns, as far as the file declares them.
    """

    def __init__(
        self, columns: Mapping[str, np.ndarray], units: Mapping[str, str], name: str, otherwise: np.ndarray
    ) -> None:
        self._name, self._words = name, {own: plain(f"{own} {units.get(own, '')}") for own in columns}
        metres = {own: values * (FOOT_METRES if self._is_in_feet(own) else 1) for own, values in columns.items()}
        self.used = metres[name] if name else otherwise
        self._others = {own: metres[own] for own in elevations(columns) if own != name}

    def check(self, spacing: float, is_crs_in_feet: bool, findings: Findings, *, above_ground: bool = False) -> None:
        """Warn of a likely slip. `spacing` is the metres between the lines, and heights `above_ground` are meant so."""
        if self._name and self._is_in_feet(self._name):
            findings.warn(f"The elevations in '{self._name}' are in feet, by their name or unit, and are converted.")
        slips = iter(()) if above_ground else self._slips(UNEVEN_SPACINGS * spacing, is_crs_in_feet)
        findings.warn_all(filter(None, [next(slips, "")]))

    def _slips(self, notable: float, is_crs_in_feet: bool) -> Iterator[str]:
        """The surest comes first."""
        name, words = self._name, self._words.get(self._name, "")
        source = f"'{name}'" if name else "the points' Z"
        for other, values in self._others.items():
            if self._is_multiple(values, 1 / FOOT_METRES):
                yield f"The heights in {source} are 3.3 times '{other}', as feet would be. Give HEIGHT_FIELD in metres."
        better = next((other for other, values in self._others.items() if _spread(values - self.used) > notable), "")
        is_clearance, is_ground = CLEARANCE.search(words), TERRAIN.search(words)
        if is_clearance or is_ground:
            what = "a height above the ground, as from a radar" if is_clearance else "the elevation of the ground"
            remedy = f"Give '{better}' as HEIGHT_FIELD" if better else "Over hills, give CLEARANCE_FIELD and TERRAIN"
            if better or not self._others:
                yield f"'{name}' seems to be {what}, and not the sensor's elevation. {remedy}."
        elif better and not SURE_ELEVATION.search(words) and _spread(self._others[better]) > 2 * _spread(self.used):
            spread = f"'{better}' varies by {_spread(self._others[better]):.3g} m (one standard deviation)"
            doubt = f"far more than {source}, which may be a radar altitude"
            doubt = doubt if _spread(self.used) else "but the survey is taken as level"
            yield f"{spread}, {doubt}. If it is the sensor's elevation, give it as HEIGHT_FIELD."
        if is_crs_in_feet and _spread(self.used) and not (FEET.search(words) or METRES.search(words)):
            yield f"The CRS is in feet, but {source} is taken as metres. If it is feet, give HEIGHT_FIELD in metres."

    def _is_in_feet(self, name: str) -> bool:
        return bool(FEET.search(self._words[name]))

    def _is_multiple(self, values: np.ndarray, factor: float) -> bool:
        """Whether the used heights are this multiple of others: in their size, and in how they vary."""
        if not _spread(values) or _spread(self.used - factor * values) > _spread(self.used) / 3:
            return False
        usual = np.nanmedian(values)
        return bool(abs(np.nanmedian(self.used) / factor - usual) < FEET_TOLERANCE_SHARE * usual)


def _spread(values: np.ndarray) -> float:
    """The standard deviation, without the wildest values."""
    known = values[np.isfinite(values)]
    return float(np.clip(known - known[0], *np.quantile(known - known[0], (0.01, 0.99))).std()) if known.size else 0.0
