"""A survey date, as people write it."""

from __future__ import annotations

import datetime
import re

from ..errors import InputError

MONTHS = "january february march april may june july august september october november december"
REMEDY = "Write it as year-month-day, such as 2004-08-15, or as a decimal year."


def parse_date(text: str) -> float:
    """Return a date as a decimal year. A spelling that could be two different days is refused."""
    plain = re.sub(r"[t ]\d\d?:\d\d.*$", "", text.strip().lower())
    if re.fullmatch(r"\d{4}([.,]\d+)?", plain):
        return float(plain.replace(",", "."))
    words = [plain[:4], plain[4:6], plain[6:]] if re.fullmatch(r"\d{8}", plain) else re.findall(r"\d+|[^\W\d]+", plain)
    days = set()
    for year, month, day in _possible_days(words):
        try:
            days.add(datetime.date(year, month, day))
        except (ValueError, OverflowError):
            continue
    if len(days) != 1:
        cause = "is ambiguous: either number could be the day or the month" if days else "cannot be read"
        raise InputError(f"The date '{text}' {cause}. {REMEDY}")
    date = days.pop()
    length = datetime.date(date.year, 12, 31).timetuple().tm_yday
    return date.year + (date.timetuple().tm_yday - 1) / length


def _possible_days(words: list[str]) -> list[tuple[int, int, int]]:
    """Every (year, month, day) that the words could mean. Without a day, it is the middle of the month."""
    years = [word for word in words if re.fullmatch(r"\d{4}", word)]
    names = [word for word in words if not word.isdigit()]
    numbers = [int(word) for word in words if word.isdigit() and len(word) < 3]
    if len(years) != 1 or len(words) not in (2, 3) or 1 + len(names) + len(numbers) != len(words) or len(names) > 1:
        return []
    year = int(years[0])
    if names:
        word = names[0]
        months = [index for index, name in enumerate(MONTHS.split(), 1) if len(word) > 2 and name.startswith(word)]
        return [(year, month, numbers[0] if numbers else 15) for month in months]
    if len(numbers) == 1:
        return [(year, numbers[0], 15)]
    first, second = numbers
    return [(year, first, second)] if words[0] == years[0] else [(year, first, second), (year, second, first)]
