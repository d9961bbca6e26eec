"""What a map is, as its file or its `attrs` record it: its quantity and unit, and its survey's date and directions."""

from __future__ import annotations

import enum
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..physics.main_field import decimal_year
from ..text import metres_per, parse_number
from .directions import FieldRequest

ANOMALY = "anomaly"
POLE = "reduced to the pole"
EQUATOR = "reduced to the equator"
DEPTH = "depth to basement"
BASEMENT_ELEVATION = "basement elevation"
# The names of the maps that hold the same quantity as their input. Any other name is a quantity of its own.
FILTERED = re.compile(
    r"cleaned|grid|merged|imported|continued .*|on a level surface|wavelengths .*|regional (removed|restored)|"
    r"referred to the IGRF"
)
ANGLES = ("inclination", "declination", "mag_inclination", "mag_declination")
OWN_TAGS = {"quantity", "notes", "inclination_used"}  # Beside a "method", any of these marks a map as ours.
STEEP_DEGREES = 80.0  # In a steeper field, an induced anomaly serves as a pole map.
# The units that show another quantity than a magnetic field, on any program's grid.
OTHER_UNITS = re.compile(r"k?m|met(re|er)s?|ft|f(oo|ee)t|°|deg.*|rad.*|.*/k?m.?|SI|mGal", re.IGNORECASE)


class Need(enum.Enum):
    """What a tool wants of its input, and the remedy where it gets something else."""

    ANOMALY = "a magnetic anomaly", "Choose the survey's own grid"
    FIELD = "a magnetic or gravity field", "Choose the grid that it was made from"
    CENTRED = "a pole map or a gravity map", "Choose the result of 'Reduce to the pole'"
    POLE = "a pole map", "Choose the result of 'Reduce to the pole'"
    BODIES = "a magnetization map", "Choose the result of 'Apparent magnetization'"


@dataclass(frozen=True)
class Provenance:
    """Each part is empty or unset where it is not known.

    quantity: `ANOMALY`, `POLE`, `EQUATOR`, or the name of another of our maps, such as "tilt angle".
    directions: the survey's date, and the angles that were typed. The IGRF gave any others.
    survey: the name of the first input.
    """

    quantity: str = ""
    unit: str = ""
    directions: FieldRequest = field(default_factory=FieldRequest)
    survey: str = ""
    is_synthetic: bool = False

    @classmethod
    def read(cls, metadata: Mapping[Any, Any]) -> Provenance:
        """Return what a raster's metadata or an array's `attrs` record. `long_name` is a band's description."""
        tags = {str(key).lower(): str(value) for key, value in metadata.items()}
        year, unit = None, tags.get("units") or tags.get("unit", "")
        with suppress(InputError):
            year = decimal_year(tags.get("survey_date") or tags.get("date", ""))
        if not (tags.get("algorithm", "").startswith("eqlayer:") or ("method" in tags and OWN_TAGS & set(tags))):
            return cls("", unit, FieldRequest(year=year))
        # A map without a record is known by its band's name, and without a date by the angles that its run used.
        name, key = tags.get("long_name", ""), "survey_{}" if "quantity" in tags or year else "{}_used"
        quantity = tags.get("quantity", "" if FILTERED.fullmatch(name) else _quantity_named(name))
        angles = {angle: parse_number(tags.get(key.format(angle))) for angle in ANGLES}
        directions = FieldRequest(year=year)
        with suppress(InputError):
            directions = replace(directions, **{name: one for name, one in angles.items() if not math.isnan(one)})
        return cls(
            "" if quantity == "unknown" else quantity, unit, directions, tags.get("survey", ""), "synthetic" in tags
        )

    @classmethod
    def shared_by(cls, grids: Sequence[Provenance]) -> Provenance:
        """Return what is true of a merge of these grids."""
        parts = ("quantity", "directions", "is_synthetic")
        first, unknown = grids[0], cls()
        differing = [part for part in parts if any(getattr(one, part) != getattr(first, part) for one in grids)]
        return replace(first, **{part: getattr(unknown, part) for part in differing})

    def tags(self, name: str) -> dict[str, Any]:
        """Return the record of a map of this `name` that is made from this one, by keys in lower case."""
        known = {f"survey_{angle}": getattr(self.directions, angle) for angle in ANGLES}
        known.update(survey=self.survey or None, synthetic="yes" if self.is_synthetic else None)
        known["date"] = None if self.directions.year is None else f"{self.directions.year:.3f}"
        quantity = self.quantity if FILTERED.fullmatch(name) else _quantity_named(name)
        return {"quantity": quantity or "unknown", **{key: one for key, one in known.items() if one is not None}}

    @property
    def is_reduced(self) -> bool:
        """Whether the map's own field is no longer the survey's."""
        return self.quantity in (POLE, EQUATOR)

    def with_given(self, given: FieldRequest) -> Provenance:
        """Return the record with the user's date and angles. What they leave open stays as it was recorded."""
        recorded, year = self.directions, self.directions.year if given.year is None else given.year
        if self.is_reduced and recorded.is_complete:
            return replace(self, directions=replace(recorded, year=year))
        typed = {name: getattr(given, name) for name in ANGLES if getattr(given, name) is not None}
        return replace(self, directions=replace(given if given.is_complete else recorded, year=year, **typed))

    def require_direction(self) -> None:
        """Raise unless the direction of the map's own field is known."""
        if self.quantity != POLE:
            self.directions.require_complete()

    def warnings(self, need: Need) -> list[str]:
        """Return a warning if the map is not what a tool needs."""
        quantity, (wanted, remedy) = self.quantity, need.value
        is_steep = abs(self.directions.inclination or 0) >= STEEP_DEGREES and not self.directions.magnetization
        is_raw = quantity == EQUATOR or (quantity == ANOMALY and not is_steep)
        if is_raw and need not in (Need.ANOMALY, Need.FIELD):
            what = "an anomaly as it was measured, not reduced to the pole" if quantity == ANOMALY else EQUATOR
            return [f"The input is {what}, so its highs do not lie over their sources. This needs {wanted}. {remedy}."]
        # Derivatives and pseudogravity are potential fields too, so they can be continued and differentiated.
        is_potential = "derivative" in quantity or quantity == "pseudogravity"
        is_field = quantity in ("", ANOMALY, POLE, EQUATOR) or (is_potential and need in (Need.FIELD, Need.CENTRED))
        if not is_field and need is not Need.BODIES:
            what = f"a map of '{quantity}'"
        elif not quantity and need in (Need.ANOMALY, Need.POLE) and OTHER_UNITS.fullmatch(self.unit):
            what = f"in '{self.unit}'"
        else:
            return []
        return [f"The input is {what}, by its own record, and not {wanted}. The result may mean nothing. {remedy}."]

    def repetition_warnings(self, name: str) -> list[str]:
        """Return a warning if the map of this `name` is what the input is already."""
        if self.is_reduced and self.quantity == name:
            return [f"The input is already {name}, so the result only repeats it. Choose the survey's own grid."]
        return []

    def length_warnings(self, parameter: str = "HEIGHT") -> list[str]:
        """Return a warning if the map is not in metres, or is not the elevation or the depth that a parameter wants."""
        is_depth = parameter == "DEPTH_GRID"
        wanted = {DEPTH} if is_depth else {"elevation"} if parameter == "HEIGHT" else {"elevation", BASEMENT_ELEVATION}
        is_wanted = not self.quantity or self.quantity in wanted
        if is_wanted and (metres_per(self.unit) or 1) == 1 and self.unit.lower() != "nt":
            return []
        what = f"in '{self.unit}'" if is_wanted else f"a map of '{self.quantity}'"
        taken = "below the sensor" if is_depth else "above sea level"
        return [f"{parameter} is {what}, by its own record, but is taken as metres {taken}. Convert or replace it."]


def _quantity_named(name: str) -> str:
    return POLE if name == "true field at the pole" else name
