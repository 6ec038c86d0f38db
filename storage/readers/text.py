"""Bytes to text, whichever program saved them."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from .errors import ReadError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\0-\x08]")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)


def decode_text(data: bytes) -> str:
    """The text, with Unix line ends. If its encoding had to be guessed, a warning says so."""
    text, notes = decode(data)
    for note in notes:
        logging.getLogger(__name__).warning("note: %s", note)
    return text


def decode(data: bytes, expected: Sequence[str] = ()) -> tuple[str, list[str]]:
    """The text, and notes on it. Words that are ``expected`` in it can settle its code page."""
    encoding, notes = _unicode_encoding(data), []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ReadError(
                f"the file starts as {encoding.upper()} but breaks off at byte {error.start:,}. "
                "Is it cut short? Save it again as UTF-8."
            ) from None
        data = data.removeprefix(codecs.BOM_UTF8)
        encoding = _code_page(data, expected)
        text = data.decode(encoding, errors="replace")
        notes.append(
            f"The file is not valid UTF-8, and was read as {encoding}. "
            "If a name comes out wrong, save it again as UTF-8."
        )
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if 50 * len(_CONTROL.findall(text[:10_000])) > len(text[:10_000]):
        raise ReadError("the file is not text. Save it as UTF-8 text.")
    text = text.replace("\0", "\ufffd")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text, notes


def folded(name: str) -> str:
    """A name without what people vary freely: letter case, spaces and underscores."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(plain.replace("_", " ").replace("\u200b", "").split())


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each digit and Latin letter.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 4 * odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _code_page(data: bytes, expected: Sequence[str]) -> str:
    words = b"\n".join(line for line in data[:100_000].splitlines() if not line.isascii())
    mended = words.decode(errors="replace")
    if 2 * mended.count("\ufffd") <= sum(not letter.isascii() for letter in mended):
        return "utf-8"  # with a stray byte or two
    readings = {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[encoding] = words.decode(encoding)
    telling = [folded(word) for word in expected if not word.isascii()]
    for encoding, text in readings.items():
        if telling and all(word in folded(text) for word in telling):
            return encoding
    # Western text has accents here and there. Other scripts give runs of high bytes.
    in_runs = any(min(words[at : at + 3]) > 127 for at in range(len(words) - 2))
    if "cp1252" in readings and not in_runs:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=list(readings)).best()
    return best.encoding if best else "cp1252"
