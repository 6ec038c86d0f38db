"""Text split into rows and fields, by whichever delimiter it uses."""

import csv
import re
from collections.abc import Iterator

from .cells import NUMBER, is_date, is_value, is_word, tidy
from .errors import ReadError
from .rows import Row
from .table import some_rows

_WHITESPACE = " "
_FIELD = re.compile(r'"([^"]*)"|([^ \t]+)')
_DECLARED = re.compile(r'\s*"?sep=(.)"?\n', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)")
#: A Markdown code fence, or the rule under a Markdown table's header.
_DECORATION = re.compile(r"\s*```.*|(?=.*---)[-=|:+ ]+")


def split(text: str, decimal: str | None) -> tuple[list[Row], str, list[str]]:
    """The rows that hold anything, the delimiter, and notes for the user."""
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = text.split("\n")
    if "```" in text or "---" in text:
        lines = ["" if _DECORATION.fullmatch(line) else line for line in lines]
    comments = {at for at, line in enumerate(lines) if _COMMENT.match(line)}
    content = [line for at, line in enumerate(lines) if line.strip() and at not in comments]
    delimiter = declared[1] if declared else _delimiter(content[-200:], decimal)
    kept = ["" if at in comments else line for at, line in enumerate(lines)]
    rows = [row for row in _rows(kept, delimiter) if any(row.cells)]
    # NumPy and gnuplot write the header as the last comment above the data.
    above = [at for at in comments if rows and at < rows[0].number]
    if above and all(map(is_value, rows[0].cells)):
        names = _uncommented(lines[max(above)], delimiter)
        if len(names) == len(rows[0].cells) and not any(map(is_value, names)):
            rows.insert(0, Row(max(above) + 1, names))
    hidden = [
        at + 1
        for at in sorted(comments)
        if rows and _resembles(_uncommented(lines[at], delimiter), rows[-1])
    ]
    if not hidden:
        return rows, delimiter, []
    note = (
        f"Skipped {len(hidden):,} of the rows as comments, though they look like data "
        f"({some_rows(hidden)}). To keep one, remove its #, % or //, or quote its first field."
    )
    return rows, delimiter, [note]


def _uncommented(line: str, delimiter: str) -> list[str]:
    return _fields(line.lstrip("#%/ \t"), delimiter)


def _resembles(fields: list[str], row: Row) -> bool:
    """Whether a comment may be a row whose label begins with its mark, as sample #12 does."""
    if len(fields) != len(row.cells) or not any(map(is_value, fields)):
        return False
    pairs = zip(fields[1:], row.cells[1:], strict=True)
    return not any(is_word(field) and is_value(cell) for field, cell in pairs)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Among the delimiters that most lines hold, the one that leaves the most numbers whole."""
    if decimal == "," and 2 * sum(bool(NUMBER[","].fullmatch(x)) for x in lines) > len(lines):
        return "\t"  # One column, whose commas are decimal.
    if len(lines) > 1 and all(is_date(tidy(line)) for line in lines[1:]):
        return "\t"  # One column of dates, with spaces in them.
    counts, shares = {}, {}
    for delimiter in ("\t", ";", "|", ",", _WHITESPACE):
        rows = [row for line in lines if len(row := _fields(line, delimiter)) > 1]
        if rows and 2 * len(rows) >= len(lines):
            cells = [cell for row in rows for cell in row if cell]
            counts[delimiter] = sum(map(is_value, cells))
            shares[delimiter] = counts[delimiter] / max(len(cells), 1)
    marks = [delimiter for delimiter in counts if delimiter != _WHITESPACE]
    best = max(marks, key=lambda mark: (counts[mark], shares[mark]), default="\t")
    # Words hold spaces too, so spaces win only over commas that may be decimal, or over nothing.
    rival = best == "," or not counts.get(best)
    return _WHITESPACE if rival and shares.get(_WHITESPACE, 0) > shares.get(best, 0) else best


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == _WHITESPACE:
        return [tidy(quoted or bare) for quoted, bare in _FIELD.findall(line)]
    fields = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [tidy(field) for field in fields]


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == _WHITESPACE:
        yield from (Row(at, _fields(line, delimiter)) for at, line in enumerate(lines, 1))
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for fields in reader:
            # A quote that is never closed would swallow the rows below it.
            taken = lines[start : reader.line_num]
            if taken and any(_is_data(line, delimiter, len(fields)) for line in taken[:-1]):
                raise csv.Error
            yield Row(start, [tidy(field) for field in fields])
            start = reader.line_num + 1
    except csv.Error:
        raise ReadError(f"row {start} opens a quote that it doesn't close. Close it.") from None


def _is_data(line: str, delimiter: str, width: int) -> bool:
    fields = _fields(line, delimiter)
    return len(fields) >= width and any(map(is_value, fields))
