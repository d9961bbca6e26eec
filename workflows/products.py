"""The rasters that a tool makes, and their report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .report import Report
from .styles import Style, style_of

if TYPE_CHECKING:
    from .. import core, gridio
    from ..core.runtime.storage import Readable, Writable
    from .features import Shapes

DENSITY_RATIO = 100  # Of the standard pseudogravity, in kg/m³ per A/m.
# In the order of the group that they load as: each one's label and unit.
STANDARD_MAPS = {
    "OUTPUT": ("Reduced to the pole", "nT"),
    "MAGNETIZATION": ("Magnetization", "A/m"),
    "VERTICAL_DERIVATIVE": ("Vertical derivative", "nT/m"),
    "TILT": ("Tilt angle", "°"),
    "HORIZONTAL_GRADIENT": ("Horizontal gradient", "nT/m"),
    "TOTAL_GRADIENT": ("Total gradient", "nT/m"),
    "PSEUDOGRAVITY": ("Pseudogravity", "mGal"),
}
# The maps of remanent bodies' directions.
ANGLES = {"OUTPUT_MAG_INCLINATION": "magnetization inclination", "OUTPUT_MAG_DECLINATION": "magnetization declination"}


@dataclass(frozen=True)
class Product:
    """A raster that a tool offers.

    parameter: the output that takes it.
    caption: of its picture in the report. Without one it is left out there.
    name: in its layer's title and in its file, in lower case.
    is_always_pictured: the report shows it even where no file of it is wanted.
    """

    parameter: str
    caption: str
    name: str
    unit: str
    style: Style = Style.FIELD
    is_always_pictured: bool = False


def standard_products(of_rocks: bool) -> list[Product]:
    """Return the `STANDARD_MAPS`. With `of_rocks`, the magnetization is the rocks' own."""
    return [
        Product(name, label, label.lower(), unit, style_of(label.lower(), of_rocks))
        for name, (label, unit) in STANDARD_MAPS.items()
    ]


def standard_maps_into(
    survey: core.Survey, sinks: Mapping[str, Writable], rocks: core.RockTarget | None, **settings: Any
) -> None:
    """Fill the sinks, which are those of any `STANDARD_MAPS`, from one fit. The `settings` go to that."""
    from .. import core

    fields = {
        "OUTPUT": core.reduction_to_pole(),
        "MAGNETIZATION": core.apparent_magnetization(),
        "PSEUDOGRAVITY": core.pseudogravity(DENSITY_RATIO),
    }
    edges = dict(zip(("TILT", "TOTAL_GRADIENT", "HORIZONTAL_GRADIENT"), core.EDGE_MAPS))
    edges["VERTICAL_DERIVATIVE"] = core.VERTICAL_DERIVATIVE
    targets = [core.Target(field, sinks[name]) for name, field in fields.items() if name in sinks]
    edge_maps = {kind: sinks[name] for name, kind in edges.items() if name in sinks}
    core.map_suite_into(survey, targets, edge_maps, rocks=rocks, **settings)


def write_maps_report(
    page: Report,
    frame: gridio.Frame,
    given: tuple[Readable, str] | None,
    products: Sequence[Product],
    made: Mapping[str, Readable],
    bodies: Shapes | None,
) -> None:
    """Write the page: the maps, then what has been added to it so far, and any remanent `bodies` on the first map.

    given: the user's own grid, and its unit.
    made: those of the products that there are, by parameter.
    """
    from .report.interpretation import add_bodies

    sections = page.set_aside()
    if given:
        page.add_map("Input", given[0], frame, given[1])
    for one in products:
        if one.caption and one.parameter in made:
            page.add_map(one.caption, made[one.parameter], frame, one.unit, one.style)
    page.put_back(sections)
    if bodies:
        add_bodies(page, bodies, made[products[0].parameter], frame, products[0].unit)
    page.write()
