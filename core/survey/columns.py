"""What a table's columns hold, as far as their names tell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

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
