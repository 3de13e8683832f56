"""Parses calendar dates, and finds which orders of day, month and year fit them."""

import re
from datetime import date

from boilermon.config.site.files import DateOrder

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
YEARS = range(1970, 2200)

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan", "feb", "mar mär mrz", "apr", "may mai", "jun"),
            *("jul", "aug", "sep", "oct okt", "nov", "dec dez"),
        ),
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_DATE = re.compile(
    r"(\d{1,4}|[^\W\d]{3,9})[-/.\s年]+(\d{1,2}|[^\W\d]{3,9})(?:st|nd|rd|th)?[-/.,\s月]+(\d{1,4})[.日]?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_UNIX_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()


def days_since_1970(text: str, order: DateOrder, *, is_given: bool = False) -> int | None:
    """Return the date as days since 1970-01-01, or None if it is not valid in that order.

    A four-digit year in front, or a month name, overrides `order`. 14-May-11 is read day first
    unless the user chose year first (`is_given`).
    """
    text = _WEEKDAY.sub("", text.lower())
    match = _DATE.fullmatch(text) or _COMPACT.fullmatch(text)
    if match is None:
        return None
    first, second, third = match.groups()
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha():
        order = "ymd" if is_given and order == "ymd" and len(third) < 4 else "dmy"
    parts = dict(zip(order, match.groups(), strict=True))
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= 70 else 2000
        month = _MONTHS.get(parts["m"][:3]) or int(parts["m"])
        day = date(year, month, int(parts["d"]))
    except ValueError:
        return None
    return day.toordinal() - _UNIX_EPOCH_ORDINAL if year in YEARS else None


def looks_like_date(text: str) -> bool:
    return any(days_since_1970(text, order) is not None for order in ORDERS)


def find_dates(text: str) -> list[str]:
    """Return the dates in a title such as "Shift report of 20.07.2022"."""
    found = re.findall(
        r"(?<![\w.])\d{1,4}[-/.年](?:\d\d?|[A-Za-z]{3})[-/.月]\d{1,4}(?!\d)", text[:500]
    )
    return [date for date in found or [text[:40]] if looks_like_date(date) and not date.isdigit()]


def valid_orders(texts: list[str]) -> list[DateOrder]:
    """Return the orders in which all the dates are valid. Dates with dots are day first."""
    dates = [text for text in texts if looks_like_date(text)]
    orders = [o for o in ORDERS if all(days_since_1970(text, o) is not None for text in dates)]
    if "dmy" in orders and all("." in text for text in dates) and dates:
        return ["dmy"]
    return orders
