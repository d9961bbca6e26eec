"""What a table's columns hold, as far as their names tell, and whether the chosen heights are the sensor's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..findings import Findings
from ..text import FOOT_METRES

# Each kind's word for x and for y, as whole words or parts of a name, and whether it means degrees.
_SHORT = r"(?<![a-z])(coord|pos|gps)?({})(coord|pos)?(?![a-z])"
AXIS_WORDS = (
    (r"eastings?|rechtswert|leste|abscissa", r"northings?|hochwert|norte|ordenada", False),
    (_SHORT.format("x|e|east|este?"), _SHORT.format("y|n|north|norte|nord"), False),
    (r"(longitude?|lange|long?|lng)(?![a-z])", r"(latitude?|breite|lat)(?![a-z])", True),
)
DATUM = re.compile(r"(utm|mga|amg|gda|agd|wgs|sirgas)")
# A component of the field is no coordinate.
COMPONENT = re.compile(r"mag|flux|grad|acc|vel|(?<![a-z])(nt|b|h|d)(?![a-z])")
MAGNETIC = re.compile(r"tmi|mag(?!nitude)|total ?field|campo|\b(nt|tfa?|cmt|gammas?)\b")
GRAVITY = re.compile(r"grav|boug|free ?air|\bmgal\b")
ANY_VALUE = re.compile(r"anom|rtp|value|valor|reading|rdg|residual")
# Channels that go with the readings, or are made from them.
AUXILIARY = re.compile(
    r"base|diur|lock|qual|flag|valid|signal|err|\b(std|sd)\b|grad|deriv|\d ?vd|\bvd\b|flux|meter\b|time|date|head|"
    r"(\b|mag ?\d? ?)[xyz]\b|^[di]grf ?\d*( nt| field)?$"
)
CORRECTED = re.compile(r"final|\bfin\b|lev|niv|cor|anom|resid")
RAW = re.compile(r"raw|brut|unc[om]")
CLEARANCE = re.compile(r"radar|rad ?alt|\br ?alt|laser|lidar|\blas\b|agl|clear|altura|altimeter")
TERRAIN = re.compile(r"dem\b|dtm|\bmdt|\bmde\b|srtm|terrain|topo|ground")
SURE_ELEVATION = re.compile(r"gps|gnss|baro|\bbalt|ortho|ellip|msl|\b(asl|ahd)\b")
HEIGHT = re.compile(r"alt|elev|height|hohe|cota|\b(z|ht|hgt)\b|(gps|gnss) ?(z|h)")
NOT_A_HEIGHT = re.compile(r"err|\b(acc|std|sd)|geoid|diff|time|flux|mag|vel")
LINE = re.compile(r"(flt|flight|survey)? ?(line|linha|linea|ligne|linie)( ?(no|num|number|nr|id|name|marker))?")
COUNTER = re.compile(r"fid|\b(id|no|nr|index)\b|objectid|time|hora|date|\bdata\b|utc|station|flight|\bflt\b|\bvoo\b")
FEET = re.compile(r"\b(ft|feet|foot|pes)\b|(alt|elev)ft")
METRES = re.compile(r"\b(m|metres?|meters?)\b")
UNEVEN_SPACINGS = 0.025  # Heights that are off by less, as a standard deviation, hardly change a map.
FEET_TOLERANCE_SHARE = 0.15  # A barometer or another datum moves an elevation by less.


def plain(name: str) -> str:
    """Return the name in lower case, without accents, and with blanks between its words."""
    bare = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[a-z0-9]+", bare))


def coordinate_pairs(names: Iterable[str]) -> list[tuple[str, str, bool]]:
    """Return the x, the y, and whether they mean degrees, of names that differ only in the word for the axis.

    The plainest come first.
    """
    texts, pairs = {name: DATUM.sub(r" \1 ", plain(name)) for name in names}, []
    for x_word, y_word, in_degrees in AXIS_WORDS:
        xs, ys = (
            {" ".join(re.sub(word, "", text).split()): name for name, text in texts.items() if re.search(word, text)}
            for word in (x_word, y_word)
        )
        pairs += [
            (len(rest), xs[rest], ys[rest], in_degrees) for rest in xs if rest in ys and not COMPONENT.search(rest)
        ]
    return [pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0])]


def likely_values(names: Iterable[str], *, magnetic: bool) -> list[str]:
    """Return the columns that are likeliest to hold the readings. More than one means that the names leave it open.

    magnetic: gravity will not do.
    """
    texts = {name: plain(name) for name in names}
    excluded = {name for pair in coordinate_pairs(texts) for name in pair[:2]}
    excluded |= {name for name, text in texts.items() if magnetic and GRAVITY.search(text)}
    usable = {name: text for name, text in texts.items() if name not in excluded}
    ranks = {
        name: ("rtp" not in text, not RAW.search(text), "final" in text, bool(CORRECTED.search(text)))
        for name, text in usable.items()
        if any(kind.search(text) for kind in (MAGNETIC, GRAVITY, ANY_VALUE)) and not AUXILIARY.search(text)
    }
    others = (AUXILIARY, CLEARANCE, TERRAIN, HEIGHT, COUNTER, LINE)
    unexplained = [name for name, text in usable.items() if not any(kind.search(text) for kind in others)]
    return [name for name, rank in ranks.items() if rank == max(ranks.values())] or unexplained


def is_magnetic(name: str) -> bool:
    """Return whether the name is that of magnetic readings which have not been reduced."""
    return bool(MAGNETIC.search(plain(name))) and not re.search("rt[pe]|pol[eo]", plain(name))


def elevations(names: Iterable[str]) -> list[str]:
    """Return the columns that may hold the sensor's elevation, the likeliest first."""
    found = [
        name
        for name, text in ((name, plain(name)) for name in names)
        if HEIGHT.search(text) and not any(kind.search(text) for kind in (CLEARANCE, TERRAIN, NOT_A_HEIGHT))
    ]
    return sorted(found, key=lambda name: not SURE_ELEVATION.search(plain(name)))


def line_columns(names: Iterable[str]) -> list[str]:
    """Return the columns that name each reading's line."""
    return [name for name in names if LINE.fullmatch(plain(name))]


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
        """Warn of a wrong column or unit. `spacing` is the lines', in m. `above_ground` says these are clearances."""
        if self._name and self._is_in_feet(self._name):
            findings.warn(f"The elevations in '{self._name}' are in feet, by their name or unit, and are converted.")
        if not above_ground and (mistake := next(self._mistakes(UNEVEN_SPACINGS * spacing, is_crs_in_feet), "")):
            findings.warn(mistake)

    def _mistakes(self, notable: float, is_crs_in_feet: bool) -> Iterator[str]:
        """Yield a warning for each likely mistake, the surest first. Heights matter if they vary by `notable` m."""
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
