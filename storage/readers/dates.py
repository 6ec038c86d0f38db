"""Dates as a coordinate, counted in days."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import is_date, is_missing
from .errors import ReadError
from .options import Options
from .table import Column, Floats

Dates = NDArray[np.datetime64]

_COMPACT = re.compile(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_MONTH = re.compile(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])")
_TIME_ALONE = re.compile(r"\d{1,2}:")
_YEAR_LAST = re.compile(r"\d{1,2}([-/.])\d{1,2}\1\d{4}")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_NAMED_MONTHS = ("%d {} %Y", "%d-{}-%Y", "{} %d, %Y", "{} %d %Y", "{} %Y", "{}-%Y")
_HOW = "Give the layout with --date-format, as in %d/%m/%Y, or write dates like 2024-01-31."


def holds_dates(column: Column) -> bool:
    if column.cells.dtype.kind in "mM":
        return True
    filled = [cell for cell in column.cells[:1000] if not is_missing(cell)]
    if 2 * sum(map(is_date, filled)) > len(filled):
        return True
    # As a number, 20240131 would be 70 days before 20240201.
    return bool(filled) and all(_COMPACT.fullmatch(str(cell).removesuffix(".0")) for cell in filled)


def read_days(column: Column, options: Options) -> tuple[Floats, np.datetime64 | None]:
    """Days since the earliest date, and that date. Durations are simply turned into days."""
    day = np.timedelta64(1, "D")
    if column.cells.dtype.kind == "m":
        return column.cells / day, None
    dates = column.cells if column.cells.dtype.kind == "M" else _parse(column, options)
    # A month or a year is no whole number of days until it is given as its first day.
    dates = dates.astype(np.promote_types(dates.dtype, "datetime64[D]"))
    known = dates[~np.isnat(dates)]
    if not len(known):
        return np.full(len(dates), np.nan), None
    return (dates - known.min()) / day, known.min()


def doubts(column: Column, numbers: Floats, as_dates: bool) -> Iterator[str]:
    """Notes on a coordinate that was read as `numbers`, and may have been meant otherwise."""
    known = np.flatnonzero(~np.isnan(numbers))
    texts = (_as_text(column.cells[at]) for at in known)
    if not as_dates:
        if np.ptp(numbers[known]) > 12 and all(map(_MONTH.fullmatch, texts)):
            yield (
                f"{column.name!r} was read as numbers, so 202312 is far from 202401. "
                "If it holds years and months, add --date-format %Y%m."
            )
    elif (first := next(texts)).isdigit():
        yield f"{column.name!r} was read as dates, not as numbers."
    elif _TIME_ALONE.match(first) and (np.diff(numbers[known]) < 0).any():
        yield (
            f"{column.name!r} has times out of order and no dates, so all are taken as one day's. "
            "If they pass midnight, add the dates."
        )


def _parse(column: Column, options: Options) -> Dates:
    codes = set(options.codes)
    texts = [_as_text(cell) for cell in column.cells]
    filled = [at for at, text in enumerate(texts) if not is_missing(text) and text not in codes]
    dates = np.full(len(texts), np.datetime64("NaT", "us"), "datetime64[us]")
    if not filled:
        return dates
    texts = [texts[at] for at in filled]
    zoned = [bool(_ZONE.search(text)) for text in texts]
    if len(set(zoned)) > 1:
        raise ReadError(
            f"{column.at(filled[zoned.index(False)])}, with no time zone, but other rows have one. "
            "Give every time a zone, or none."
        )
    families = [_timed(options.date_format)] if options.date_format else _layouts(texts[0])
    readings = [_read(texts, layouts) for layouts in families]
    complete = [reading for reading in readings if not np.isnat(reading).any()]
    if not complete:
        stuck = max(int(np.isnat(reading).argmax()) for reading in readings)
        raise ReadError(f"{column.at(filled[stuck])}, which can't be read as a date. {_HOW}")
    if len(differing := np.flatnonzero(complete[0] != complete[-1])):
        day_first, month_first = (layouts[0] for layouts in families)
        raise ReadError(
            f"{column.at(filled[differing[0]])}, where either the day or the month may be first. "
            f"Say which with --date-format {day_first} or --date-format {month_first}."
        )
    dates[filled] = complete[0]
    return dates


def _as_text(cell: Any) -> str:
    if hasattr(cell, "isoformat"):
        return str(cell.isoformat())
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def _timed(layout: str) -> list[str]:
    """A layout of days, alone and before each layout of the time of day."""
    return [layout] if re.search("%[HIMS]", layout) else [layout + clock for clock in _CLOCKS]


def _layouts(example: str) -> list[list[str]]:
    """Families of layouts. A column may mix those of one family, but not two families."""
    if match := _YEAR_LAST.match(example):
        days = [match[1].join(order) for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))]
        return [_timed(day) for day in days]
    if re.match(r"\d{4}", example):
        days = [mark.join(("%Y", "%m", "%d")) for mark in "-/."]
        return [["ISO8601", *(day + clock for day in days for clock in _CLOCKS)]]
    if _TIME_ALONE.match(example):
        return [[clock.strip() for clock in _CLOCKS[1:]]]
    days = [layout.format(month) for layout in _NAMED_MONTHS for month in ("%b", "%B")]
    return [[day + clock for clock in _CLOCKS for day in days]]


def _read(texts: list[str], layouts: list[str]) -> Dates:
    import pandas as pd

    dates = np.full(len(texts), np.datetime64("NaT", "us"), "datetime64[us]")
    cells = np.array([text.removesuffix(" UTC") for text in texts], dtype=object)
    for layout in layouts:
        if not (unread := np.isnat(dates)).any():
            break
        try:
            parsed = pd.to_datetime(cells[unread], format=layout, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise ReadError(f"--date-format {layout!r} is not a layout: {error}. {_HOW}") from None
        dates[unread] = parsed.tz_localize(None).to_numpy()
    return dates
