"""Dates and times: a survey's date as people write it, and the columns of times that instruments write."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError
from .progress import cancellable

HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
YEAR_SECONDS = 365.2425 * DAY_SECONDS
EPOCH = datetime.datetime(1970, 1, 1)
LEAST_UNIX_SECONDS = 3e8  # The year 1979. No other count of seconds comes near it.
LAST_SHORT_YEAR = 30  # A year of two digits is in this century up to here.
SAMPLED_TEXTS = 200
PARSED_AT_ONCE = 2**16
MAX_STAMP_CHARACTERS = 40
MAX_SHAPES = 500  # A column of times has few ways to place its digits, and a column of remarks has many.
MAX_MIDNIGHTS = 100  # A clock that falls more often is in no order.
ORDERS = ("dmy", "mdy", "ymd")
NAMED_MONTH = 50  # Added to a month that is given by name, so that it cannot pass for a day.
STAMP = re.compile(
    r" *((?P<first>\d{4}|\d\d?)[-/. ](?P<second>\d\d?|[a-z]{3,9})[-/. ](?P<third>\d{4}|\d\d?)(?![\d:])[t_, ]*)?"
    r"((?P<hour>\d\d?):(?P<minute>\d\d?)(:(?P<whole>\d\d?)([.,](?P<fraction>\d+))?)? *(?P<half>[ap]m)? *"
    r"(z|utc|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)? *",
    re.IGNORECASE,
)
MONTHS = "january february march april may june july august september october november december"
REMEDY = "Write it as year-month-day, such as 2004-08-15, or as a decimal year."


@dataclass(frozen=True, eq=False)
class Times:
    """`seconds` count from the start of 1970, or from some midnight unless `is_dated`. NaN is no time.

    has_clock: False where only the days are known.
    other_days: where the day and the month could be exchanged, the seconds that each other reading would add.
    """

    seconds: np.ndarray
    is_dated: bool
    has_clock: bool = True
    other_days: tuple[float, ...] = ()

    @cached_property
    def middle(self) -> float:
        return float(np.nanmedian(self.seconds))

    @property
    def year(self) -> float:
        """The middle of dated times, as a decimal year."""
        return EPOCH.year + self.middle / YEAR_SECONDS

    @property
    def may_be_of_several_days(self) -> bool:
        """Whether they have no dates, and yet start again over an hour earlier."""
        return not self.is_dated and bool(np.any(np.diff(self.seconds[np.isfinite(self.seconds)]) < -HOUR_SECONDS))

    def nearest_to(self, year: float) -> Times:
        """Return the times with an ambiguous date read as the one that is nearest to this decimal year."""
        shift = min((0.0, *self.other_days), key=lambda shift: abs(self.year + shift / YEAR_SECONDS - year))
        return replace(self, seconds=self.seconds + shift, other_days=())

    def in_words(self, seconds: float) -> str:
        """Return one time, with its date if that is known."""
        return f"{EPOCH + datetime.timedelta(seconds=round(seconds)):{'%Y-%m-%d ' if self.is_dated else ''}%H:%M:%S}"

    def doubt(self) -> list[str]:
        """Return a warning if the date is ambiguous."""
        days = [self.in_words(self.middle + shift)[:10] for shift in (0.0, *self.other_days)]
        message = f"The readings' date may be {' or '.join(days)}. The first is taken: if it is wrong, give DATE."
        return [message] if self.other_days else []


def is_stamp(text: str) -> bool:
    """Return whether the text is a date, a clock time or both."""
    return bool(text.strip() and STAMP.fullmatch(text))


def are_stamps(texts: Sequence[str]) -> bool:
    """Return whether a column holds dates, clock times or both, by a sample of its texts."""
    sample = list(filter(None, texts[:: 1 + len(texts) // SAMPLED_TEXTS]))
    return bool(sample) and all(map(is_stamp, sample))


def parse_times(clock: np.ndarray | None, dates: np.ndarray | None, unit: str = "", order: str = "") -> Times | None:
    """Return the times in a column and in any separate one of dates, or None if they hold none.

    clock, dates: floats or strings. Either may be missing.
    unit: the words of the clock's name and unit, in lower case.
    order: of the day, the month and the year, such as "mdy", where the format fixes it.
    """
    codes = seconds = None
    if clock is not None and clock.dtype == float:
        seconds = _counted(clock, unit)
        if np.fmax.reduce(seconds) > LEAST_UNIX_SECONDS:
            return Times(seconds, True)
    elif clock is not None:
        codes, seconds = _stamps(clock)
    if dates is not None and (codes is None or not _is_filled(codes)):
        codes = _packed(dates) if dates.dtype == float else _stamps(dates)[0]
    midnights, other_days = _midnights(codes, order) if codes is not None and _is_filled(codes) else (None, ())
    if seconds is None or not _is_filled(seconds):
        return None if midnights is None else Times(midnights, True, False, other_days)
    # A clock that falls by more than half a day has passed midnight, unless the date changes there.
    known = np.flatnonzero(np.isfinite(seconds))
    new_dates = known[1:][np.diff(midnights[known]) != 0] if midnights is not None else known[:0]
    falls = known[1:][np.diff(seconds[known]) < -DAY_SECONDS / 2]
    falls = np.setdiff1d(falls, new_dates)
    for fall in falls if len(falls) <= MAX_MIDNIGHTS else ():
        seconds[fall : new_dates[new_dates > fall].min(initial=len(seconds))] += DAY_SECONDS
    return Times(seconds, False) if midnights is None else Times(midnights + seconds, True, True, other_days)


def _is_filled(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).any())


def _counted(numbers: np.ndarray, unit: str) -> np.ndarray:
    """Seconds, from hhmmss.s, decimal hours, or a count of seconds or of milliseconds."""
    numbers = np.where((numbers == 0) & (np.mean(numbers == 0) > 0.5), np.nan, numbers)  # 0 between GPS fixes.
    known = numbers[np.isfinite(numbers)]
    if not known.size:
        return numbers
    if re.search(r"\b(ms|msec|millis\w*)\b", unit) or known.min() > 1000 * LEAST_UNIX_SECONDS:
        return numbers / 1000
    if re.search(r"\b(s|secs?|seconds?|sod)\b", unit) and "hhmm" not in unit:
        return numbers
    if known.max() <= 24 and (re.search(r"\b(h|hrs?|hours?)\b", unit) or known.min() > 1):
        return numbers * HOUR_SECONDS
    # A count of seconds soon has 60 or more where the minutes or the seconds would stand.
    if known.max() < 240_000 and (known % 100).max() <= 60 and (known % 10_000).max() <= 5960:
        hours, rest = np.divmod(numbers, 10_000)
        minutes, seconds = np.divmod(rest, 100)
        if (known % 100 == 60).mean() < 0.005:  # Rounding turns 59.96 into 60.0.
            return hours * HOUR_SECONDS + minutes * 60 + seconds
    return numbers


def _code(first: Any, second: Any, third: Any) -> Any:
    """One number for a date's three, as they are written."""
    return (first * 100 + second) * 10_000 + third


def _packed(numbers: np.ndarray) -> np.ndarray:
    """The codes of dates such as 20240309 or 240309."""
    return _code(numbers // 10_000, numbers // 100 % 100, numbers // 1 % 100)


def _stamps(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The code of each text's date, and its seconds of the day. Texts of one shape are read together."""
    found = np.full((2, len(texts)), np.nan)
    for start in cancellable(range(0, len(texts), PARSED_AT_ONCE)):
        part = texts[start : start + PARSED_AT_ONCE].astype(f"U{MAX_STAMP_CHARACTERS}")
        letters = part.view(np.uint32).reshape(len(part), -1)
        letters = np.minimum(letters[:, : 1 + np.flatnonzero(letters.any(axis=0)).max(initial=0)], 127).astype(np.uint8)
        digits = letters - np.uint8(ord("0"))
        shapes, waiting = np.where(digits < 10, np.uint8(ord("0")), letters), np.arange(len(part))
        shapes = shapes.view(f"S{shapes.shape[1]}").ravel()
        for _ in range(MAX_SHAPES):
            if not waiting.size:
                break
            is_alike = shapes[waiting] == shapes[waiting[0]]
            if match := STAMP.fullmatch(part[waiting[0]]):
                found[:, start + waiting[is_alike]] = _read(match, digits[waiting[is_alike]])
            waiting = waiting[~is_alike]
    return found[0], found[1]


def _read(match: re.Match[str], digits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def number(group: str, otherwise: float = 0.0) -> np.ndarray:
        if not match[group]:
            return np.full(len(digits), otherwise)
        if match[group].isalpha():
            return np.full(len(digits), _named_month(match[group]))
        return digits[:, slice(*match.span(group))] @ 10.0 ** np.arange(len(match[group]))[::-1]

    hour = number("hour", np.nan)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    zone = (number("zone_hour") * 60 + number("zone_minute")) * (-1 if match["sign"] == "-" else 1)
    seconds = (hour * 60 + number("minute") - zone) * 60 + number("whole")
    code = _code(number("first", np.nan), number("second"), number("third"))
    return code, seconds + number("fraction") / 10 ** len(match["fraction"] or "")


def _midnights(codes: np.ndarray, order: str) -> tuple[np.ndarray | None, tuple[float, ...]]:
    """The start of each day, in the order that suits the most dates and keeps them closest, and the `other_days`."""
    distinct = np.unique(codes[np.isfinite(codes)])
    tried = [np.array([_midnight(code, one) for code in distinct]) for one in ([order] if order else ORDERS)]
    tried = [days for days in tried if _is_filled(days)]
    if not tried:
        return None, ()
    ranks = [(np.isnan(days).sum(), np.nanmax(days) - np.nanmin(days)) for days in tried]
    best, *equals = (days for days, rank in zip(tried, ranks) if rank == min(ranks))
    shifts = dict.fromkeys(float(np.nanmin(days) - np.nanmin(best)) for days in equals)
    return np.append(best, np.nan)[np.searchsorted(distinct, codes)], tuple(filter(None, shifts))


def _midnight(code: float, order: str) -> float:
    parts = dict(zip(order, (code // 1_000_000, code // 10_000 % 100, code % 10_000)))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] <= LAST_SHORT_YEAR else 1900)
    month = parts["m"] % NAMED_MONTH if order[1] == "m" else parts["m"]
    try:
        return (datetime.datetime(int(year), int(month), int(parts["d"])) - EPOCH).total_seconds()
    except (ValueError, OverflowError):
        return np.nan


def parse_date(text: str) -> float:
    """Return a date as a decimal year. A spelling that could be two different days is refused."""
    plain = re.sub(r"[t ]\d\d?:\d\d.*$", "", text.strip().lower())
    if re.fullmatch(r"\d{4}([.,]\d+)?", plain):
        return float(plain.replace(",", "."))
    words = [plain[:4], plain[4:6], plain[6:]] if re.fullmatch(r"\d{8}", plain) else re.findall(r"\d+|[^\W\d]+", plain)
    days = {_midnight(code, order) for code, order in _readings(words)}
    days = {day for day in days if math.isfinite(day)}
    if len(days) != 1:
        cause = "is ambiguous: either number could be the day or the month" if days else "cannot be read"
        raise InputError(f"The date '{text}' {cause}. {REMEDY}")
    date = EPOCH + datetime.timedelta(seconds=days.pop())
    return date.year + (date.timetuple().tm_yday - 1) / date.replace(month=12, day=31).timetuple().tm_yday


def _readings(words: list[str]) -> list[tuple[float, str]]:
    """Return a typed date's code with each order that it may have. Without a day, it is the middle of the month."""
    years = [int(word) for word in words if re.fullmatch(r"\d{4}", word)]
    # A month that is given by name comes first.
    others = sorted((word for word in words if not re.fullmatch(r"\d{3,}", word)), key=str.isdigit)
    if len(years) != 1 or len(others) != len(words) - 1 or len(others) not in (1, 2):
        return []
    first, second = (int(word) if word.isdigit() else _named_month(word) for word in [*others, "15"][:2])
    is_open = len(others) == 2 and others[0].isdigit() and words[0] != str(years[0])
    return [(_code(second, first, years[0]), order) for order in (("dmy", "mdy") if is_open else ("dmy",))]


def _named_month(name: str) -> float:
    """Return the number of a month whose name starts so, plus `NAMED_MONTH`, or NaN."""
    months = (index for index, own in enumerate(MONTHS.split(), 1) if len(name) > 2 and own.startswith(name.lower()))
    return NAMED_MONTH + next(months, math.nan)
