"""Finding the header and the data among the rows of a text file or a sheet."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .cells import is_value, is_word
from .errors import ReadError
from .table import Column, Table, some_rows
from .text import folded

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|median|summe|gesamt|mittelwert|moyenne|totale?):?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    number: int
    cells: list[Any]

    def cell(self, index: int) -> Any:
        return self.cells[index] if index < len(self.cells) else ""


def tabulate(rows: list[Row], names: Sequence[str], delimiter: str | None = None) -> Table:
    """The table in ``rows``. The header is the row that holds ``names``, if one does."""
    if not rows:
        raise ReadError("it is empty.")
    numeric = _numeric_columns(rows)
    header = _named_header(rows, names)
    if header:
        rows = rows[rows.index(header) :]
        numeric = _numeric_columns(rows)
    start = next((at for at, row in enumerate(rows) if _is_data(row, numeric)), None)
    if start is None:
        raise ReadError(f"it has no rows of numbers. Row {rows[0].number} is {_quoted(rows[0])}.")
    header = header or _likeliest_header(rows[:start], numeric)
    notes, body = [], rows[start:]
    if header:
        below = rows[rows.index(header) + 1 :]
        units = [row.number for row in below[: len(below) - len(body)] if _is_text(row)]
        body = [row for row in below if row.number not in units]
        notes += [f"Skipped {some_rows(units)}, text under the header."] if units else []
    elif start:
        _check_title(rows[start - 1], body[0], delimiter)
        notes.append(f"Skipped {some_rows([row.number for row in rows[:start]])}, above the data.")
    elif len(body[0].cells) > 1 and _counts_columns(body[0]):
        notes.append(
            f"Row {body[0].number} was read as data. If it numbers the columns, name them."
        )
    notes += _drop_footer(body, numeric)
    return Table(_columns(header, body, delimiter), notes, delimiter, named=header is not None)


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that hold more numbers than words, at the table's end."""
    sample = [row for row in rows[-200:] if any(map(is_value, row.cells))]
    width = max((len(row.cells) for row in sample), default=0)
    return [
        index
        for index in range(width)
        if sum(is_value(row.cell(index)) - is_word(row.cell(index)) for row in sample) > 0
    ]


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row.cell(index) for index in numeric]
    return sum(map(is_value, cells)) > sum(map(is_word, cells)) or (
        len(cells) == 1 and cells[0] != "" and not is_word(cells[0])
    )


def _is_text(row: Row) -> bool:
    return any(map(is_word, row.cells)) and not any(map(is_value, row.cells))


def _named_header(rows: list[Row], names: Sequence[str]) -> Row | None:
    wanted = set(map(folded, names))
    holding = [row for row in rows[:200] if wanted <= {folded(str(cell)) for cell in row.cells}]
    return max(holding, key=_distinct_words) if wanted and holding else None


def _likeliest_header(above: list[Row], numeric: list[int]) -> Row | None:
    """The row that names the most columns. A title or a row of groups names fewer."""

    def names(row: Row) -> int:
        return len({row.cell(index) for index in numeric if is_word(row.cell(index))})

    if not above:
        return None
    most = max(map(names, above))
    best = [at for at, row in enumerate(above) if names(row) == most]
    # Of neighbours that tie, the first has the names and the second the units.
    at = best[-1]
    while at - 1 in best and above[at - 1].number == above[at].number - 1 and most > 1:
        at -= 1
    return above[at] if 2 * most > len(numeric) or above[at].cell(0) == "" else None


def _distinct_words(row: Row) -> int:
    return len(set(filter(is_word, row.cells)))


def _counts_columns(row: Row) -> bool:
    return [str(cell) for cell in row.cells] == [str(index) for index in range(len(row.cells))]


def _check_title(title: Row, first: Row, delimiter: str | None) -> None:
    if delimiter == "," and title.number == first.number - 1:
        raise ReadError(
            f"row {first.number} has {len(first.cells)} fields, but row {title.number} above it, "
            f"{_quoted(title)}, doesn't name as many. Give each column a name; or, if the commas "
            "are decimal, use --decimal , for one column and semicolons between several."
        )


def _drop_footer(body: list[Row], numeric: list[int]) -> list[str]:
    """Take totals and remarks off the end."""
    notes = []
    while len(body) > 1:
        last = body[-1]
        labels = [at for at, cell in enumerate(last.cells) if _SUMMARY.fullmatch(str(cell))]
        is_total = any(body[0].cell(at) != last.cells[at] for at in labels)
        if not is_total and not (_is_text(last) and len(numeric) > 1):
            break
        notes.append(f"Skipped row {body.pop().number}, {_quoted(last)}, under the data.")
    return notes


def _columns(header: Row | None, body: list[Row], delimiter: str | None) -> list[Column]:
    model = header or body[0]
    names = [str(cell) for cell in header.cells] if header else [""] * len(model.cells)
    if header and delimiter in (" ", "\t") and _has_row_names(body, len(names)):
        names.insert(0, "")
    needed = max((at + 1 for at, name in enumerate(names) if name), default=0)
    needed = len(names) if delimiter == " " else needed
    for row in (row for row in body if len(row.cells) != len(names)):
        too_many = any(cell != "" for cell in row.cells[len(names) :])
        if delimiter and (too_many or len(row.cells) < needed):
            raise ReadError(
                f"row {row.number} has {len(row.cells)} fields, but row {model.number} has "
                f"{len(model.cells)}. Write NA for a missing value, and put quotes round a field "
                f"that holds {'a space' if delimiter == ' ' else repr(delimiter)}."
            )
    numbers = [row.number for row in body]
    columns = [
        Column(name, np.array([row.cell(index) for row in body], dtype=object), numbers)
        for index, name in enumerate(names)
    ]
    filled = [column for column in columns if column.name or (column.cells != "").any()]
    return (
        filled if header else [Column(str(at), c.cells, numbers) for at, c in enumerate(filled, 1)]
    )


def _has_row_names(body: list[Row], width: int) -> bool:
    """R's write.table numbers the rows in a first column, which its header leaves out."""
    return all(
        len(row.cells) == width + 1 and row.cells[0] == str(at) for at, row in enumerate(body, 1)
    )


def _quoted(row: Row) -> str:
    text = " ".join(str(cell) for cell in row.cells if cell != "")
    return repr(text if len(text) <= 50 else f"{text[:50]}…")
