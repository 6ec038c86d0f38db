"""Which columns are the coordinates, and which the values."""

import re

from .cells import is_value, is_word
from .dates import holds_dates
from .errors import ReadError
from .options import Options
from .table import Column, Table
from .text import folded

_TIMES = ("t", "time", "date", "datetime", "timestamp", "year", "month", "day")
_SPACES = (
    ("x", "y", "z"),
    ("x", "y"),
    ("x1", "x2"),
    ("easting", "northing"),
    ("lon", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("x",),
)
_DEGREES = re.compile(r"(^|[\W_])(lon|long|lng|longitude|lat|latitude)($|[\W_])", re.IGNORECASE)


def choose(table: Table, options: Options) -> tuple[list[Column], list[Column]]:
    """The coordinates and the values. A lone column of values has no coordinates."""
    coords = table.pick(options.coords, "--coords", table.coords)
    values = table.pick(options.value, "--value", table.value)
    rest = [column for column in _candidates(table) if column not in (*coords, *values)]
    if not coords and not values:
        coords, values = _both(table, rest)
    elif not values:
        values = rest if len(rest) == 1 else []
    elif not coords and rest:
        coords = _known_axes(rest) or (rest if len(rest) == 1 or not table.named else [])
        if not coords:
            raise ReadError(f"name the coordinates with --coords. {table.listing()}")
    if not values:
        field = "" if table.named else " For a gridded field, use --matrix."
        asked = "the values with --value" if coords else "the columns with --coords and --value"
        raise ReadError(f"name {asked}. {table.listing()}{field}")
    chosen = [*coords, *values]
    if twice := [column.name for column in chosen if chosen.count(column) > 1]:
        raise ReadError(f"column {twice[0]!r} is given twice in --coords and --value.")
    return coords, values


def choose_locations(table: Table, options: Options) -> list[Column]:
    """The coordinates in a table that need hold no values."""
    if named := table.pick(options.coords, "coords", table.coords):
        return named
    candidates = _candidates(table)
    known = _known_axes(candidates)
    if len(known) == len(candidates) > 0:
        return known
    if len(candidates) == 1 or (not table.named and 0 < len(candidates) <= 3):
        return candidates
    raise ReadError(f"name the coordinates with the design's `coords`. {table.listing()}")


def in_degrees(coords: list[Column]) -> list[str]:
    """The names that sound like longitude or latitude."""
    return [column.name for column in coords if _DEGREES.search(column.name)]


def _candidates(table: Table) -> list[Column]:
    """The columns of numbers or dates, without the unnamed index that pandas and R write."""
    return [column for column in table.columns if column.name and _is_numeric(column)]


def _is_numeric(column: Column) -> bool:
    if column.cells.dtype.kind != "O":
        return column.cells.dtype.kind in "fiumM"
    return sum(is_value(cell) - is_word(cell) for cell in column.cells[:1000]) > 0


def _both(table: Table, candidates: list[Column]) -> tuple[list[Column], list[Column]]:
    if len(candidates) == 1:
        # Beside a column that could not be read, the order of the rows is no safe coordinate.
        is_alone = sum(bool(column.name) for column in table.columns) == 1
        return [], candidates if is_alone and not _is_time(candidates[0]) else []
    if not table.named and 2 <= len(candidates) <= 3:
        return candidates[:-1], candidates[-1:]
    splits = [
        (axes, [value])
        for value in candidates
        if len(axes := _known_axes([other for other in candidates if other is not value]))
        == len(candidates) - 1
        and not _is_time(value)
    ]
    return splits[0] if len(splits) == 1 else ([], [])


def _known_axes(columns: list[Column]) -> list[Column]:
    """The columns that are plainly coordinates: one of time, or a set in space, but not both."""
    by_name = {folded(column.name): column for column in columns}
    space = next(([by_name[n] for n in names] for names in _SPACES if {*names} <= {*by_name}), [])
    times = list(filter(_is_time, columns))
    return [] if len(times) + bool(space) != 1 else space or times


def _is_time(column: Column) -> bool:
    return folded(column.name) in _TIMES or holds_dates(column)
