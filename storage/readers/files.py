"""From a path to a table, in any of the formats."""

import io
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..folder import with_home
from . import arrays
from .cells import is_value, tidy
from .delimited import split
from .errors import ReadError
from .observations import Observations, locate, observe
from .options import Names, Options
from .rows import Row, tabulate
from .table import Floats, Table
from .text import decode, folded


def read_observations(path: str | Path, options: Options) -> Observations:
    """The locations and values in a file."""
    with _naming(path):
        return observe(_read_table(Path(path), options), options)


def read_locations(path: str | Path, coords: Names = None) -> Floats:
    """``points[point, axis]`` from a file. Rows that are left out are counted in a warning."""
    options = Options(coords=coords)
    with _naming(path):
        found = locate(_read_table(Path(path), options), options)
    for note in found.notes:
        logging.getLogger(__name__).warning("note: %s: %s", path, note)
    return found.points


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None


def _read_table(path: Path, options: Options) -> Table:
    try:
        data = with_home(path).read_bytes()
    except OSError as error:
        raise ReadError(f"can't be read: {error.strerror}.") from None
    for signature, (name, read) in _BINARY.items():
        if data.startswith(signature):
            try:
                return read(data, options)
            except (ReadError, MemoryError):
                raise
            except Exception as error:  # Each library has errors of its own for a damaged file.
                raise ReadError(f"can't be read as {name} ({error}). Save it again.") from None
    for signature, remedy in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise ReadError(remedy)
    text, notes = decode(data, options.names)
    rows, delimiter, skipped = split(text, options.decimal)
    return _from_rows(rows, options, delimiter, [*notes, *skipped])


def _from_rows(rows: list[Row], options: Options, delimiter: str | None, notes: list[str]) -> Table:
    if options.matrix:
        table = arrays.from_matrix(rows, options, delimiter)
    else:
        table = tabulate(rows, options.names, delimiter)
    table.notes.extend(notes)
    return table


def _xlsx(data: bytes, options: Options) -> Table:
    _require("openpyxl", "xlsx")
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {}
    for sheet in book.worksheets:
        if options.sheet is None or folded(sheet.title) == folded(str(options.sheet)):
            sheet.reset_dimensions()  # Some writers misstate them.
            cells = [[tidy(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
            width = max(map(len, cells), default=0)
            sheets[sheet.title] = [
                Row(number, row + [""] * (width - len(row)))
                for number, row in enumerate(cells, 1)
                if any(cell != "" for cell in row)
            ]
    holding = [title for title, rows in sheets.items() if _holds_data(rows, options.names)]
    holding = holding or [title for title, rows in sheets.items() if _holds_data(rows, [])]
    if len(holding or sheets) != 1:
        titles = ", ".join(map(repr, book.sheetnames))
        raise ReadError(f"name the sheet with --sheet. The sheets are {titles}.")
    (title,) = holding or sheets
    notes = [f"Read the sheet {title!r}."] if len(sheets) > 1 else []
    return _from_rows(sheets[title], options, None, notes)


def _holds_data(rows: list[Row], names: list[str]) -> bool:
    words = {folded(str(cell)) for row in rows[:200] for cell in row.cells}
    numeric = sum(any(map(is_value, row.cells)) for row in rows[:200])
    return numeric > 1 and set(map(folded, names)) <= words


def _parquet(data: bytes, options: Options) -> Table:
    _require("pyarrow", "parquet")
    import pandas as pd

    return arrays.from_pandas(pd.read_parquet(io.BytesIO(data)), options)


def _netcdf(data: bytes, options: Options) -> Table:
    import xarray as xr

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    if engine == "h5netcdf":
        _require("h5netcdf", "netcdf")
    try:
        dataset = xr.load_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False)
    except ValueError:
        # A calendar such as 360_day, or months as the unit.
        dataset = xr.load_dataset(io.BytesIO(data), engine=engine, decode_times=False)
        table = arrays.from_xarray(dataset, options)
        table.notes.append("Its times are not calendar dates, so they keep the file's own unit.")
        return table
    return arrays.from_xarray(dataset, options)


def _npy(data: bytes, options: Options) -> Table:
    return arrays.from_numpy(np.load(io.BytesIO(data), allow_pickle=False), options)


def _require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ReadError(f"reading it needs {module}: pip install 'microergodic[{extra}]'")


# A file's first bytes tell its format more surely than its name does.
_BINARY: dict[bytes, tuple[str, Callable[[bytes, Options], Table]]] = {
    b"PK\x03\x04": ("an xlsx workbook", _xlsx),
    b"PAR1\x15": ("Parquet", _parquet),
    b"CDF\x01": ("NetCDF", _netcdf),
    b"CDF\x02": ("NetCDF", _netcdf),
    b"\x89HDF": ("NetCDF", _netcdf),
    b"\x93NUMPY": ("a NumPy array", _npy),
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "it is an old or locked Excel workbook. Save it as plain xlsx, or as CSV.",
    b"\x1f\x8b": "it is compressed. Unpack it with gunzip first.",
}
