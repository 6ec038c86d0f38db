"""Locations and values out of a table, with an account of what was left out."""

from dataclasses import dataclass

import numpy as np

from .choice import choose, choose_locations, in_degrees
from .dates import doubts, holds_dates, read_days
from .errors import ReadError
from .numbers import is_among, read_numbers
from .options import Options
from .table import Column, Floats, Table, blank_rows, some_rows

_USUAL_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999.9, 9999, 99999)


@dataclass(frozen=True)
class Observations:
    """``points[point, axis]`` and ``values[point, column]``, in the table's order."""

    points: Floats
    values: Floats
    coords: tuple[str, ...]
    names: tuple[str, ...]
    #: What the user should hear: rows left out, and what was assumed.
    notes: tuple[str, ...] = ()
    #: If the first coordinate was a date, the date from which it counts days.
    origin: np.datetime64 | None = None


def observe(table: Table, options: Options) -> Observations:
    coords, values = choose(table, options)
    notes = list(table.notes)
    if not coords:
        steps = np.arange(len(values[0].cells)) * options.steps(1)[0]
        coords = [Column("row", steps, values[0].rows)]
        notes.append("There are no coordinates, so the values are taken as evenly spaced.")
        notes += blank_rows(values[0].rows)
    elif options.is_spaced and not table.gridded:
        raise ReadError("--spacing is for a matrix or a lone column. These data have coordinates.")
    return _gather(table, coords, values, options, notes)


def locate(table: Table, options: Options) -> Observations:
    return _gather(table, choose_locations(table, options), [], options, list(table.notes))


def _gather(
    table: Table, coords: list[Column], values: list[Column], options: Options, notes: list[str]
) -> Observations:
    if not len(coords[0].cells):
        raise ReadError("it has no rows.")
    dated = [column for column in coords if holds_dates(column)]
    dated = dated or (coords[:1] if options.date_format else [])
    days = {column: read_days(column, options) for column in dated}
    chosen = [*coords, *values]
    numbers = np.column_stack(
        [days[c][0] if c in days else read_numbers(c, table, options) for c in chosen]
    )
    for column, missing in zip(chosen, np.isnan(numbers).T, strict=True):
        if missing.all():
            raise ReadError(f"column {column.name!r} has no values. {table.listing()}")
    complete = ~np.isnan(numbers).any(axis=1)
    if not complete.any():
        raise ReadError("every row lacks a coordinate or a value.")
    if not complete.all():
        rows = np.asarray(coords[0].rows)[~complete].tolist()
        count = f"{len(rows):,} of {len(numbers):,}"
        count += " rows" if coords[0].rows[0] != coords[0].rows[1] else " cells"
        notes.append(f"Left out {count}, for missing values ({some_rows(sorted(set(rows)))}).")
    if dated and len(coords) > 1:
        notes.append(f"{dated[0].name!r} holds dates, and a day counts as one unit of distance.")
    for column, read in zip(coords, numbers.T, strict=False):
        notes += doubts(column, read, column in dated)
    if degrees := in_degrees(coords):
        notes.append(
            f"{' and '.join(map(repr, degrees))} may be in degrees, but distances are planar. "
            "Project longitude and latitude first, to UTM for instance."
        )
    points, observed = np.hsplit(numbers[complete], [len(coords)])
    notes += _suspect_codes(observed)
    axes, names = (tuple(column.name for column in group) for group in (coords, values))
    origin = days[coords[0]][1] if coords[0] in days else None
    return Observations(points, observed, axes, names, tuple(notes), origin)


def _suspect_codes(values: Floats) -> list[str]:
    """Warn of a value such as −999 that lies far from all the others."""
    suspect = is_among(values, _USUAL_CODES)
    found, others = np.unique(values[suspect]), values[~suspect]
    return [
        f"The value {code:g} lies far from the rest, and was used as it is. "
        f"If it marks missing data, add --missing={code:g}."
        for code in found
        if len(others) and np.abs(others - code).min() > np.ptp(others)
    ]
